package lzma

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"slices"
)

// A chunk is LZMA2's unit: up to 64 KiB that are stored, or that decode to up to 2 MiB.
type chunk struct {
	data          []byte // of an LZMA chunk, and then inputMargin bytes of padding
	stored        bool
	hasDictionary bool
	hasProperties bool
	consumed      int64 // of the input, by the whole stream
}

// ResetLZMA2 starts on an LZMA2 stream.
func (r *Reader) ResetLZMA2(in *bufio.Reader, dictionary int) {
	r.start(in, dictionary)
	r.isLZMA2 = true
}

// Consumed returns how many bytes of an LZMA2 stream have been read.
func (r *Reader) Consumed() int64 { return r.chunk.consumed }

// DictionarySize decodes LZMA2's property. It returns 0 if that is invalid.
func DictionarySize(property byte) int64 {
	if property > 40 {
		return 0
	}
	return int64(2|property&1) << (property/2 + 11)
}

func (r *Reader) readFull(p []byte) error {
	r.chunk.consumed += int64(len(p))
	_, err := io.ReadFull(r.in, p)
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}

func (r *Reader) stepLZMA2() error {
	if r.left == 0 {
		return r.startChunk()
	}
	start := r.pos
	if r.chunk.stored {
		end := r.limit()
		if err := r.readFull(r.window[start:end]); err != nil {
			return err
		}
		r.pos = end
		r.left -= int64(end - start)
		return nil
	}
	err := r.decode(r.chunk.data, r.limit())
	r.left -= int64(r.pos - start)
	size := len(r.chunk.data) - inputMargin
	if err != nil || r.coder.next > size || r.left == 0 && (r.coder.next != size || r.coder.code != 0 || r.pending > 0) {
		r.pos = start
		return errData
	}
	return nil
}

func (r *Reader) startChunk() error {
	const (
		storedAfterReset, stored                           = 1, 2
		packed, resetsState, setsProperties, resetsHistory = 0x80, 0xa0, 0xc0, 0xe0
	)
	c := &r.chunk
	var header [6]byte
	if err := r.readFull(header[:1]); err != nil {
		return err
	}
	control := header[0]
	length := 3
	switch {
	case control == 0:
		return io.EOF
	case control >= setsProperties:
		length = 6
	case control >= packed:
		length = 5
	case control > stored:
		return errData
	}
	if control == storedAfterReset || control >= resetsHistory {
		r.pos = 0
		r.read = 0
		r.wrapped = false
		c.hasDictionary = true
		c.hasProperties = false
	}
	if err := r.readFull(header[1:length]); err != nil {
		return err
	}
	r.left = int64(binary.BigEndian.Uint16(header[1:])) + 1
	c.stored = control < packed
	switch {
	case !c.hasDictionary:
		return errData
	case c.stored:
		return nil
	case control >= setsProperties:
		if err := r.setProperties(header[5]); err != nil || r.lc+r.lp > 4 {
			return errProperties
		}
		c.hasProperties = true
	case !c.hasProperties:
		return errData
	case control >= resetsState:
		r.resetModel()
	}
	r.left += int64(control&0x1f) << 16
	size := int(binary.BigEndian.Uint16(header[3:])) + 1
	c.data = slices.Grow(c.data[:0], size+inputMargin)[:size+inputMargin]
	if err := r.readFull(c.data[:size]); err != nil {
		return err
	}
	return r.coder.start(c.data)
}
