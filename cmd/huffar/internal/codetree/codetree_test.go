package codetree

import (
	"encoding/xml"
	"slices"
	"testing"
)

var symbols = []Symbol{{'<', 4, "0"}, {'&', 2, "10"}, {0, 1, "11"}}

func TestTextShowsBitsCountsAndCodes(t *testing.T) {
	const want = `(7)
├─0─(4) '<' 0
└─1─(3)
    ├─0─(2) '&' 10
    └─1─(1) 0x00 11
`
	if got := New(symbols).Text(); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestSVGIsWellFormedWhateverTheSymbols(t *testing.T) {
	var picture struct {
		Texts []string   `xml:"text"`
		Edges []struct{} `xml:"g>path"`
	}
	if err := xml.Unmarshal([]byte(New(symbols).SVG("a < b")), &picture); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"a < b", "'<'", "'&'", "0x00", "7", "3"} {
		if !slices.Contains(picture.Texts, want) {
			t.Errorf("%q is not among %q", want, picture.Texts)
		}
	}
	if len(picture.Edges) != 4 {
		t.Errorf("%d edges, want 4", len(picture.Edges))
	}
}
