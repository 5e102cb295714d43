package member

import (
	"io"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/foreign/stream"
)

// An Encoder writes the members of one format.
type Encoder interface {
	// Check returns why the format can't hold an entry, or nil.
	Check(e *entry.Entry) error
	// NeedsCRC reports whether content of this size must come with its CRC.
	NeedsCRC(size int64) bool
	// Add writes an entry. After an error, the archive can't be finished.
	Add(e *entry.Entry, b *Body) ([]Loss, error)
	Finish() error
}

// A Body is the content of an entry that is being written.
type Body struct {
	Size   int64
	Start  []byte    // has been read, and not yet copied
	Rest   io.Reader // nil if Start is all
	CRC    uint32
	HasCRC bool
	Buffer []byte // for reading Rest

	Zeros   int64 // of a hole that Rest has skipped, and that are not yet copied
	Missing int64 // zeros that were written because Rest ended early
}

// CopyTo copies the next n bytes, without reading the holes among them.
func (b *Body) CopyTo(out stream.Writer, n int64) error {
	for n > 0 {
		data, zeros, err := b.next(n)
		if err == nil {
			_, err = out.Write(data)
		}
		if err == nil && zeros > 0 {
			err = out.WriteZeros(zeros)
		}
		if err != nil {
			return err
		}
		n -= int64(len(data)) + zeros
	}
	return nil
}

// next returns up to limit bytes: either data, or a number of zeros.
func (b *Body) next(limit int64) (data []byte, zeros int64, err error) {
	if len(b.Start) > 0 {
		data = b.Start[:min(limit, int64(len(b.Start)))]
		b.Start = b.Start[len(data):]
		return data, 0, nil
	}
	if skipper, ok := b.Rest.(entry.HoleSkipper); ok && b.Zeros == 0 {
		b.Zeros = skipper.SkipHole(1)
	}
	if b.Zeros > 0 {
		zeros = min(limit, b.Zeros)
		b.Zeros -= zeros
		return nil, zeros, nil
	}
	n, err := stream.ReadUpTo(b.Rest, b.Buffer[:min(limit, int64(len(b.Buffer)))])
	if n == 0 && err == nil {
		b.Missing += limit
		return nil, limit, nil
	}
	return b.Buffer[:n], 0, err
}
