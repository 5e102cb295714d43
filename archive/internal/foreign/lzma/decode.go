package lzma

import (
	"io"
	"math"
	"slices"
)

// The states remember the kinds of the latest symbols. Those below this come after a literal.
const firstMatchState, states = 7, 12

var stateAfterLiteral = [16]uint8{0, 0, 0, 0, 1, 2, 3, 4, 5, 6, 4, 5}

type model struct {
	lc, lp, pb uint // the bits of context: of the last byte, and of the position for literals and for the rest
	state      uint8
	distances  [4]uint32 // the latest, less one

	literals                      []probability // 0x300 for each context
	isMatch, isLongRepeat         [states][16]probability
	isRepeat, notFirst, notSecond [states]probability
	notThird                      [states]probability
	slots                         [4][64]probability
	lowBits                       [128]probability
	aligned                       [16]probability
	matchLengths, repeatLengths   lengths
}

type lengths struct {
	notShort, notMedium probability
	short, medium       [16][8]probability
	long                [256]probability
}

func (m *model) setProperties(b byte) error {
	if b >= 9*5*5 {
		return errProperties
	}
	m.lc = uint(b % 9)
	m.lp = uint(b / 9 % 5)
	m.pb = uint(b / 45)
	m.resetModel()
	return nil
}

func (m *model) resetModel() {
	fill := func(tables ...[]probability) {
		for _, table := range tables {
			for i := range table {
				table[i] = even
			}
		}
	}
	count := 0x300 << (m.lc + m.lp)
	m.literals = slices.Grow(m.literals[:0], count)[:count]
	m.state = 0
	m.distances = [4]uint32{}
	fill(m.literals, m.isRepeat[:], m.notFirst[:], m.notSecond[:], m.notThird[:], m.lowBits[:], m.aligned[:])
	for i := range states {
		fill(m.isMatch[i][:], m.isLongRepeat[i][:], m.slots[i%4][:])
	}
	for _, l := range []*lengths{&m.matchLengths, &m.repeatLengths} {
		l.notShort = even
		l.notMedium = even
		fill(l.long[:])
		for i := range 16 {
			fill(l.short[i][:], l.medium[i][:])
		}
	}
}

// decode fills the window up to limit, while in has inputMargin bytes left. It returns io.EOF at an end marker.
func (r *Reader) decode(in []byte, limit int) error {
	c := r.coder
	r.copyMatch(limit)
	for r.pos < limit && c.next <= len(in)-inputMargin {
		phase := uint(r.pos) & (1<<r.pb - 1) & 15
		state := r.state
		var bit bool
		c, bit = c.flag(&r.isMatch[state][phase])
		c = c.normalize(in)
		if !bit {
			c = r.literal(c, in)
			continue
		}

		afterMatch := state >= firstMatchState
		c, bit = c.flag(&r.isRepeat[state])
		c = c.normalize(in)
		if bit {
			c = r.repeat(c, in, phase)
		} else {
			r.state = choose(afterMatch, 10, 7)
			c, r.pending = r.matchLengths.decode(c, in, phase)
			c = r.newDistance(c, in)
		}
		if distance := uint(r.distances[0]); distance >= uint(r.pos) && (!r.wrapped || distance >= uint(len(r.window))) {
			r.coder = c
			r.pending = 0
			if !bit && r.distances[0] == math.MaxUint32 {
				return io.EOF
			}
			return errData
		}
		r.copyMatch(limit)
	}
	r.coder = c
	return nil
}

func choose(condition bool, ifTrue, ifFalse uint8) uint8 {
	if condition {
		return ifTrue
	}
	return ifFalse
}

// back returns the position in the window that lies distance+1 bytes before pos.
func (r *Reader) back(distance uint32) int {
	i := r.pos - int(distance) - 1
	if i < 0 {
		i += len(r.window)
	}
	return i
}

