package foreign

import (
	"errors"
	"io"
)

// A body is the content of an entry that is being written.
type body struct {
	size   int64
	start  []byte    // has been read, and is yet to be taken
	rest   io.Reader // nil if start is all
	crc    uint32
	hasCRC bool

	hole    int64 // zeros that rest has passed over, and that are yet to be taken
	missing int64 // zeros that stood in for content which ended early
	stash   stash
}

// A stream takes bytes in order.
type stream interface {
	io.Writer
	writeZeros(n int64) error
}

// copyTo takes the next n bytes, and passes over the holes among them.
func (b *body) copyTo(out stream, n int64, buffer []byte) error {
	for n > 0 {
		data, zeros, err := b.take(n, buffer)
		if err == nil {
			_, err = out.Write(data)
		}
		if err == nil && zeros > 0 {
			err = out.writeZeros(zeros)
		}
		if err != nil {
			return err
		}
		n -= int64(len(data)) + zeros
	}
	return nil
}

// take returns some of the next limit bytes: either data, or a number of zeros.
func (b *body) take(limit int64, buffer []byte) (data []byte, zeros int64, err error) {
	if len(b.start) > 0 {
		data = b.start[:min(limit, int64(len(b.start)))]
		b.start = b.start[len(data):]
		return data, 0, nil
	}
	if b.hole == 0 {
		b.hole = skipHole(b.rest, 1)
	}
	if b.hole > 0 {
		zeros = min(limit, b.hole)
		b.hole -= zeros
		return nil, zeros, nil
	}
	n, err := readUpTo(b.rest, buffer[:min(limit, int64(len(buffer)))])
	if n == 0 && err == nil {
		b.missing += limit
		return nil, limit, nil
	}
	return buffer[:n], 0, err
}

// readUpTo fills p, unless r ends first. io.ReadFull would confuse that with an
// io.ErrUnexpectedEOF from r.
func readUpTo(r io.Reader, p []byte) (n int, err error) {
	for n < len(p) && err == nil {
		var got int
		got, err = r.Read(p[n:])
		n += got
	}
	if errors.Is(err, io.EOF) {
		return n, nil
	}
	return n, err
}
