// Package filter undoes the filters that xz and 7z apply before LZMA. Most turn the
// absolute addresses in the calls of machine code back into relative ones.
package filter

import (
	"errors"
	"io"
)

// ID is a filter's number in xz.
type ID byte

// The filters.
const (
	Delta ID = 3 + iota
	X86
	PowerPC
	IA64
	ARM
	ARMThumb
	SPARC
	ARM64
	RISCV
)

// A converter changes b in place, whose first byte is at pos in the stream. It returns
// how many bytes are final. The rest, fewer than 16, are given again with what follows.
type converter func(b []byte, pos uint32) int

// ErrUnknown is the error for an ID that is none of these.
var ErrUnknown = errors.New("unknown filter")

// NewReader undoes a filter. Its properties are Delta's distance less one, or else an optional start address.
func NewReader(r io.Reader, id ID, properties []byte) (io.Reader, error) {
	f := &reader{r: r}
	switch {
	case id == Delta && len(properties) == 1:
		f.convert = newDelta(properties[0] + 1)
	case id <= Delta || id > RISCV || len(properties) != 0 && len(properties) != 4:
		return nil, ErrUnknown
	default:
		f.convert = [...]converter{X86: new(x86).convert, PowerPC: powerPC, IA64: ia64, ARM: arm, ARMThumb: armThumb, SPARC: sparc, ARM64: arm64, RISCV: riscv}[id]
		if len(properties) == 4 {
			f.pos = le.Uint32(properties)
		}
	}
	f.buf = make([]byte, 32<<10)
	return f, nil
}

type reader struct {
	r       io.Reader
	err     error
	convert converter
	pos     uint32
	buf     []byte

	read, final, end int // in buf
}

func (f *reader) Read(p []byte) (int, error) {
	for f.read == f.final {
		if f.err != nil {
			return 0, f.err
		}
		f.end = copy(f.buf, f.buf[f.final:f.end])
		f.read = 0
		var n int
		n, f.err = f.r.Read(f.buf[f.end:])
		f.end += n
		f.final = f.convert(f.buf[:f.end], f.pos)
		f.pos += uint32(f.final)
		if errors.Is(f.err, io.EOF) {
			f.final = f.end // too short for an instruction
		}
	}
	n := copy(p, f.buf[f.read:f.final])
	f.read += n
	return n, nil
}

// newDelta takes 0 for a distance of 256.
func newDelta(distance byte) converter {
	var history [256]byte
	return func(b []byte, pos uint32) int {
		for i := range b {
			at := byte(pos) + byte(i)
			b[i] += history[at-distance]
			history[at] = b[i]
		}
		return len(b)
	}
}
