package main

import (
	"bytes"
	"fmt"
	"math"
	"strings"
)

const (
	margin = 16

	ourColour  = "#0b6bcb"
	inkColour  = "#1f2328"
	noteColour = "#59636e"
	gridColour = "#e6e9ed"
)

// A series is one archiver's levels, from the fastest on.
type series struct {
	name, colour string
	tools        []*tool
}

// drawLevels returns an SVG of size against packing time, the time on a logarithmic scale.
func drawLevels(in input, all []series, results map[*tool]*result) []byte {
	const width, height, left, right, top, bottom = 760, 440, 70, 730, 56, 390
	fastest, slowest, smallest, largest := math.Inf(1), 0.0, math.Inf(1), 0.0
	for _, s := range all {
		for _, t := range s.tools {
			r := results[t]
			fastest, slowest = min(fastest, r.seconds[pack]/1.5), max(slowest, r.seconds[pack]*1.5)
			smallest, largest = min(smallest, r.size*0.96), max(largest, r.size*1.03)
		}
	}
	x := func(seconds float64) int {
		return left + int((right-left)*math.Log(seconds/fastest)/math.Log(slowest/fastest))
	}
	y := func(size float64) int { return bottom - int((bottom-top)*(size-smallest)/(largest-smallest)) }

	c := newCanvas(width, height, fmt.Sprintf("Size against packing time for the %s, on two threads. Lower and further left is better.", in.name))
	for power := 0.001; power < slowest; power *= 10 {
		for _, seconds := range []float64{power, 3 * power} {
			if fastest < seconds && seconds < slowest {
				c.line(gridColour, x(seconds), top, x(seconds), bottom)
				c.text(x(seconds)-14, bottom+20, noteColour, false, fmt.Sprintf("%.3g s", seconds))
			}
		}
	}
	step := math.Pow(2, math.Ceil(math.Log2((largest-smallest)/8e6))) * 1e6
	for size := math.Ceil(smallest/step) * step; size < largest; size += step {
		c.line(gridColour, left, y(size), right, y(size))
		c.text(margin, y(size)+4, noteColour, false, fmt.Sprintf("%g MB", size/1e6))
	}

	for i, s := range all {
		c.text(right-160, top+20+20*i, s.colour, true, s.name)
		for j, t := range s.tools {
			atX, atY := x(results[t].seconds[pack]), y(results[t].size)
			if j > 0 {
				before := results[s.tools[j-1]]
				c.line(s.colour, x(before.seconds[pack]), y(before.size), atX, atY)
			}
			fmt.Fprintf(&c.svg, `<circle cx="%d" cy="%d" r="4" fill="%s"/>`+"\n", atX, atY, s.colour)
			if i == 0 { // ours is the lowest curve, so there is room below it
				c.text(atX-8-7*len(t.level), atY+14, s.colour, false, t.level)
			} else {
				c.text(atX+7, atY-5, s.colour, false, t.level)
			}
		}
	}
	return c.end()
}

// canvas is an SVG being drawn.
type canvas struct{ svg bytes.Buffer }

var escape = strings.NewReplacer("&", "&amp;", "<", "&lt;").Replace

func newCanvas(width, height int, title string) *canvas {
	c := new(canvas)
	fmt.Fprintf(&c.svg, `<svg xmlns="http://www.w3.org/2000/svg" width="%[1]d" height="%[2]d" viewBox="0 0 %[1]d %[2]d" `+
		`font-family="Helvetica, Arial, sans-serif" font-size="13" role="img">`+"\n", width, height)
	fmt.Fprintf(&c.svg, `<title>%s</title>`+"\n"+`<rect width="100%%" height="100%%" rx="6" fill="#fff"/>`+"\n", escape(title))
	c.text(margin, 26, inkColour, true, title)
	return c
}

func (c *canvas) text(x, y int, colour string, bold bool, s string) {
	weight := "normal"
	if bold {
		weight = "bold"
	}
	fmt.Fprintf(&c.svg, `<text x="%d" y="%d" fill="%s" font-weight="%s">%s</text>`+"\n", x, y, colour, weight, escape(s))
}

func (c *canvas) line(colour string, x1, y1, x2, y2 int) {
	fmt.Fprintf(&c.svg, `<line x1="%d" y1="%d" x2="%d" y2="%d" stroke="%s"/>`+"\n", x1, y1, x2, y2, colour)
}

func (c *canvas) end() []byte {
	c.svg.WriteString("</svg>\n")
	return c.svg.Bytes()
}
