package segment

import (
	"bytes"
	"crypto/rand"
	"slices"

	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/hfr/frame/seal"
	"github.com/huffar/huffar/codec"
)

// decodeAround is codec.DecompressPieces for a sealed payload of which some chunks
// have failed authentication. A piece that overlaps one gets that fault as its Err,
// and so does a later piece that leans on a lost one.
//
// A CRC can't tell which those are: content can be chosen so that its CRC holds
// whatever bytes it leans on. So the payload is decoded twice, with stand-ins for the
// lost pieces that differ in every bit, and a piece must come out the same.
func decodeAround(fault *frame.Unauthentic, dst, payload []byte, pieces []codec.Piece, method codec.Method) {
	first := slices.Clone(pieces)
	isLost := make([]bool, len(pieces))
	patched := make([]byte, 0, len(dst)) // no piece is longer packed
	start := 0
	for i, p := range pieces {
		end := start + p.Packed
		isLost[i] = slices.ContainsFunc(fault.Ranges, func(r seal.Range) bool { return r.Start < end && start < r.End })
		if isLost[i] {
			first[i].Packed = p.Size // which means stored
			patched = append(patched, make([]byte, p.Size)...)
			rand.Read(patched[len(patched)-p.Size:])
		} else {
			patched = append(patched, payload[start:end]...)
		}
		start = end
	}
	second, again := slices.Clone(first), make([]byte, len(dst))
	_ = codec.DecompressPieces(dst, patched, first, method) // each piece has its own Err

	start = 0
	for i, p := range first {
		if isLost[i] {
			invert(patched[start:][:p.Packed])
		}
		start += p.Packed
	}
	_ = codec.DecompressPieces(again, patched, second, method)

	// A piece that fails to decode leaves zeros both times, so none after it is trusted.
	failed := false
	start = 0
	for i, p := range pieces {
		end := start + p.Size
		failed = failed || first[i].Err != nil || second[i].Err != nil
		if isLost[i] || failed || !bytes.Equal(dst[start:end], again[start:end]) {
			pieces[i].Err = fault
		}
		start = end
	}
}

func invert(b []byte) {
	for i := range b {
		b[i] = ^b[i]
	}
}
