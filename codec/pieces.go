package codec

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/huffar/huffar/codec/internal/tasks"
)

// Piece is one part of a segment: a file, or a stretch of a large one. It has
// blocks and code tables of its own, though under Dense it may borrow tables.
type Piece struct {
	Size   int   // original bytes, at least 1
	Packed int   // coded bytes; set by CompressPieces
	Err    error // why the piece could not be decoded; set by DecompressPieces
}

var errExpanded = errors.New("coded form is longer than the original (rule M1)")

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

// CompressPieces codes src, which is the pieces end to end, appends their coded
// forms to dst and sets each Packed. When solid is set, a piece under LZ or Dense
// may lean on earlier ones. src is only read. See Compress for the other arguments.
func CompressPieces(dst, src []byte, pieces []Piece, m Method, level int, solid bool) ([]byte, error) {
	return Hooks{}.CompressPieces(context.Background(), dst, src, pieces, m, level, solid)
}

// DecompressPieces is the inverse of CompressPieces: it fills dst from src. It
// takes any leading run of a segment's pieces, with dst and src cut to match.
//
// A corrupt piece has its Err set and is filled with zeros, and decoding goes
// on; the first such error is returned. A later piece that copies from it
// decodes without error to wrong bytes, so check each piece's checksum.
func DecompressPieces(dst, src []byte, pieces []Piece, m Method) error {
	return Hooks{}.DecompressPieces(dst, src, pieces, m)
}

// Hooks let the caller watch a long call and lend it threads. Either may be nil,
// and neither changes the result.
type Hooks struct {
	// Progress is told, on the calling goroutine, that so many more original
	// bytes have been compressed. The numbers of a whole call add up to len(src).
	Progress func(bytes int)

	// Parallel must call task once with each number from 0 to count-1, and return
	// when all have returned. It may run any of them at once, and does best to
	// start them in order. Tasks never wait for each other.
	Parallel func(count int, task func(i int))
}

// CompressPieces is the function of that name, with hooks. Soon after ctx ends, it
// returns ctx.Err() and dst at its first length.
func (h Hooks) CompressPieces(ctx context.Context, dst, src []byte, pieces []Piece, m Method, level int, solid bool) ([]byte, error) {
	if err := checkSegment(len(src), pieces, m); err != nil {
		return dst, err
	}
	level, err := m.resolveLevel(level)
	if err != nil {
		return dst, err
	}
	runner := tasks.Runner{Context: ctx, Progress: h.Progress, Parallel: h.Parallel}
	packed, err := methods[m].compress(dst, segment{data: src, pieces: pieces, Runner: runner}, level, solid)
	if err != nil {
		return dst, err
	}
	return packed, nil
}

// DecompressPieces is the function of that name, with the hook Parallel.
func (h Hooks) DecompressPieces(dst, src []byte, pieces []Piece, m Method) error {
	if err := checkSegment(len(dst), pieces, m); err != nil {
		return err
	}
	if err := checkPacked(len(src), pieces); err != nil {
		return err
	}
	methods[m].decompress(segment{data: dst, pieces: pieces, Runner: tasks.Runner{Parallel: h.Parallel}}, src)
	for i := range pieces {
		if err := pieces[i].Err; err != nil {
			return err
		}
	}
	return nil
}

// compressEach gives the pieces in order to code, which appends a coded form to
// dst. Where code reports that it did not shrink, the piece is stored instead.
func (s segment) compressEach(dst []byte, code func(dst []byte, start, size int) (_ []byte, shrunk bool)) ([]byte, error) {
	start := 0
	for i := range s.pieces {
		p, before := &s.pieces[i], len(dst)
		var shrunk bool
		dst, shrunk = code(dst, start, p.Size)
		if err := s.Err(); err != nil {
			return dst, err
		}
		if !shrunk {
			dst = append(dst[:before], s.data[start:start+p.Size]...)
		}
		p.Packed = len(dst) - before
		start += p.Size
		s.Advance(p.Size)
	}
	return dst, nil
}

// decompressEach copies the stored pieces and gives the others to decode, in
// order. The piece's coded form is src[:packed], and the later ones follow it.
func (s segment) decompressEach(src []byte, decode func(start, size int, src []byte, packed int) error) {
	start := 0
	for i := range s.pieces {
		p := &s.pieces[i]
		out := s.data[start : start+p.Size]
		switch {
		case p.Packed > p.Size:
			p.Err = errExpanded
		case p.Packed == p.Size:
			p.Err = nil
			copy(out, src)
		default:
			p.Err = decode(start, p.Size, src, p.Packed)
		}
		if p.Err != nil {
			clear(out)
			p.Err = corrupt(p.Err)
		}
		start += p.Size
		src = src[p.Packed:]
	}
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

func appendSizes(sizes []int, pieces []Piece) []int {
	for _, p := range pieces {
		sizes = append(sizes, p.Size)
	}
	return sizes
}

func checkPacked(packed int, pieces []Piece) error {
	if !addsUp(packed, pieces, 0, func(p Piece) int { return p.Packed }) {
		return fmt.Errorf("the packed sizes of the pieces do not add up to the %d bytes given", packed)
	}
	return nil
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
