package lanes

import (
	"encoding/binary"
	"slices"

	"github.com/huffar/huffar/codec/internal/prefix"
)

// Encoder writes streams. The zero value is ready for use.
type Encoder struct {
	kernels encodeKernels
	weaver  weaver
	counter prefix.Counter
	builder prefix.Builder
	code    prefix.Code
	head    [prefix.MaxTableBytes + 1 + prefix.WriteSlack]byte
}

// Append appends the stream for src, of at most MaxSymbols bytes, to dst. The
// stream does not hold len(src), and is at most one byte longer than src. Append
// may write anywhere in the spare capacity of dst, which must not overlap src.
func (e *Encoder) Append(dst, src []byte) []byte {
	var none int
	return e.AppendQuick(dst, src, &none)
}

// worthwhile is the fewest bytes saved that pay for the time that a table takes.
const worthwhile = 20

// AppendQuick is Append, but leaves a stream raw if its code would save less than is
// worthwhile. The bytes that this costs are taken from allowance, which never goes below 0.
func (e *Encoder) AppendQuick(dst, src []byte, allowance *int) []byte {
	if len(src) <= maxBare {
		return append(dst, src...)
	}
	codeBits := uint(e.builder.Build(&e.code, e.counter.Count(src)))
	if e.code.Size == 1 {
		return append(dst, byte(Single), src[0])
	}
	w := e.code.WriteTable(e.head[:])
	headBits := w.Bit
	if len(src) >= minWoven {
		headBits = (headBits + heldBackBits + 7) &^ 7
	}
	size := int(headBits+codeBits+7) / 8
	if loss := len(src) + 1 - size; loss <= min(*allowance, worthwhile-1) {
		*allowance -= max(loss, 0)
		return append(append(dst, byte(Raw)), src...)
	}

	dst = slices.Grow(dst, size+prefix.WriteSlack)
	out := dst[len(dst):][:size+prefix.WriteSlack]
	e.code.Assign(&e.weaver.words)
	if len(src) < minWoven {
		copy(out, e.head[:w.Bit/8])
		e.writePlain(out, w, src)
	} else {
		rounds, plainBits := e.weaver.split(src)
		w.Put(e.head[:], uint64(len(src)/roundSymbols-rounds), heldBackBits)
		body := out[copy(out, e.head[:headBits/8]):]
		wovenBits := codeBits - plainBits
		e.writePlain(body, prefix.Writer{Bit: wovenBits}, src[rounds*roundSymbols:])
		if rounds > 0 {
			e.weave(body, src[:rounds*roundSymbols], wovenBits)
		}
	}
	return dst[:len(dst)+size]
}

// split returns how many rounds to weave, and the bits of the symbols after them.
// Those and the last round must be enough to fill every queue.
func (l *weaver) split(src []byte) (rounds int, plainBits uint) {
	rounds = len(src) / roundSymbols
	plainBits = l.measure(src[rounds*roundSymbols:])
	for ; rounds > 0; rounds-- {
		last := l.measure(src[(rounds-1)*roundSymbols:][:roundSymbols])
		if last+plainBits >= laneCount*maxQueued {
			break
		}
		plainBits += last
	}
	return rounds, plainBits
}

// weave writes the rounds for src, whose codes take wovenBits. The plain string
// already lies in body after that many bits. Its start moves into the lanes, as
// what they have queued at the end, and the rest is then just where it belongs.
func (e *Encoder) weave(body, src []byte, wovenBits uint) {
	earlier, last := src[:len(src)-roundSymbols], (*[roundSymbols]byte)(src[len(src)-roundSymbols:])
	var laneBits [roundSymbols]uint8
	e.sumLengths(&laneBits, earlier)
	bit := wovenBits
	for lane := range laneCount {
		// A lane takes whole bytes, so what it has used and queued is a multiple of 8.
		sums := laneBits[lane*quad:][:quad]
		excess := uint(-(sums[0] + sums[1] + sums[2] + sums[3] + minQueued) % 8)
		ahead, n := e.weaver.prepend(prefix.Peek(body, bit/8)<<(bit%8), (*[quad]byte)(last[lane*quad:]))
		e.weaver.ahead[lane], e.weaver.excess[lane] = ahead, uint64(excess)
		bit += minQueued + excess - n
	}
	e.weaveRounds(body[:bit/8], earlier)
	for lane, ahead := range &e.weaver.ahead {
		first := body[lane*maxRefill:][:maxRefill]
		binary.BigEndian.PutUint32(first, uint32(ahead>>32))
		binary.BigEndian.PutUint16(first[4:], uint16(ahead>>16))
	}
}
