package lanes

import (
	"encoding/binary"
	"math/bits"

	"github.com/huffar/huffar/codec/internal/prefix"
)

// lookupTable maps the next width bits to the code that starts them.
type lookupTable struct {
	// symbol<<8 | length for each value, then room for the last stores.
	pairs  [1<<prefix.MaxLength + spreadStep]uint16
	queues queues
	width  uint
	mean   uint // the length of a code, averaged over all bits, times 2^MaxLength
	scout  scout

	byLength [16][256]uint8 // the symbols, as sort leaves them
}

// spreadStep is the most pairs that any kernel writes at a time.
const spreadStep = 64

// fill builds the table for c.
func (t *lookupTable) fill(c *prefix.Code, woven bool) {
	var counts [16]uint16
	t.sort(&counts, c, woven)
	t.spreadAll(&counts)
}

// sort lists and counts the symbols of each length, in the order of their codes, and
// sets the width and the mean. Lanes need the full width; a plain string gets the
// narrowest that will do, since filling can cost more than its decoding.
func (t *lookupTable) sort(counts *[16]uint16, c *prefix.Code, woven bool) {
	for i, length := range c.Lengths[:c.Size] {
		length %= 16
		t.byLength[length][uint8(counts[length])] = c.Symbols[i]
		counts[length]++
	}
	var width, mean uint
	for length := uint(1); length <= prefix.MaxLength; length++ {
		mean += uint(counts[length]) * length << (prefix.MaxLength - length)
		if counts[length] > 0 {
			width = length
		}
	}
	if woven {
		width = prefix.MaxLength
	}
	t.width, t.mean = width, mean
}

// spreadAll fills in the pairs from what sort has left.
func (t *lookupTable) spreadAll(counts *[16]uint16) {
	at := uint(0)
	for length := uint(1); length <= t.width; length++ {
		at = t.spread(at, t.byLength[length%16][:counts[length%16]], uint64(length), 1<<(t.width-length))
	}
}

// spread gives each of the symbols so many pairs, from at on, and returns their end.
func (t *lookupTable) spread(at uint, symbols []uint8, length uint64, each uint) uint {
	store := func(at uint, four uint64) { // what overshoots is overwritten next
		p := (*[8]uint16)(t.pairs[at%(1<<prefix.MaxLength):])
		p[0], p[1], p[2], p[3] = uint16(four), uint16(four>>16), uint16(four>>32), uint16(four>>48)
		p[4], p[5], p[6], p[7] = uint16(four), uint16(four>>16), uint16(four>>32), uint16(four>>48)
	}
	for _, symbol := range symbols {
		four := (uint64(symbol)<<8 | length) * 0x0001_0001_0001_0001
		store(at, four)
		for done := uint(8); done < each; done += 8 {
			store(at+done, four)
		}
		at += each
	}
	return at
}

// refills says how to top up a queue, by the position of its marker: which of
// the incoming bits to keep, which two bits to flip so that the marker moves,
// and how many bytes that takes.
var refills = func() (r [3][64]uint64) {
	for marker := 63 - maxQueued; marker < 64; marker++ {
		taken := (maxQueued - (63 - marker)) / 8
		moved := marker - 8*taken
		r[refillKeep][marker] = ^(^uint64(0) >> (8 * taken))
		r[refillFlip][marker] = 1<<marker ^ 1<<moved
		r[refillBytes][marker] = uint64(taken)
	}
	return r
}()

const (
	refillKeep = iota
	refillFlip
	refillBytes
)

// pop decodes the symbol at the front of a queue. The table has its full width.
func (t *lookupTable) pop(queue uint64) (uint64, byte) {
	pair := uint32(t.pairs[queue>>(64-prefix.MaxLength)])
	return queue << (pair & 63), byte(pair >> 8)
}

// decodeRounds fills dst, a whole number of rounds, from src[at:], and returns
// where it stopped reading. That is past the end if src is too short.
func (t *lookupTable) decodeRounds(dst, src []byte, at int) int {
	for ; len(dst) > 0 && at <= len(src); dst = dst[roundSymbols:] {
		if len(src)-at >= roundReach+8 {
			at += t.decodeRound((*[roundSymbols]byte)(dst), (*[roundReach + 8]byte)(src[at:]))
			continue
		}
		var padded [roundReach + 8]byte
		copy(padded[:], src[at:])
		at += t.decodeRound((*[roundSymbols]byte)(dst), &padded)
	}
	return at
}

func (t *lookupTable) decodeRound(dst *[roundSymbols]byte, src *[roundReach + 8]byte) int {
	_, _, _ = t.pairs[0], dst[0], src[0] // one check for nil, instead of one for each lane
	var at uint
	for i := 0; i < roundSymbols-3; i += quad {
		queue := t.queues[i/quad]
		marker := bits.TrailingZeros64(queue | emptyQueue)
		next := binary.BigEndian.Uint64(src[at%roundReach:])
		queue ^= next&refills[refillKeep][marker]>>(^marker&63) ^ refills[refillFlip][marker]
		at += uint(refills[refillBytes][marker])
		queue, dst[i] = t.pop(queue)
		queue, dst[i+1] = t.pop(queue)
		queue, dst[i+2] = t.pop(queue)
		t.queues[i/quad], dst[i+3] = t.pop(queue)
	}
	return int(at)
}

func (q *queues) reset() {
	for lane := range q {
		q[lane] = emptyQueue
	}
}
