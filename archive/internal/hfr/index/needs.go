package index

import (
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// Needs is the memory that reading an archive takes, in bytes.
type Needs struct {
	Records int64 // to hold them all

	// Each of these is the most that any segment has.
	Stored, Decoded, Piece int64
	Working                int64 // what its decoder takes besides the buffers

	Dense bool // some segment has that method
}

// RestoringMemory returns what a segment's recoded pieces take besides its decoded data: their
// content, a second layer or an image's rows, and the tables for rebuilding.
func RestoringMemory(content, decoded int64) int64 { return content + decoded + 4<<20 }

// Measure makes a pass over the index.
func Measure(x Index) (n Needs, _ error) {
	decoded := map[int64]int64{}  // by the segment's offset
	restored := map[int64]int64{} // likewise
	for c, err := range x.From("") {
		if err != nil {
			return n, err
		}
		n.Records += c.Memory()
		for _, r := range c {
			if r.Data == format.Own {
				_, working := codec.WorkingMemory(codec.Method(r.Method), 0)
				decoded[r.Home.Offset] += r.DecodedSize()
				if r.Expanded > 0 {
					restored[r.Home.Offset] += r.Size
					working += int(RestoringMemory(restored[r.Home.Offset], decoded[r.Home.Offset]))
				}
				n.Stored = max(n.Stored, int64(r.Home.Length))
				n.Decoded = max(n.Decoded, decoded[r.Home.Offset])
				n.Piece = max(n.Piece, r.Size)
				n.Working = max(n.Working, int64(working))
				n.Dense = n.Dense || codec.Method(r.Method) == codec.Dense
			}
		}
	}
	return n, nil
}
