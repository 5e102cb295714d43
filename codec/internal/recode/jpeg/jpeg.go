// Package jpeg recodes JPEG files with better Huffman tables, and restores them bit
// for bit. spec/jpeg.md defines the coded form.
//
// Encode decodes the scans to their quantized coefficients (scan_read.go), and
// turns each block into symbols (body_write.go) whose contexts come from the blocks
// around it (model.go, context.go). It then fits tables to those (tables.go).
// Decode goes the other way (body_read.go, scan_write.go). In both, all scans of a
// progressive file advance together, so only one row of MCUs is ever in memory.
//
// Whatever Decode computes is part of the format, and testdata/jpeg pins it. The
// choice of tables is free.
package jpeg

import (
	"errors"
	"sync"

	"github.com/huffar/huffar/codec/internal/dense/entropy"
	"github.com/huffar/huffar/codec/internal/recode/jpeg/markers"
	"github.com/huffar/huffar/internal/hugepages"
)

const (
	// MaxLength is the most bytes that a recoded JPEG has.
	MaxLength = 1 << 27

	// blocksPerByte bounds the work for each byte of a JPEG. A block takes a bit at least.
	blocksPerByte = 8
)

var (
	errTooLarge = errors.New("JPEG is too long, or has more blocks than its length allows (rule J6)")
	errNoCode   = errors.New("a JPEG table has no code for a symbol of its scan (rule J9)")
	errLength   = errors.New("restored JPEG does not have the stated length (rule J10)")
)

// Length returns the length of the JPEG that src starts with, through its EOI
// marker, without decoding it. It returns len(src) and false if src ends first, and
// 0 and false if src does not start with a JPEG of a kind that Encode takes.
func Length(src []byte) (n int, complete bool) {
	var l markers.Layout
	switch err := l.Parse(src); {
	case err == nil:
		return l.Length, true
	case errors.Is(err, markers.ErrCutOff):
		return len(src), false
	}
	return 0, false
}

// Encode appends the coded form of the JPEG that src starts with to dst, and
// returns the JPEG's length. If that is no JPEG of a kind that can be recoded, or
// if little would be gained, it returns dst, 0 and false.
//
// The caller must Decode the result and compare it with src[:used]. Encode does not
// detect every way in which a damaged or unusual scan differs from the one that
// Decode writes.
func Encode(dst, src []byte) (out []byte, used int, ok bool) {
	e := encoders.Get().(*encoder)
	defer encoders.Put(e)
	out, ok = e.encode(dst, src[:min(len(src), MaxLength)])
	if !ok || len(out)-len(dst) > e.Length-e.Length/minGain {
		return dst, 0, false
	}
	return out, e.Length, true
}

// Decode restores the JPEG whose coded form is src. It must fill dst exactly.
func Decode(dst, src []byte) error {
	d := decoders.Get().(*decoder)
	defer decoders.Put(d)
	return d.decode(dst, src)
}

var (
	encoders = sync.Pool{New: func() any { return new(encoder) }}
	decoders = sync.Pool{New: func() any { return new(decoder) }}
)

// setGroups returns how many sets of each kind the body has.
func setGroups(l *markers.Layout) int { return min(len(l.Components), 2) }

type encoder struct {
	markers.Layout
	blocks    strip
	unstuffed []byte
	readers   [markers.MaxScans]scanReader
	body      bodyWriter
	tables    tables

	tokenMemory []token
}

func (e *encoder) encode(dst, src []byte) ([]byte, bool) {
	if e.Parse(src) != nil || e.BlockCount() > blocksPerByte*e.Length || !e.tokenize(src) {
		return nil, false
	}
	at := 0
	for i := range e.Scans {
		dst = append(dst, src[at:e.Scans[i].Start]...)
		at = e.readers[i].finish(src)
	}
	w := entropy.NewWriter(append(dst, src[at:e.Length]...))
	for i := range e.Scans {
		e.readers[i].write(w)
	}
	tokenBytes := (e.tables.writeSets(w, e.body.tokens, setGroups(&e.Layout)) + 7) / 8
	return e.tables.appendTokens(w.Bytes(nil), e.body.tokens, int(tokenBytes)), true
}

