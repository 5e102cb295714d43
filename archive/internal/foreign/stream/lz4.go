package stream

import (
	"bufio"
	"cmp"
	"errors"
	"io"
	"slices"

	"github.com/pierrec/lz4/v4"
)

const (
	lz4Magic       = 0x184d2204
	lz4LegacyMagic = 0x184c2102
	skippableMagic = 0x184d2a50 // and the next 15, in lz4 and zstd
	lz4History     = 64 << 10
	lz4LegacyBlock = 8 << 20
)

// The flags of a frame.
const (
	lz4HasDictionary = 1 << iota
	_
	lz4HasChecksum
	lz4HasSize
	lz4HasBlockChecksums
	lz4Independent
)

var errLZ4Checksum = errors.New("the lz4 data fails its checksum")

// lz4Reader has the library decode each block. It reads the frames itself, so
// that it can tell a cut, and what follows the last one.
type lz4Reader struct {
	*Decoders
	in       *bufio.Reader
	inFrame  bool
	legacy   bool
	flags    byte
	maxBlock int
	left     uint64 // of the frame's stated size
	sum      xxh32

	packed, history, block []byte
	unread                 []byte // of block
}

// LZ4 decodes the frames of an lz4 file.
func (d *Decoders) LZ4(r io.Reader) io.Reader {
	z := &lz4Reader{Decoders: d, in: d.buffer(r)}
	return &guard{r: z, err: z.startFrame()}
}

func (z *lz4Reader) Read(p []byte) (n int, err error) {
	for len(z.unread) == 0 && err == nil {
		if z.inFrame {
			err = z.readBlock()
		} else {
			err = z.startFrame()
		}
	}
	n = copy(p, z.unread)
	z.unread = z.unread[n:]
	return n, err
}

func (z *lz4Reader) word() (uint32, error) {
	b, err := take(z.in, 4)
	return le.Uint32(b), err
}

// peekMagic returns 0 unless a frame of any kind is next.
func (z *lz4Reader) peekMagic() uint32 {
	var b [4]byte
	next, _ := z.in.Peek(4) // the next read gets any error again
	copy(b[:], next)
	if magic := le.Uint32(b[:]); magic == lz4Magic || magic == lz4LegacyMagic || magic&^15 == skippableMagic {
		return magic
	}
	return 0
}

func (z *lz4Reader) startFrame() error {
	for z.peekMagic()&^15 == skippableMagic {
		header, err := take(z.in, 8)
		if err == nil {
			_, err = io.CopyN(io.Discard, z.in, int64(le.Uint32(header[4:])))
		}
		if err != nil {
			return io.ErrUnexpectedEOF // a read error has stopped the job
		}
	}
	magic := z.peekMagic()
	if magic == 0 {
		return z.findNext(z.in, "")
	}
	_, _ = z.in.Discard(4) // it has been peeked
	z.inFrame = true
	z.legacy = magic == lz4LegacyMagic
	z.flags = lz4Independent
	z.maxBlock = lz4LegacyBlock
	z.history = z.history[:0]
	z.sum = xxh32{}
	if !z.legacy {
		if err := z.readDescriptor(); err != nil {
			return err
		}
	}
	z.Unchecked = z.Unchecked || z.flags&(lz4HasChecksum|lz4HasBlockChecksums) == 0
	if z.Window = int64(2 * z.maxBlock); z.Window > z.maxWindow {
		return z.windowTooLarge("lz4 block")
	}
	return nil
}

func (z *lz4Reader) readDescriptor() error {
	b, err := take(z.in, 2)
	if err != nil {
		return err
	}
	z.flags = b[0]
	rest, err := take(z.in, int(z.flags&lz4HasSize+4*(z.flags&lz4HasDictionary)+1))
	if err != nil {
		return err
	}
	b = append(b, rest...)
	if z.flags>>6 != 1 || b[1]>>6 != 1 || byte(xxh32Of(b[:len(b)-1])>>8) != b[len(b)-1] {
		return errors.New("an lz4 header is invalid")
	}
	if z.flags&lz4HasSize != 0 {
		z.left = le.Uint64(rest)
	}
	z.maxBlock = 1 << (8 + 2*(b[1]>>4))
	return nil
}

func (z *lz4Reader) readBlock() error {
	const isStored = 1 << 31
	if _, err := z.in.Peek(1); z.legacy && (err != nil || z.peekMagic() != 0) { // it has no end mark
		z.inFrame = false
		return nil
	}
	header, err := z.word()
	size := int(header &^ isStored)
	switch {
	case err != nil:
		return err
	case header == 0:
		return z.endFrame()
	case size > lz4.CompressBlockBound(z.maxBlock):
		return errors.New("an lz4 block is too long")
	}
	z.packed = slices.Grow(z.packed[:0], size)[:size]
	if n, err := ReadUpTo(z.in, z.packed); n < size {
		return cmp.Or(err, io.ErrUnexpectedEOF)
	}
	if z.flags&lz4HasBlockChecksums != 0 {
		if sum, err := z.word(); err != nil || sum != xxh32Of(z.packed) {
			return cmp.Or(err, errLZ4Checksum)
		}
	}
	data := z.packed
	if header&isStored == 0 {
		z.block = slices.Grow(z.block[:0], z.maxBlock)[:z.maxBlock]
		n, err := lz4.UncompressBlockWithDict(z.packed, z.block, z.history)
		if err != nil {
			return errors.New("bad lz4 data")
		}
		data = z.block[:n]
	}
	if z.flags&lz4Independent == 0 {
		kept := z.history[min(len(z.history), max(0, len(z.history)+len(data)-lz4History)):]
		z.history = append(append(z.history[:0], kept...), data[max(0, len(data)-lz4History):]...)
	}
	z.sum.write(data)
	z.left -= uint64(len(data))
	z.unread = data
	return nil
}

func (z *lz4Reader) endFrame() error {
	z.inFrame = false
	if z.flags&lz4HasSize != 0 && z.left != 0 {
		return errors.New("the lz4 data has not the length that it states")
	}
	if z.flags&lz4HasChecksum != 0 {
		if sum, err := z.word(); err != nil || sum != z.sum.value() {
			return cmp.Or(err, errLZ4Checksum)
		}
	}
	return nil
}
