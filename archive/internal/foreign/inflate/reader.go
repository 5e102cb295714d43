// Package inflate decodes DEFLATE (RFC 1951), zip's Deflate64, and gzip (RFC 1952).
//
// Deflate64, which Go's libraries lack, differs in three codes: length 285 takes
// 16 extra bits, and distances 30 and 31 reach back 64 KiB. So one decoder serves
// both. It keeps its input, window and tables in arrays of one struct, which
// lets the inner loop work on whole words from a single base register.
package inflate

import (
	"encoding/binary"
	"errors"
	"io"
)

// A CorruptError names the rule that a stream breaks.
type CorruptError string

func (e CorruptError) Error() string { return "bad deflate data: " + string(e) }

const (
	historySize = 64 << 10
	maxMatch    = 3 + 1<<16 - 1

	// Decoding pauses once the window is filled to here. The last step may add
	// two literals and a match, whose copy may run up to 31 bytes over.
	windowFull = historySize + 192<<10
	windowSize = windowFull + 2 + maxMatch + 31

	inputSize = 64 << 10
	// One step of decodeSymbols takes at most 2×11 + 31 + 29 bits, which is 11
	// bytes. Its bit buffer runs up to 8 bytes ahead, and a refill loads 8 more.
	inputMargin = 32
)

// A step is what comes next in the stream.
type step uint8

const (
	atHeader step = iota
	inStored
	inCoded
)

// A Reader decodes one stream after another. It reads ahead of the stream's end.
type Reader struct {
	src    io.Reader
	srcErr error // what src returned last; after that, input is padded with zeros
	bitPos int   // of the next bit in input; beyond inEnd only if the stream is cut off
	inEnd  int

	deflate64 bool
	next      step
	final     bool // the present block is the last
	stored    int  // bytes left in a stored block
	fixed     bool // the tables hold the fixed codes
	err       error

	// window[:written] is the history, of which window[read:] is yet to be returned.
	read, written int

	literals  [literalTableSize]tableEntry
	distances [distanceTableSize]tableEntry
	input     [inputSize + inputMargin]byte
	window    [windowSize]byte
}

// Reset starts on the stream in src. The zero Reader needs it before use.
func (r *Reader) Reset(src io.Reader, deflate64 bool) {
	r.src, r.srcErr, r.bitPos, r.inEnd = src, nil, 0, 0
	r.fixed = r.fixed && deflate64 == r.deflate64
	r.deflate64 = deflate64
	r.restart()
}

// restart expects a new stream at the present place in the input.
func (r *Reader) restart() {
	r.next, r.final, r.err, r.read, r.written = atHeader, false, nil, 0, 0
}

// Read returns io.ErrUnexpectedEOF if the input ends before the stream does.
func (r *Reader) Read(p []byte) (int, error) {
	for r.read == r.written {
		if r.err != nil {
			return 0, r.err
		}
		if r.written >= windowFull {
			r.written = copy(r.window[:], r.window[r.written-historySize:r.written])
			r.read = r.written
		}
		r.err = r.decode()
	}
	n := copy(p, r.window[r.read:r.written])
	r.read += n
	return n, nil
}

// decode adds to the window until it is full, or until it has something and
// more would mean waiting for input.
func (r *Reader) decode() (err error) {
	for err == nil && r.written < windowFull {
		if r.written > r.read && r.srcErr == nil && r.buffered() < inputMargin {
			return nil
		}
		switch {
		case r.next == inCoded:
			err = r.decodeCoded()
		case r.next == inStored:
			err = r.copyStored()
		case r.final:
			return io.EOF
		default:
			err = r.readBlockHeader()
		}
	}
	return err
}

// buffered counts the bytes of input that have unread bits.
func (r *Reader) buffered() int { return r.inEnd - r.bitPos/8 }

// need makes n bytes available, unless the input ends first.
func (r *Reader) need(n int) {
	if r.buffered() >= n || r.srcErr != nil {
		return
	}
	r.inEnd = copy(r.input[:], r.input[r.bitPos/8:r.inEnd])
	r.bitPos %= 8
	for r.inEnd < n && r.srcErr == nil {
		var got int
		got, r.srcErr = r.src.Read(r.input[r.inEnd:inputSize])
		r.inEnd += got
	}
	if r.srcErr != nil {
		clear(r.input[r.inEnd:][:inputMargin])
	}
}

func (r *Reader) overran() bool { return r.bitPos > 8*r.inEnd }

// cutOff is the error for input that ends too soon.
func (r *Reader) cutOff() error {
	if errors.Is(r.srcErr, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return r.srcErr
}

// peek returns at least 25 of the next bits. Past the end they are zeros.
func (r *Reader) peek() uint32 {
	r.need(4)
	return binary.LittleEndian.Uint32(r.input[min(r.bitPos/8, r.inEnd):]) >> (r.bitPos % 8)
}

// take consumes up to 25 bits. The caller checks overran before it trusts them.
func (r *Reader) take(bits int) int {
	value := r.peek() & (1<<bits - 1)
	r.bitPos += bits
	return int(value)
}

func (r *Reader) alignToByte() { r.bitPos = (r.bitPos + 7) &^ 7 }

func (r *Reader) copyStored() error {
	if r.stored > 0 {
		r.need(1)
		n := min(r.stored, r.buffered(), windowFull-r.written)
		if n == 0 {
			return r.cutOff()
		}
		copy(r.window[r.written:], r.input[r.bitPos/8:][:n])
		r.written, r.stored, r.bitPos = r.written+n, r.stored-n, r.bitPos+8*n
	}
	if r.stored == 0 {
		r.next = atHeader
	}
	return nil
}

func (r *Reader) decodeCoded() error {
	r.need(inputMargin)
	if r.buffered() >= inputMargin {
		return r.decodeSymbols(r.inEnd - inputMargin)
	}
	// At the end of the input, go step by step, and drop what came of the padding.
	before := r.written
	err := r.decodeSymbols(0)
	if r.overran() {
		r.written = before
		return r.cutOff()
	}
	return err
}
