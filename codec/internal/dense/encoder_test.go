package dense

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/huffar/huffar/codec/internal/dense/bwt"
	"github.com/huffar/huffar/codec/internal/tasks"
)

func TestAPieceMayGoOnInTheNextChapter(t *testing.T) {
	defer func(usual int) { chapterMemory = usual }(chapterMemory)
	chapterMemory = 1 // so that each unit is a chapter

	var lines []byte
	for i := range 300 {
		lines = fmt.Appendf(lines, "line %d of %x\n", i, i*i)
	}
	long := bytes.Repeat(lines, bwt.MaxSize/len(lines)+1)
	window := append(append(lines[:2000:2000], long...), lines[7:]...)
	sizes := []int{2000, len(long), len(lines) - 7}
	packed := append([]int(nil), sizes...)
	coded, err := new(Encoder).Append(tasks.Runner{}, nil, window, packed)
	if err != nil {
		t.Fatal(err)
	}

	var d Decoder
	got, start := make([]byte, len(window)), 0
	d.Start(tasks.Runner{}, got)
	for i, size := range sizes {
		layouts, err := d.Describe(start, size, coded[:packed[i]])
		if err != nil || i == 1 && (len(layouts) < 2 || layouts[len(layouts)-1].Coder != "lz") {
			t.Fatalf("piece %d has %d blocks (error: %v)", i, len(layouts), err)
		}
		coded, start = coded[packed[i]:], start+size
	}
	if faults := d.Finish(); faults != nil || !bytes.Equal(got, window) {
		t.Errorf("the bytes do not come back (faults: %v)", faults)
	}
}
