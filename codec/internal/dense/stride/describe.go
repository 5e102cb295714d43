package stride

import (
	"fmt"
	"strings"

	"github.com/huffar/huffar/codec/internal/dense/entropy"
)

// Describe gives the layout and the tables of the block that was last decoded.
func (d *Decoder) Describe() (layout string, set entropy.Description) {
	l := &d.layout
	var text strings.Builder
	fmt.Fprintf(&text, "%d-bit", 8*l.Width)
	if l.Width > 1 && l.BigEndian {
		text.WriteString(" big-endian")
	} else if l.Width > 1 {
		text.WriteString(" little-endian")
	}
	fmt.Fprintf(&text, " numbers, predicted from those at distance %d", l.Channels)
	for _, t := range l.Taps {
		fmt.Fprintf(&text, ", %d", t.Distance)
	}
	return text.String(), d.set.Describe("differences, doubled and with the sign in the lowest bit", "the channel and its last differences",
		func(s int) string { return entropy.ClassName(s, 0) })
}
