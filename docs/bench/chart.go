package main

import (
	"bytes"
	"fmt"
	"html"
)

// The chart's measures, in pixels.
const (
	labelWidth = 120
	panelWidth = 190
	valueRoom  = 78 // beside the longest bar
	firstRow   = 84
	rowHeight  = 28
	barHeight  = 18
	margin     = 16
)

const (
	ourColour  = "#0b6bcb"
	peerColour = "#b4bcc6"
	inkColour  = "#1f2328"
	noteColour = "#59636e"
)

// drawChart returns an SVG with a row for each tool, ours first, and a panel
// of bars for each measure. Every scale is linear and starts at zero.
func drawChart(in input, tools []*tool, results map[*tool]*result) []byte {
	panels := []struct {
		title, note string
		value       func(*result) float64
		show        unit
	}{
		{"Archive size", "shorter is better", func(r *result) float64 { return r.size }, megabytes},
		{"Pack speed", "longer is better", func(r *result) float64 { return in.bytes / r.seconds[pack] }, speed},
		{"Extract speed", "longer is better", func(r *result) float64 { return in.bytes / r.seconds[extract] }, speed},
		{"Time to read one file", "shorter is better", func(r *result) float64 { return r.seconds[cat] }, duration},
	}
	width, height := labelWidth+len(panels)*panelWidth+margin, firstRow+len(tools)*rowHeight+margin/2
	title := fmt.Sprintf("The %v on two threads", in)

	var svg bytes.Buffer
	text := func(x, y int, colour string, bold bool, s string) {
		weight := "normal"
		if bold {
			weight = "bold"
		}
		fmt.Fprintf(&svg, `<text x="%d" y="%d" fill="%s" font-weight="%s">%s</text>`+"\n", x, y, colour, weight, html.EscapeString(s))
	}
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" width="%[1]d" height="%[2]d" viewBox="0 0 %[1]d %[2]d" `+
		`font-family="Helvetica, Arial, sans-serif" font-size="13" role="img">`+"\n", width, height)
	fmt.Fprintf(&svg, `<title>%s</title>`+"\n"+`<rect width="100%%" height="100%%" rx="6" fill="#fff"/>`+"\n", html.EscapeString(title))
	text(margin, 26, inkColour, true, title)
	baseline := func(row int) int { return firstRow + row*rowHeight + barHeight - 4 }
	for row, t := range tools {
		text(margin, baseline(row), inkColour, row == 0, t.name)
	}
	for i, panel := range panels {
		left := margin + labelWidth + i*panelWidth
		text(left, firstRow-28, inkColour, true, panel.title)
		text(left, firstRow-12, noteColour, false, panel.note)
		var most float64
		for _, t := range tools {
			most = max(most, panel.value(results[t]))
		}
		for row, t := range tools {
			value, colour := panel.value(results[t]), peerColour
			if row == 0 {
				colour = ourColour
			}
			length := max(value/most*(panelWidth-valueRoom-margin/2), 1)
			fmt.Fprintf(&svg, `<rect x="%d" y="%d" width="%.1f" height="%d" fill="%s"/>`+"\n", left, firstRow+row*rowHeight, length, barHeight, colour)
			text(left+int(length)+6, baseline(row), inkColour, row == 0, panel.show(value))
		}
	}
	svg.WriteString("</svg>\n")
	return svg.Bytes()
}
