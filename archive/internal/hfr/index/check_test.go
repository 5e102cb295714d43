package index

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/huffar/huffar/format"
)

// recordsOf makes a hole of each word. "+" ends the name of one that announces more, and "-" starts that of a continuation.
func recordsOf(words string) (records []*format.Record) {
	for word := range strings.FieldsSeq(words) {
		r := &format.Record{Name: strings.Trim(word, "+-"), Data: format.Hole, Size: 1, More: strings.HasSuffix(word, "+")}
		if word[0] == '-' {
			r.Kind = format.Continuation
			r.Start = records[len(records)-1].Start + 1
		}
		records = append(records, r)
	}
	return records
}

func TestGroupingAndChecking(t *testing.T) {
	for _, c := range []struct {
		records string
		lengths []int
		rule    string
	}{
		{"a b+ -b+ -b c", []int{1, 3, 1}, "<nil>"},
		{"a+ b", []int{1, 1}, "C40"},
		{"a b+ -b+", []int{1, 2}, "C40"},
		{"a -b", []int{1, 1}, "C40"},
		{"a a", []int{1, 1}, "C42"},
		{"a a/b", []int{1, 1}, "C43"},
		{"b a", []int{1, 1}, "C46"},
	} {
		records := recordsOf(c.records)
		if err := new(Checker).CheckAll(records); !strings.Contains(fmt.Sprint(err), c.rule) {
			t.Errorf("%q gives %v, want %s", c.records, err, c.rule)
		}
		for size := 1; size <= len(records); size++ {
			var joiner Joiner
			var lengths []int
			for batch := range slices.Chunk(records, size) {
				for chain := range joiner.Join(batch) {
					lengths = append(lengths, len(chain))
				}
			}
			if joiner.Open != nil {
				lengths = append(lengths, len(joiner.Open))
			}
			if !slices.Equal(lengths, c.lengths) {
				t.Errorf("%q in batches of %d gives entries of %v records, want %v", c.records, size, lengths, c.lengths)
			}
		}
	}
}
