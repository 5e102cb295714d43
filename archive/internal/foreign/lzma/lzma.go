// Package lzma decodes LZMA and LZMA2, as xz, lzip, zip and 7z hold them.
//
// It takes from its input exactly the bytes of a stream, so that a container can go
// on from there, and its caller sets the dictionary's size, and so its memory.
package lzma

import (
	"bufio"
	"cmp"
	"errors"
	"io"
)

// Errors for data that breaks the format.
var (
	errProperties = errors.New("bad LZMA properties")
	errData       = errors.New("bad LZMA data")
)

const (
	inputMargin = 32        // no symbol takes more bytes
	maxStep     = 256 << 10 // of output, before it is returned
)

// A Reader decodes one stream after another, and reuses its buffers.
type Reader struct {
	in  *bufio.Reader
	err error
	model
	coder coder

	// window is a ring whose length is a multiple of 16, so that pos has the low bits of the position in the stream.
	window  []byte
	pos     int
	read    int   // window[read:pos] is yet to be returned
	wrapped bool  // all of window is history
	pending int   // what is left to copy of a match
	left    int64 // of the stream or the LZMA2 chunk; negative if an end marker ends it

	isLZMA2 bool
	chunk   chunk
}

// Reset starts on an LZMA stream of size bytes. If that is negative, it has an end marker.
func (r *Reader) Reset(in *bufio.Reader, properties byte, dictionary int, size int64) {
	r.start(in, dictionary)
	r.left = size
	var first [5]byte
	if _, r.err = io.ReadFull(in, first[:]); r.err == nil {
		r.err = cmp.Or(r.setProperties(properties), r.coder.start(first[:]))
	} else if errors.Is(r.err, io.EOF) {
		r.err = io.ErrUnexpectedEOF
	}
}

func (r *Reader) start(in *bufio.Reader, dictionary int) {
	size := (max(dictionary, 4096) + 15) &^ 15
	if cap(r.window) < size {
		r.window = nil // lets the old one go first
		r.window = make([]byte, size)
	}
	*r = Reader{in: in, window: r.window[:size], model: model{literals: r.literals}, chunk: chunk{data: r.chunk.data}}
}

func (r *Reader) Read(p []byte) (int, error) {
	for r.read == r.pos {
		if r.err != nil {
			return 0, r.err
		}
		if r.pos == len(r.window) {
			r.pos = 0
			r.read = 0
			r.wrapped = true
		}
		if r.isLZMA2 {
			r.err = r.stepLZMA2()
		} else {
			r.err = r.step()
		}
	}
	n := copy(p, r.window[r.read:r.pos])
	r.read += n
	return n, nil
}

// limit returns how far the next step may fill the window.
func (r *Reader) limit() int {
	n := int64(min(len(r.window)-r.pos, maxStep))
	if r.left >= 0 {
		n = min(n, r.left)
	}
	return r.pos + int(n)
}

// step decodes from what the input has buffered.
func (r *Reader) step() error {
	if r.left == 0 {
		return io.EOF
	}
	_, readErr := r.in.Peek(inputMargin)
	in, _ := r.in.Peek(r.in.Buffered())
	available := len(in)
	if available < inputMargin { // then one symbol is decoded at a time
		in = append(make([]byte, 0, inputMargin), in...)[:inputMargin]
	}
	start := r.pos
	r.coder.next = 0
	err := r.decode(in, r.limit())
	if r.coder.next > available {
		r.pos = start
		if errors.Is(readErr, io.EOF) {
			return io.ErrUnexpectedEOF
		}
		return readErr
	}
	_, _ = r.in.Discard(r.coder.next) // it has been peeked
	if r.left > 0 {
		r.left -= int64(r.pos - start)
	}
	if errors.Is(err, io.EOF) && (r.left > 0 || r.coder.code != 0) {
		return errData
	}
	return err
}
