package codetree

import (
	"fmt"
	"html"
	"strings"

	"github.com/huffar/huffar/cmd/huffar/internal/display"
)

// The tree grows from left to right with a row for each leaf, so that even 256
// leaves keep their labels readable. Lengths are in pixels.
const (
	margin    = 20
	headRoom  = 64
	rowHeight = 26
	boxHeight = 18
	charWidth = 7.3 // of the 12-pixel monospace font
	edgeRoom  = 40  // between a box and its children
	leafWidth = 46
)

// SVG draws the tree as a picture, under a title.
func (n *Node) SVG(title string) string {
	p := picture{right: margin + 1.2*charWidth*float64(len(title))}
	if n != nil {
		p.boxWidth = max(28, 12+charWidth*float64(len(display.Grouped(n.count))))
		p.draw(n, margin)
	}
	return fmt.Sprintf(`<svg xmlns="http://www.w3.org/2000/svg" width="%.0[1]f" height="%[2]d" viewBox="0 0 %.0[1]f %[2]d" font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" font-size="12" fill="#1f2933">
<title>%[3]s</title>
<rect width="100%%" height="100%%" fill="#fff"/>
<text x="%[4]d" y="30" font-size="14" font-weight="bold">%[3]s</text>
<g fill="none" stroke="#9aa5b1" stroke-width="1.5">
%[5]s</g>
%[6]s</svg>
`, p.right+margin, headRoom+p.rows*rowHeight, html.EscapeString(title), margin, p.edges.String(), p.nodes.String())
}

type picture struct {
	edges, nodes strings.Builder
	boxWidth     float64 // of an inner node
	rows         int     // the leaves drawn so far
	right        float64 // the largest x that has been drawn
}

// draw draws n with its left side at x, and returns the height of its middle.
func (p *picture) draw(n *Node, x float64) (y float64) {
	if s := n.symbol; s != nil {
		y = float64(headRoom + p.rows*rowHeight)
		p.rows++
		p.box(x, y, leafWidth, "#cfe8ff", display.Byte(s.Byte))
		count := "×" + display.Grouped(s.Count)
		fmt.Fprintf(&p.nodes, `<text x="%.1f" y="%.1f">%s <tspan fill="#616e7c">%s</tspan></text>`+"\n", x+leafWidth+8, y+4, s.Code, count)
		p.right = max(p.right, x+leafWidth+8+charWidth*float64(len(s.Code)+len(count)))
		return y
	}
	childX := x + p.boxWidth + edgeRoom
	ys := [2]float64{p.draw(n.children[0], childX), p.draw(n.children[1], childX)}
	y = (ys[0] + ys[1]) / 2
	for bit, childY := range ys {
		fmt.Fprintf(&p.edges, `<path d="M%.1f %.1fh%dV%.1fH%.1f"/>`+"\n", x+p.boxWidth, y, edgeRoom/3, childY, childX)
		fmt.Fprintf(&p.nodes, `<text x="%.1f" y="%.1f" font-size="11" fill="#b44d12">%d</text>`+"\n", childX-edgeRoom/2+3, childY-4, bit)
	}
	p.box(x, y, p.boxWidth, "#f0f2f5", display.Grouped(n.count))
	return y
}

func (p *picture) box(x, y, width float64, fill, label string) {
	fmt.Fprintf(&p.nodes, `<rect x="%.1f" y="%.1f" width="%.1f" height="%d" rx="5" fill="%s" stroke="#7b8794"/>`, x, y-boxHeight/2, width, boxHeight, fill)
	fmt.Fprintf(&p.nodes, `<text x="%.1f" y="%.1f" text-anchor="middle">%s</text>`+"\n", x+width/2, y+4, html.EscapeString(label))
}
