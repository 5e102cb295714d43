package store

import (
	"crypto/rand"
	"slices"

	"github.com/huffar/huffar/archive/internal/frame"
	"github.com/huffar/huffar/archive/internal/frame/seal"
	"github.com/huffar/huffar/codec"
)

// decodeAround is codec.DecompressPieces for a sealed payload of which some chunks
// have failed authentication. A piece that overlaps one gets that fault as its Err.
//
// A later piece may lean on a lost one, and only its CRC tells. Someone who chose
// the content could make a CRC hold over zeros, but not over bytes that they can't
// foresee, so each lost piece is decoded as stored random bytes.
func decodeAround(fault *frame.Unopened, dst, payload []byte, pieces []codec.Piece, method codec.Method) {
	standIns := slices.Clone(pieces)
	isLost := make([]bool, len(pieces))
	var patched []byte
	start := 0
	for i, p := range pieces {
		end := start + p.Packed
		isLost[i] = slices.ContainsFunc(fault.Ranges, func(r seal.Range) bool { return r.Start < end && start < r.End })
		if isLost[i] {
			standIns[i].Packed = p.Size
			patched = append(patched, make([]byte, p.Size)...)
			rand.Read(patched[len(patched)-p.Size:])
		} else {
			patched = append(patched, payload[start:end]...)
		}
		start = end
	}
	_ = codec.DecompressPieces(dst, patched, standIns, method) // each piece has its own Err

	// A piece that then fails to decode leaves zeros after all, so none after it is trusted.
	failed := false
	for i := range pieces {
		failed = failed || standIns[i].Err != nil
		if isLost[i] || failed {
			pieces[i].Err = fault
		}
	}
}
