// Package codetree draws the tree of a prefix code, as text or as SVG.
package codetree

import (
	"strings"

	"github.com/huffar/huffar/cmd/huffar/internal/display"
)

// Symbol is a byte, how often it occurs, and its code as a string of 0 and 1.
type Symbol struct {
	Byte  byte
	Count uint64
	Code  string
}

// Node is a tree. The nil tree has no symbols.
type Node struct {
	count    uint64 // of all the symbols at or below the node
	symbol   *Symbol
	children [2]*Node
}

// New returns the tree of a complete prefix code.
func New(symbols []Symbol) *Node {
	if len(symbols) == 0 {
		return nil
	}
	root := &Node{}
	for _, s := range symbols {
		n := root
		n.count += s.Count
		for _, digit := range s.Code {
			child := &n.children[digit-'0']
			if *child == nil {
				*child = &Node{}
			}
			n = *child
			n.count += s.Count
		}
		n.symbol = &s
	}
	return root
}

// Text draws the tree with one node on each line: the bit that leads to it and
// its count, then a leaf's byte and code.
func (n *Node) Text() string {
	var b strings.Builder
	if n != nil {
		n.writeText(&b, "")
	}
	return b.String()
}

func (n *Node) writeText(b *strings.Builder, indent string) {
	b.WriteString("(" + display.Grouped(n.count) + ")")
	if n.symbol != nil {
		b.WriteString(strings.TrimRight(" "+display.Byte(n.symbol.Byte)+" "+n.symbol.Code, " ") + "\n")
		return
	}
	b.WriteString("\n" + indent + "├─0─")
	n.children[0].writeText(b, indent+"│   ")
	b.WriteString(indent + "└─1─")
	n.children[1].writeText(b, indent+"    ")
}
