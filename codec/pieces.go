package codec

import (
	"errors"
	"fmt"
	"sync"

	"github.com/huffar/huffar/codec/internal/lz"
)

// Piece is one part of a segment: a file, or a stretch of a large one. It has
// blocks and code tables of its own.
type Piece struct {
	Size   int   // original bytes, at least 1
	Packed int   // coded bytes; set by CompressPieces
	Err    error // why the piece could not be decoded; set by DecompressPieces
}

var (
	errExpanded  = errors.New("coded form is longer than the original (rule M1)")
	errShortened = errors.New("stored form is shorter than the original (rule M2)")
)

func corrupt(fault error) error { return fmt.Errorf("%w: %w", ErrCorrupt, fault) }

// Each method's state is pooled apart, so that none pays for another's tables.
type pool[T any] struct{ idle sync.Pool }

func (p *pool[T]) get() *T {
	if v, ok := p.idle.Get().(*T); ok {
		return v
	}
	return new(T)
}

func (p *pool[T]) put(v *T) { p.idle.Put(v) }

var (
	lzEncoders pool[lz.Encoder]
	lzDecoders pool[lz.Decoder]
)

// SegmentSize returns how many bytes are best gathered for one call of
// CompressPieces. It is a multiple of 1 MiB.
func SegmentSize(m Method, level int) int {
	if m != LZ || level < 1 || level > maxLevel {
		return 4 << 20
	}
	return lz.WindowSize(level)
}

// CompressPieces codes src, which is the pieces end to end, appends their coded
// forms to dst and sets each Packed. When solid is set, LZ matches may reach
// into earlier pieces. src is only read. See Compress for the other arguments.
func CompressPieces(dst, src []byte, pieces []Piece, m Method, level int, solid bool) ([]byte, error) {
	if err := checkSegment(len(src), pieces, m); err != nil {
		return dst, err
	}
	level, err := m.resolveLevel(level)
	if err != nil {
		return dst, err
	}
	var window *lz.Encoder
	if m == LZ {
		window = lzEncoders.get()
		defer lzEncoders.put(window)
		defer window.Release()
	}
	for i := range pieces {
		p := &pieces[i]
		start, shrunk := len(dst), false
		switch m {
		case Huffman:
			dst, shrunk = appendHuffman(dst, src[:p.Size])
		case Deflate:
			dst, shrunk = appendDeflate(dst, src[:p.Size], level)
		case LZ:
			if !solid {
				window.Reset(src[:p.Size], 1, level)
			} else if i == 0 {
				window.Reset(src, len(pieces), level)
			}
			dst, shrunk = window.Append(dst, p.Size)
		}
		if !shrunk {
			dst = append(dst[:start], src[:p.Size]...)
		}
		p.Packed = len(dst) - start
		src = src[p.Size:]
	}
	return dst, nil
}

// DecompressPieces is the inverse of CompressPieces: it fills dst from src. It
// takes any leading run of a segment's pieces, with dst and src cut to match.
//
// A corrupt piece has its Err set and is filled with zeros, and decoding goes
// on; the first such error is returned. A later piece that copies from it
// decodes without error to wrong bytes, so check each piece's checksum.
func DecompressPieces(dst, src []byte, pieces []Piece, m Method) error {
	if err := checkSegment(len(dst), pieces, m); err != nil {
		return err
	}
	if !addsUp(len(src), pieces, 0, func(p Piece) int { return p.Packed }) {
		return fmt.Errorf("the packed sizes of the pieces do not add up to the %d bytes given", len(src))
	}
	var window *lz.Decoder
	if m == LZ {
		window = lzDecoders.get()
		defer lzDecoders.put(window)
		defer window.Finish(dst)
	}
	var first error
	start := 0
	for i := range pieces {
		p := &pieces[i]
		out, coded := dst[start:start+p.Size], src[:p.Packed]
		switch p.Err = checkPacked(p.Size, p.Packed, m); {
		case p.Err != nil:
		case p.Packed == p.Size:
			copy(out, coded)
		case m == Huffman:
			p.Err = decodeHuffman(out, coded)
		case m == Deflate:
			p.Err = decodeDeflate(out, coded)
		default:
			p.Err = window.Decode(dst, start, p.Size, src, p.Packed)
		}
		if p.Err != nil {
			clear(out)
			if p.Err = corrupt(p.Err); first == nil {
				first = p.Err
			}
		}
		start += p.Size
		src = src[p.Packed:]
	}
	return first
}

func checkPacked(size, packed int, m Method) error {
	switch {
	case packed > size:
		return errExpanded
	case packed < size && m == Store:
		return errShortened
	}
	return nil
}

// checkSegment finds the caller's mistakes, as opposed to faults in the data.
func checkSegment(size int, pieces []Piece, m Method) error {
	if size > MaxSize {
		return fmt.Errorf("%d bytes are more than the %d that one call takes", size, MaxSize)
	}
	if !addsUp(size, pieces, 1, func(p Piece) int { return p.Size }) {
		return fmt.Errorf("the sizes of the pieces must be positive and add up to the %d bytes given", size)
	}
	return m.check()
}

func addsUp(total int, pieces []Piece, least int, length func(Piece) int) bool {
	for i := range pieces {
		n := length(pieces[i])
		if n < least || n > total {
			return false
		}
		total -= n
	}
	return total == 0
}
