package zip

import (
	"errors"
	"io"
	"slices"

	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/format"
)

// Some writers, macOS's among them, pass 4 GiB without zip64. Their offsets and
// sizes are right only modulo 2^32.
const wrap = 1 << 32

// unwrap restores the offsets and sizes of members that are in the order of the directory.
func (x *index) unwrap(members []*member.Member) {
	end := x.dir.start
	place := func(probe bool) (next int64) {
		for _, m := range members {
			m.Offset %= wrap
			if m.Offset < next {
				m.Offset += (next - m.Offset + wrap - 1) / wrap * wrap
			}
			for probe && m.Offset+wrap < end && !hasRecord(x.in, m.Offset, localMagic) {
				m.Offset += wrap
			}
			next = min(m.Offset+m.Packed, end)
		}
		return next
	}
	// If the members don't reach the directory, one of them passes 4 GiB by itself.
	if end-place(false) >= wrap {
		place(true)
	}
	for _, m := range slices.Backward(members) {
		if !storageOf(m).zip64 {
			m.Packed += max(0, end-m.Offset-m.Packed) / wrap * wrap
			for m.Packed >= wrap && m.Size < m.Packed-m.Packed/100 { // no method grows data by a hundredth
				m.Size += wrap
			}
		}
		end = m.Offset
	}
}

// mayHaveWrapped reports whether a file's data could hold 4 GiB more than its size says.
func mayHaveWrapped(m *member.Member) bool {
	const maxDeflateRatio = 1032
	s := storageOf(m)
	return m.Kind == format.File && !s.zip64 && s.method == methodDeflate && m.Packed > (m.Size+wrap)/maxDeflateRatio
}

// A wrapChecker fails at the end of content whose size is not the stated one, modulo 2^32.
type wrapChecker struct {
	r    io.Reader
	left uint32
}

func (w *wrapChecker) Read(p []byte) (int, error) {
	n, err := w.r.Read(p)
	w.left -= uint32(n)
	if errors.Is(err, io.EOF) && w.left != 0 {
		err = errors.New("its length is not what the directory says")
	}
	return n, err
}
