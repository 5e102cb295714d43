package foreign

import (
	"bufio"
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/foreign/stream"
	"github.com/huffar/huffar/format"
)

// pieceSize is the most content that is handled at once. A file up to this
// size is checked before any of it is passed on.
const pieceSize = 1 << 20

// pieces gives an item's content in order, and then io.EOF. Even empty content is
// one piece. The data is put in buf, which must have the item's bufferSize.
type pieces func(buf []byte) (entry.Piece, error)

func noPieces([]byte) (entry.Piece, error) { return entry.Piece{}, io.EOF }

func (it *item) bufferSize() int {
	if it.origin.OpenEnded {
		return pieceSize
	}
	return int(min(it.Size, pieceSize))
}

// drain reads content to its end. A failure becomes the item's Fault.
func drain(content pieces, buf []byte) {
	for {
		if p, err := content(buf); err != nil || p.Last {
			return
		}
	}
}

// A cutter turns a member's data into pieces. It is where every format's lengths
// and CRCs are checked: the last piece comes only once both have held.
type cutter struct {
	item     *item
	open     func(*item) (io.Reader, error)
	classify func(*item, error) error

	data   io.Reader // nil until the first piece
	holes  []format.Span
	size   int64
	offset int64
	crc    uint32
	done   bool
}

// start returns an item's content, which is valid until the next call.
func (c *cutter) start(it *item) pieces {
	*c = cutter{item: it, open: c.open, classify: c.classify, holes: it.Holes, size: it.Size}
	if it.Kind == format.Symlink {
		c.size = it.TargetSize
	}
	return c.next
}

func (c *cutter) next(buf []byte) (entry.Piece, error) {
	it := c.item
	if it.Fault == nil && c.done {
		return entry.Piece{}, io.EOF
	}
	if it.Fault == nil {
		p, err := c.read(buf)
		if err == nil {
			c.done = p.Last
			return p, nil
		}
		it.Fault = c.classify(it, err)
	}
	return entry.Piece{}, it.Fault
}

func (c *cutter) read(buf []byte) (p entry.Piece, err error) {
	if c.data == nil {
		if c.data, err = c.open(c.item); err != nil {
			return p, err
		}
		if c.item.OpenEnded {
			c.data = bufio.NewReaderSize(c.data, 16)
		}
	}
	p.Start = c.offset
	switch {
	case len(c.holes) > 0 && c.holes[0].Offset == c.offset:
		p.Size = c.holes[0].Length
		c.holes = c.holes[1:]
	case c.item.OpenEnded:
		p.Data, err = c.readOpenEnded(buf[:pieceSize])
	default:
		end := c.size
		if len(c.holes) > 0 {
			end = c.holes[0].Offset
		}
		p.Data = buf[:min(end-c.offset, pieceSize)]
		_, err = io.ReadFull(c.data, p.Data)
	}
	p.Size += int64(len(p.Data))
	c.offset += p.Size
	if !c.item.NoCRC {
		c.crc = crc32.Update(c.crc, crc32.IEEETable, p.Data)
	}
	p.Last = c.offset == c.size
	if err == nil && p.Last {
		err = c.checkEnd()
	}
	return p, err
}

// readOpenEnded keeps size ahead of what has been read, until the data ends.
func (c *cutter) readOpenEnded(buf []byte) ([]byte, error) {
	n, err := stream.ReadUpTo(c.data, buf)
	if err == nil {
		_, err = c.data.(*bufio.Reader).Peek(1)
	}
	c.size = c.offset + int64(n) + 1
	if !errors.Is(err, io.EOF) {
		return buf[:n], err
	}
	c.size--
	if c.size < c.item.Size {
		return nil, io.ErrUnexpectedEOF
	}
	c.item.Size = c.size
	return buf[:n], nil
}

// checkEnd reads past the end, which also makes a decoder check its own checksum.
func (c *cutter) checkEnd() error {
	var more [1]byte
	switch n, err := stream.ReadUpTo(c.data, more[:]); {
	case n > 0:
		return errors.New("it is longer than the archive says")
	case err != nil:
		return err
	case !c.item.NoCRC && c.crc != c.item.CRC:
		return errors.New("it fails its checksum")
	}
	return nil
}

// reader returns an item's content as bytes, with errors that name it.
func (a *Archive) reader(it *item, content pieces, buf []byte) *entry.Content {
	return entry.NewContent(a.job.Context(), func() (entry.Piece, error) {
		p, err := content(buf)
		if err != nil && !errors.Is(err, io.EOF) && a.job.Err() == nil {
			err = faultIn(it.Name, err)
		}
		return p, err
	})
}

// checkSize refuses a file that is bound to pass MaxSize, before any of it is decoded.
func (a *Archive) checkSize(it *item) error {
	if limit := a.opts.MaxSize; limit != nil && it.Size > *limit {
		return faultIn(it.Name, fmt.Errorf("%w: writing it would pass the maximum size of %d bytes", format.ErrLimit, *limit))
	}
	return nil
}
