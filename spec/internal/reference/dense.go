package reference

import "slices"

const (
	storedCoder = iota
	lzCoder
	bwtCoder
	strideCoder
)

// denseBits adds the terms of dense.md to a queue of bits.
type denseBits struct{ bitQueue }

func (b *denseBits) bits(k int) int { return b.bitQueue.number(k) }

func (b *denseBits) flag() bool { return b.bits(1) == 1 }

func (b *denseBits) number() int {
	w := b.bits(5)
	if w == 0 {
		return 0
	}
	return 1<<(w-1) + b.bits(w-1)
}

func (b *denseBits) padding() error {
	if b.skipPadding() != nil {
		return broken("D2", "a bit of padding is set")
	}
	return nil
}

// bytes skips the padding, and takes n whole bytes.
func (b *denseBits) bytes(n int) ([]byte, error) {
	if err := b.padding(); err != nil {
		return nil, err
	}
	taken := b.in.take(uint64(n))
	if b.in.failed {
		return nil, broken("D1", "%d bytes are cut off", n)
	}
	return taken, nil
}

func widthOf(class int) int {
	if class < 16 {
		return 0
	}
	return class/4 - 2
}

func baseOf(class int) int64 {
	if class < 16 {
		return int64(class)
	}
	return int64(4+class%4) << widthOf(class)
}

func (b *denseBits) value(class int) int64 { return baseOf(class) + int64(b.bits(widthOf(class))) }

// readAll has read take all of the input, up to its `end`. Bits beyond the input read as zeros, and are found out here.
func readAll(input []byte, read func(*denseBits) ([]byte, error)) ([]byte, error) {
	b := &denseBits{bitQueue{in: &cursor{rest: input}}}
	content, err := read(b)
	switch {
	case b.in.failed:
		return nil, broken("D1", "the bits are cut off")
	case err != nil:
		return nil, err
	case b.in.more():
		return nil, broken("D3", "%d bytes are left over", len(b.in.rest))
	}
	return content, b.padding()
}

type denseFilter struct {
	arm64         bool
	start, length int
}

// A densePiece is what lasts from one block of a piece to the next.
type densePiece struct {
	*Decoder
	start  int // in the window
	recent []int
	run    int
}

func (p *densePiece) produced() int { return len(p.window) - p.start }

func (d *Decoder) readDense(b *denseBits, size int) ([]byte, error) {
	var filters []denseFilter
	for end := 0; b.flag(); {
		arm64, gap, length := b.flag(), b.number(), b.number()
		if length < 1024 || gap > size-end || length > size-end-gap {
			return nil, broken("D6", "a filter of %d bytes, %d after byte %d", length, gap, end)
		}
		filters, end = append(filters, denseFilter{arm64, end + gap, length}), end+gap+length
	}
	p := &densePiece{Decoder: d, start: len(d.window), recent: []int{1, 2, 3, 4, 5, 6, 7, 8}}
	for p.produced() < size {
		if err := p.readBlock(b, size-p.produced()); err != nil {
			return nil, err
		}
	}
	content := slices.Clone(d.window[p.start:])
	for _, f := range filters {
		if f.arm64 {
			undoARM64(content[f.start:][:f.length], f.start)
		} else {
			undoX86(content[f.start:][:f.length], f.start)
		}
	}
	return content, nil
}

func (p *densePiece) readBlock(b *denseBits, lacking int) (err error) {
	coder, short, size := b.bits(2), b.flag(), lacking
	if short {
		size = b.number()
	}
	var block []byte
	switch {
	case short && (size == 0 || size >= lacking):
		return broken("D7", "a short block of %d bytes, where %d are lacking", size, lacking)
	case coder == bwtCoder && size > 1<<24, coder == strideCoder && size > 1<<22:
		return broken("D8", "%d bytes under coder %d", size, coder)
	case coder == lzCoder:
		return p.readLZ(b, size)
	case coder == storedCoder:
		block, err = b.bytes(size)
	case coder == bwtCoder:
		block, err = readBody(b, size, readBWT)
	default:
		block, err = readBody(b, size, readStride)
	}
	p.window = append(p.window, block...)
	return err
}

func readBody(b *denseBits, size int, read func(*denseBits, int) ([]byte, error)) ([]byte, error) {
	body, err := b.bytes(b.number())
	if err != nil {
		return nil, err
	}
	return readAll(body, func(b *denseBits) ([]byte, error) { return read(b, size) })
}
