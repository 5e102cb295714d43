package contextlz

import (
	"fmt"
	"strings"

	"github.com/huffar/huffar/codec/internal/dense/entropy"
)

// DescribeModel describes the model of the block that was last decoded.
func (d *Decoder) DescribeModel() (sets []entropy.Description) {
	m := d.models[d.block.Slot]
	for set, name := range [mainSets]string{afterMatch: "steps after a match", afterLiteral: "steps after a literal"} {
		r := m.rules[set]
		if r.relative != 0 {
			name += ", with literals counted from the matched byte"
		}
		sets = append(sets, m.sets[set].Describe(name, r.mask.describe(), r.symbolName))
	}
	return append(sets,
		m.sets[offsetSet].Describe("offsets", "the match's length", offsetName),
		m.sets[lowSet].Describe("low bits of offsets", "the offset's class", func(s int) string { return fmt.Sprint(s) }))
}

// describe names the facts that a mask picks.
func (f facts) describe() string {
	var names []string
	for _, fact := range [...]struct {
		name       string
		shift, all facts
	}{
		{"the byte before", factBefore, 0xFF}, {"the matched byte", factMatched, 0xFF},
		{"the position", factPosition, 0x0F}, {"the literals since the last match", factRun, maxRun},
	} {
		switch picked := f >> fact.shift & fact.all; {
		case picked == 0:
		case fact.shift == factPosition && picked&(picked+1) == 0:
			names = append(names, fmt.Sprintf("%s mod %d", fact.name, picked+1))
		case picked == fact.all:
			names = append(names, fact.name)
		default:
			names = append(names, fmt.Sprintf("%s & %#02x", fact.name, uint32(picked)))
		}
	}
	return strings.Join(names, ", ")
}

func (r rule) symbolName(s int) string {
	switch {
	case s >= firstMatch:
		return "match:" + entropy.ClassName(s-firstMatch, 1)
	case s >= firstRepeat:
		return "repeat:" + entropy.ClassName(s-firstRepeat, 1)
	case r.relative != 0:
		return fmt.Sprintf("%+d", int8(s))
	}
	return ""
}

func offsetName(s int) string {
	if s < firstNew {
		return fmt.Sprintf("recent:%d", s+1)
	}
	return entropy.ClassName(s-firstNew, 1)
}
