package change

import (
	"strings"
	"testing"

	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/hfr/write"
	"github.com/huffar/huffar/archive/internal/walk"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// parseInput builds an input from segments separated by "|". A word is a file with its
// own piece ("a"), a copy ("b=a"), a slice of the first half ("b<a") or a hard link
// ("b>a"). Names must ascend. A piece has 3 MiB, or 3 KiB if its name is in upper case.
func parseInput(layout string) *input {
	in := &input{Catalog: new(index.Catalog), edits: map[*format.Record]*edit{}}
	for i, words := range strings.Split(layout, "|") {
		t := index.Table{Span: format.Span{Offset: int64(i+1) << 30, Length: 1 << 20}, First: len(in.Records)}
		for ordinal, word := range strings.Fields(words) {
			r := &format.Record{Name: word[:1], Data: format.Own, Size: 3 << 20, Method: uint8(codec.LZ)}
			r.Home = format.Place{Offset: t.Offset, Length: uint32(t.Length), Ordinal: uint32(ordinal)}
			if r.Name == strings.ToUpper(r.Name) {
				r.Size = 3 << 10
			}
			if len(word) > 1 {
				r.Data = format.Copy
				r.Source = in.Find(word[2:])[0].Home
			}
			if strings.Contains(word, "<") {
				r.Slice = true
				r.Size /= 2
			}
			if strings.Contains(word, ">") {
				r.Kind = format.Hardlink
				r.Extra = &format.Extra{Target: word[2:]}
			}
			in.Records = append(in.Records, r)
			in.Entries = append(in.Entries, index.Chain{r})
		}
		t.End = len(in.Records)
		in.Segments = append(in.Segments, t)
	}
	return in
}

// describe uses the notation of parseInput, with "+" for a file that is read.
func describe(p *plan) string {
	var groups []string
	for _, g := range p.groups {
		words := []string{map[bool]string{false: "keep", true: "pack"}[g.repack]}
		for _, s := range p.steps[g.start:g.end] {
			word, source := s.record.Name, p.steps[s.source].record.Name
			switch {
			case s.op == readFile:
				word = "+" + word
			case s.record.Kind == format.Hardlink:
				word += ">" + s.record.Extra.Target
			case s.record.Slice:
				word += "<" + source
			case s.op != addRecord:
				word += "=" + source
			}
			words = append(words, word)
		}
		groups = append(groups, strings.Join(words, " "))
	}
	return strings.Join(groups, " | ")
}

func TestPlans(t *testing.T) {
	for _, c := range []struct {
		name, layout, dropped string
		added                 int64 // the size of a new file "n" after the first entry, if not 0
		want                  string
	}{
		{"no edits", "a | b c=a", "", 0, "keep a | keep b c=a"},
		{"only a segment that loses data is repacked", "a | b | c", "b", 0, "keep a | pack | keep c"},
		{"dropping a copy repacks nothing", "a | b c=a", "c", 0, "keep a | keep b"},
		{"the first copy of a dropped file is promoted", "a | b=a | c d=a", "a", 0, "pack | pack b | keep c d=b"},
		{"the first link to a dropped file becomes the file", "a b>a c>a", "a", 0, "pack b c>b"},
		{"only the range that a slice needs is promoted", "a | b<a c=a", "a", 0, "pack | pack b c<b c"},
		{"a small neighbour is repacked too", "A | b | c", "b", 0, "pack A | pack | keep c"},
		{"a new file joins its neighbours", "a | b", "", 1 << 20, "pack a +n | keep b"},
		{"a tiny new file is not worth that", "a | b", "", 10, "keep a | keep b | pack +n"},
	} {
		t.Run(c.name, func(t *testing.T) {
			in := parseInput(c.layout)
			for _, name := range strings.Fields(c.dropped) {
				in.edit(in.Find(name)).dropped = true
			}
			if c.added > 0 {
				in.edit(in.Entries[0]).after = []*addition{{header: format.Record{Name: "n"}, file: new(walk.File), size: c.added}}
			}
			p := newPlan([]*input{in}, write.Options{Method: codec.LZ}, strings.Contains(c.layout, "<"))
			if got := describe(p); got != c.want {
				t.Errorf("got  %s\nwant %s", got, c.want)
			}
		})
	}
}