func (r *Reader) literal(c coder, in []byte) coder {
	var previous, symbol uint
	if r.pos > 0 || r.wrapped {
		previous = uint(r.window[r.back(0)])
	}
	context := uint(r.pos)&(1<<r.lp-1)<<r.lc | previous>>(8-r.lc)
	probs := (*[0x300]probability)(r.literals[0x300*context:])
	if r.state < firstMatchState {
		c, symbol = c.tree(in, probs[:0x100])
	} else {
		c, symbol = c.matchedLiteral(in, probs, uint32(r.window[r.back(r.distances[0])]))
	}
	r.window[r.pos] = byte(symbol)
	r.pos++
	r.state = stateAfterLiteral[r.state&15]
	return c
}

// repeat decodes a match at one of the four latest distances, and moves that to the front.
func (r *Reader) repeat(c coder, in []byte, phase uint) coder {
	state := r.state
	d := &r.distances
	c, bit := c.flag(&r.notFirst[state])
	c = c.normalize(in)
	if !bit {
		c, bit = c.flag(&r.isLongRepeat[state][phase])
		c = c.normalize(in)
		if !bit {
			r.state = choose(state >= firstMatchState, 11, 9)
			r.pending = 1
			return c
		}
	} else if c, bit = c.flag(&r.notSecond[state]); !bit {
		c = c.normalize(in)
		d[0], d[1] = d[1], d[0]
	} else if c, bit = c.normalize(in).flag(&r.notThird[state]); !bit {
		c = c.normalize(in)
		*d = [4]uint32{d[2], d[0], d[1], d[3]}
	} else {
		c = c.normalize(in)
		*d = [4]uint32{d[3], d[0], d[1], d[2]}
	}
	r.state = choose(state >= firstMatchState, 11, 8)
	c, r.pending = r.repeatLengths.decode(c, in, phase)
	return c
}

func (l *lengths) decode(c coder, in []byte, phase uint) (coder, int) {
	probs := l.short[phase&15][:]
	base := 2
	c, bit := c.flag(&l.notShort)
	if bit {
		probs = l.medium[phase&15][:]
		base = 10
		if c, bit = c.normalize(in).flag(&l.notMedium); bit {
			probs = l.long[:]
			base = 18
		}
	}
	c, symbol := c.normalize(in).tree(in, probs)
	return c, base + int(symbol)
}

// newDistance decodes a slot, which gives a distance's top two bits and its width, and then the lower bits.
func (r *Reader) newDistance(c coder, in []byte) coder {
	const firstSlotWithBits, firstDirectSlot = 4, 14
	c, slot := c.tree(in, r.slots[min(r.pending-2, 3)][:])
	distance := uint32(slot)
	if slot >= firstSlotWithBits {
		count := slot/2 - 1
		distance = uint32(2|slot&1) << count
		var high, low uint32
		if slot < firstDirectSlot {
			c, low = c.reverseTree(in, r.lowBits[distance-uint32(slot):], count)
		} else {
			c, high = c.direct(in, count-4)
			c, low = c.reverseTree(in, r.aligned[:], 4)
		}
		distance += high<<4 + low
	}
	d := &r.distances
	*d = [4]uint32{distance, d[0], d[1], d[2]}
	return c
}

// copyMatch copies as much of the pending match as fits below limit.
func (r *Reader) copyMatch(limit int) {
	for n := min(r.pending, limit-r.pos); n > 0; {
		from := r.back(r.distances[0])
		// One copy stops at the end of the ring, and where it would read its own output.
		step := min(n, len(r.window)-from, int(r.distances[0])+1)
		if step < n && from < r.pos {
			to := r.window[r.pos : r.pos+n]
			for done := copy(to, r.window[from:r.pos]); done < n; {
				done += copy(to[done:], to[:done])
			}
			step = n
		} else {
			copy(r.window[r.pos:r.pos+step], r.window[from:])
		}
		r.pos += step
		r.pending -= step
		n -= step
	}
}
