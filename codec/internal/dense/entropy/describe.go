package entropy

import (
	"fmt"
	"slices"
)

// Description is a Set with words for what it codes.
type Description struct {
	Set
	Name    string
	Context string   // what picks the table
	Symbols []string // what each stands for; empty for one that is a byte as it is
	Bits    int      // that the set takes
}

// Describe returns a copy of the set that was last read.
func (d *Decoder) Describe(name, context string, symbol func(int) string) Description {
	out := Description{Set: Set{Map: slices.Clone(d.Map)}, Name: name, Context: context, Bits: d.Bits}
	for _, c := range d.Codes {
		out.Codes = append(out.Codes, slices.Clone(c))
	}
	for s := range d.Codes[0] {
		out.Symbols = append(out.Symbols, symbol(s))
	}
	return out
}

// RangeName names the values that extra bits of the given width add to first.
func RangeName(first uint32, width uint) string {
	if width == 0 {
		return fmt.Sprint(first)
	}
	return fmt.Sprintf("%d-%d", first, uint64(first)+1<<width-1)
}

// ClassName names the values of a class, with least added to each.
func ClassName(class int, least uint32) string {
	base, width := ClassRange(class)
	return RangeName(least+base, width)
}
