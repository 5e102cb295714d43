package filter

import (
	"bufio"
	"io"
	"math"
)

// bcj2 joins the four streams of 7-Zip's second filter for x86: the code, the targets
// of calls, those of jumps, and range-coded bits that say which opcodes had theirs moved.
type bcj2 struct {
	code, calls, jumps, choices *bufio.Reader

	probs       [2 + 256]uint16
	width, bits uint32
	previous    byte
	isBranch    bool // previous is an opcode whose choice is yet to be read
	context     int  // of that choice
	pos         uint32
	target      []byte // yet to be returned
	targetBytes [4]byte
}

// NewBCJ2Reader undoes BCJ2. The caller must read no more than the output's size.
func NewBCJ2Reader(code, calls, jumps, choices io.Reader) io.Reader {
	d := &bcj2{code: bufio.NewReader(code), calls: bufio.NewReader(calls), jumps: bufio.NewReader(jumps), choices: bufio.NewReader(choices)}
	for i := range d.probs {
		d.probs[i] = 1024
	}
	return d
}

func (d *bcj2) Read(p []byte) (n int, err error) {
	for ; n < len(p); n++ {
		if d.isBranch {
			if err := d.readTarget(); err != nil {
				return n, err
			}
		}
		if len(d.target) > 0 {
			p[n] = d.target[0]
			d.target = d.target[1:]
		} else if p[n], err = d.code.ReadByte(); err != nil {
			return n, err
		} else {
			d.noteOpcode(p[n])
		}
		d.previous = p[n]
		d.pos++
	}
	return n, nil
}

func (d *bcj2) noteOpcode(b byte) {
	d.isBranch = true
	switch {
	case b == 0xe8:
		d.context = 2 + int(d.previous)
	case b == 0xe9:
		d.context = 1
	case d.previous == 0x0f && b&0xf0 == 0x80:
		d.context = 0
	default:
		d.isBranch = false
	}
}

func (d *bcj2) readTarget() error {
	d.isBranch = false
	if d.width == 0 {
		var first [5]byte
		if _, err := io.ReadFull(d.choices, first[:]); err != nil {
			return err
		}
		d.width = math.MaxUint32
		d.bits = be.Uint32(first[1:])
	} else if d.width < 1<<24 {
		b, err := d.choices.ReadByte()
		if err != nil {
			return err
		}
		d.width <<= 8
		d.bits = d.bits<<8 | uint32(b)
	}
	p := &d.probs[d.context]
	bound := d.width >> 11 * uint32(*p)
	if d.bits < bound {
		d.width = bound
		*p += (2048 - *p) >> 5
		return nil
	}
	d.width -= bound
	d.bits -= bound
	*p -= *p >> 5
	from := d.jumps
	if d.context >= 2 {
		from = d.calls
	}
	d.target = d.targetBytes[:]
	_, err := io.ReadFull(from, d.target)
	le.PutUint32(d.target, be.Uint32(d.target)-d.pos-4)
	return err
}
