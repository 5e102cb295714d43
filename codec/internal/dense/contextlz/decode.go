package contextlz

import (
	"errors"
	"math/bits"

	"github.com/huffar/huffar/codec/internal/dense/entropy"
)

var (
	errNoModel = errors.New("a block uses a slot that holds no model (rule D9)")
	errRule    = errors.New("a model has too many bits of context (rule D10)")
	errLength  = errors.New("a match passes the end of its block (rule D11)")
	errOffset  = errors.New("a match starts before the window (rule D12)")
)

// readModel is a model as the decoder holds it.
type readModel struct {
	rules     [mainSets]rule
	selectors [mainSets]selector
	sets      [setCount]entropy.Decoder

	// The sets' tables by context, which saves a lookup.
	tables  [mainSets][maxContexts]*entropy.Table
	offsets [offsetContexts]*entropy.Table
	lows    [offsetClasses]*entropy.Table
}

func (m *readModel) read(r *entropy.Reader) error {
	for set := range m.rules {
		mask := facts(r.Bits(factBits))
		m.rules[set] = rule{mask, -uint8(r.Bits(1))}
		if bits.OnesCount32(uint32(mask)) > maxMaskBits {
			return errRule
		}
		m.selectors[set].set(mask)
	}
	for set, contexts := range contextsOf(&m.rules) {
		if err := m.sets[set].Read(r, contexts, alphabets[set]); err != nil {
			return err
		}
	}
	for set, tables := range [setCount][]*entropy.Table{m.tables[afterMatch][:], m.tables[afterLiteral][:], m.offsets[:], m.lows[:]} {
		for context := range m.sets[set].Map {
			tables[context] = m.sets[set].Table(context)
		}
	}
	return nil
}

// Decoder decodes the blocks of one segment in order. The zero value is ready for use.
type Decoder struct {
	models [slots]*readModel // kept for their memory
	filled [slots]bool

	state  state
	origin int // of the piece in the window

	block Block
}

// Block describes a block.
type Block struct {
	Slot    int
	Defines bool // it brings its model
	Matches int
}

// LastBlock describes the block that was last decoded.
func (d *Decoder) LastBlock() Block { return d.block }

// Reset empties the slots, for another segment.
func (d *Decoder) Reset() { d.filled = [slots]bool{} }

// StartPiece starts a piece at the given place in the window.
func (d *Decoder) StartPiece(origin int) { d.state, d.origin = newState(), origin }

// Decode reads a block into window[start:end], and may spoil the bytes of window
// that follow.
func (d *Decoder) Decode(r *entropy.Reader, window []byte, start, end int) error {
	slot := r.Bits(slotBits)
	d.block = Block{Slot: slot, Defines: r.Bits(1) == 1}
	if d.block.Defines {
		if d.models[slot] == nil {
			d.models[slot] = new(readModel)
		}
		err := d.models[slot].read(r)
		d.filled[slot] = err == nil
		if err != nil {
			return r.Check(err)
		}
	}
	if !d.filled[slot] {
		return r.Check(errNoModel)
	}
	return r.Check(d.steps(r, d.models[slot], window, start, end))
}

// steps decodes a block's steps. Each waits for the one before, through its facts, its
// table and its symbol, so the time goes to that chain and to the cache misses of matches.
func (d *Decoder) steps(r *entropy.Reader, m *readModel, window []byte, at, end int) error {
	src, bit, recent, origin := r.Src, r.Bit, &d.state.recent, d.origin
	f := factsAt(window, origin, at, recent[0], d.state.run)
	set := f.mainSet()
	for {
		word := entropy.Peek(src, bit)
		e := m.table(set, f).Decode(word)
		bit += e.Length()
		// Literals come in runs, in which all but the byte before is known early.
		for offset := int(recent[0]); e.Symbol() < firstRepeat; set = afterLiteral {
			b := uint8(e.Symbol()) + m.rules[set&1].baseOf(f)
			window[at] = b
			at++
			run := min(f>>factRun+1, maxRun)
			if at == end {
				r.Bit, d.state.run = bit, int32(run)
				return nil
			}
			matched, shape := window[at-offset], facts(at-origin)%16|run<<(factRun-factPosition)
			f = facts(matched)<<factMatched | shape<<factPosition
			s := &m.selectors[afterLiteral]
			word = entropy.Peek(src, bit)
			e = m.tables[afterLiteral][(s[1][matched]|s[2][uint8(shape)]|s[0][b])%maxContexts].Decode(word)
			bit += e.Length()
		}

		class := e.Symbol() % lengthClasses
		length := class + 1
		if class >= entropy.PlainClasses {
			base, width := entropy.ClassRange(class)
			length = int(1 + base + entropy.Top(word<<e.Length(), width))
			bit += width
		}
		if e.Symbol() >= firstMatch {
			bit = m.readOffset(src, bit, class, recent)
		}
		offset := int(recent[0])
		if offset > at {
			r.Bit = bit
			return errOffset
		}
		if length > end-at {
			r.Bit = bit
			return errLength
		}
		d.block.Matches++
		if offset >= 16 && length <= 16 && at+16 <= len(window) {
			*(*[16]byte)(window[at : at+16]) = [16]byte(window[at-offset : at-offset+16])
		} else {
			copyMatch(window, at, offset, length)
		}
		at += length
		if at == end {
			r.Bit, d.state.run = bit, 0
			return nil
		}
		// The byte before is taken from the match's source, so as not to wait for its copy.
		from := window[at-offset-1 : at-offset+1]
		f, set = facts(from[0])|facts(from[1])<<factMatched|facts(at-origin)%16<<factPosition, afterMatch
	}
}

func (m *readModel) table(set int, f facts) *entropy.Table {
	return m.tables[set&1][uint(m.selectors[set&1].context(f))%maxContexts]
}

// readOffset puts a match's offset at the front of recent, and returns the next bit.
func (m *readModel) readOffset(src []byte, bit uint, lengthClass int, recent *history) uint {
	word := entropy.Peek(src, bit) // a symbol, 19 bits and another symbol are 49 bits at most
	e := m.offsets[uint(offsetContext(lengthClass))%offsetContexts].Decode(word)
	bit += e.Length()
	if e.Symbol() < firstNew {
		recent.use(recent[e.Symbol()+1])
		return bit
	}
	word <<= e.Length()
	class := e.Symbol() - firstNew
	offset, width := entropy.ClassRange(class)
	if width >= lowBits {
		width -= lowBits
		e = m.lows[class].Decode(word << (width & 63))
		offset += entropy.Top(word, width)<<lowBits + uint32(e.Symbol())
		bit += e.Length()
	} else {
		offset += entropy.Top(word, width)
	}
	*recent = history{int32(offset + 1), recent[0], recent[1], recent[2], recent[3], recent[4], recent[5], recent[6]}
	return bit + width
}

// copyMatch may write up to 15 bytes past the match, where the window has them.
func copyMatch(window []byte, at, offset, length int) {
	from, end := at-offset, at+length
	if offset >= 16 && length <= 256 && end+16 <= len(window) {
		for ; at < end; at, from = at+16, from+16 {
			*(*[16]byte)(window[at:]) = [16]byte(window[from:])
		}
		return
	}
	if length <= 16 {
		for ; at < end; at, from = at+1, from+1 {
			window[at] = window[from]
		}
	}
	for at < end {
		at += copy(window[at:end], window[from:at])
	}
}