// minGain is the inverse of the share of its length that a JPEG must lose. Less is
// not worth the time that restoring takes.
const minGain = 50

// tokenize reads all scans into the tokens of the body.
func (e *encoder) tokenize(src []byte) bool {
	// The buffer must not move, as the readers keep parts of it.
	e.unstuffed = resized(e.unstuffed, e.Length+2*blockSlack)[:0]
	for i := range e.Scans {
		s, start := &e.Scans[i], len(e.unstuffed)
		e.unstuffed = appendUnstuffed(e.unstuffed, src[s.Start:s.End])
		e.readers[i].reset(s, e.unstuffed[start:cap(e.unstuffed)], len(e.unstuffed)-start)
	}
	clear(e.unstuffed[len(e.unstuffed):][:2*blockSlack]) // what is refused must not depend on earlier files
	e.blocks.resize(&e.Layout)
	e.body.reset(&e.Layout)
	// Photos have about two tokens for each byte. What has far more is mostly empty
	// blocks, which take two bits or more in a body.
	room := int(min(4*int64(e.Length), maxBlockTokens*int64(e.BlockCount()))) + len(blockTokens{})
	e.tokenMemory = hugepages.Resize(e.tokenMemory, room)
	e.body.tokens = e.tokenMemory[:0:room]
	for row := range e.MCURows {
		e.blocks.empty(&e.Layout)
		for i := range e.Scans {
			if !walk(&e.Scans[i], &e.Layout, row, &e.blocks, &e.readers[i]) {
				return false
			}
		}
		if !e.body.walk(&e.Layout, row, &e.blocks, e.body.addRow) {
			return false
		}
	}
	return true
}

type decoder struct {
	markers.Layout
	blocks  strip
	writers [markers.MaxScans]scanWriter
	body    bodyReader
}

func (d *decoder) decode(dst, src []byte) error {
	if err := d.Parse(src); err != nil {
		return err
	}
	if len(dst) > MaxLength || d.BlockCount() > blocksPerByte*len(dst) {
		return errTooLarge
	}
	if err := d.readHead(src[d.Length:], len(dst)); err != nil {
		return d.body.Check(err)
	}
	if err := d.body.Check(d.writeScans(len(dst) - d.Length)); err != nil {
		return err
	}
	if err := d.body.End(); err != nil {
		return err
	}
	at := 0
	for i := range d.Scans {
		dst = dst[copy(dst, src[at:d.Scans[i].Start]):]
		dst = dst[copy(dst, d.writers[i].out):]
		at = d.Scans[i].Start
	}
	copy(dst, src[at:d.Length])
	return nil
}

// readHead reads what precedes the blocks in the body of a JPEG of the given length.
func (d *decoder) readHead(body []byte, length int) error {
	d.body.Reader = entropy.Reader{Src: body}
	allowed := length / 2
	for i := range d.Scans {
		if err := d.writers[i].read(&d.body.Reader, &allowed); err != nil {
			return err
		}
		d.writers[i].reset(&d.Scans[i])
	}
	if err := d.body.readSets(&d.body.Reader, setGroups(&d.Layout)); err != nil {
		return err
	}
	_, err := d.body.Bytes(0)
	return err
}

// writeScans reads the blocks, and writes the scans. Those must take size bytes.
func (d *decoder) writeScans(size int) error {
	d.blocks.resize(&d.Layout)
	d.body.reset(&d.Layout)
	written := 0
	for row := range d.MCURows {
		if !d.body.walk(&d.Layout, row, &d.blocks, d.body.readRow) {
			return errRun
		}
		if err := d.body.Check(nil); err != nil {
			return err
		}
		written = 0
		for i := range d.Scans {
			w := &d.writers[i]
			walk(&d.Scans[i], &d.Layout, row, &d.blocks, w)
			if row == d.MCURows-1 {
				w.finish()
			}
			if w.failed {
				return errNoCode
			}
			if written += len(w.out); written > size {
				return errLength
			}
		}
	}
	if written != size {
		return errLength
	}
	return nil
}
