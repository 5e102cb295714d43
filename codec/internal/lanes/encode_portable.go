package lanes

import (
	"encoding/binary"

	"github.com/huffar/huffar/codec/internal/prefix"
)

// weaver holds the code, and the state of the lanes while rounds are written, last
// round first. The order is forced: a refill takes bits of later symbols.
type weaver struct {
	words  [256]prefix.Word  // stale for symbols that do not occur
	ahead  [laneCount]uint64 // the lane's bits from this round on, at the top
	excess [laneCount]uint64 // how many more than minQueued of them it has queued

	// One round of refills, at the end. The size lets a mask stand in for a check.
	refills [roundReach + 8]byte
}

// prepend puts the codes for src in front of ahead, and returns their length too.
func (l *weaver) prepend(ahead uint64, src *[quad]byte) (uint64, uint) {
	a, b, c, d := l.words[src[0]], l.words[src[1]], l.words[src[2]], l.words[src[3]]
	return uint64((((prefix.Word(ahead)>>(d&63)|d)>>(c&63)|c)>>(b&63)|b)>>(a&63) | a), uint(uint8(a + b + c + d))
}

// measure returns the bits that the codes for src take, up to a round of them.
func (l *weaver) measure(src []byte) uint {
	var sum prefix.Word
	for _, s := range src {
		sum += l.words[s]
	}
	return uint(uint16(sum))
}

// writePlain writes the codes for src one after another.
func (l *weaver) writePlain(out []byte, w prefix.Writer, src []byte) {
	for ; len(src) >= quad; src = src[quad:] {
		codes, n := l.prepend(0, (*[quad]byte)(src))
		w = w.Put(out, codes>>(-n&63), n)
	}
	for _, s := range src {
		w = w.Put(out, l.words[s].Bits(), l.words[s].Len())
	}
}

// sumLengths adds the code lengths for src, a whole number of rounds, to the
// four sums of each lane. Only the total of the four counts, and that modulo 8.
func (l *weaver) sumLengths(sums *[roundSymbols]uint8, src []byte) {
	w := &l.words
	for ; len(src) >= 2*roundSymbols; src = src[2*roundSymbols:] {
		r := (*[2 * roundSymbols]byte)(src)
		for i := 0; i < roundSymbols-3; i += quad {
			sums[i] += uint8(w[r[i]] + w[r[i+1]] + w[r[i+2]] + w[r[i+3]] +
				w[r[i+roundSymbols]] + w[r[i+roundSymbols+1]] + w[r[i+roundSymbols+2]] + w[r[i+roundSymbols+3]])
		}
	}
	for i, s := range src {
		sums[i] += uint8(w[s])
	}
}

// weaveRounds takes the lanes back over src, a whole number of rounds, and writes
// the refills that follow those rounds so that they end with out. A kernel may
// spoil the eight bytes before them, where the first refill has yet to go.
func (l *weaver) weaveRounds(out, src []byte) {
	for ; len(src) > 0; src = src[:len(src)-roundSymbols] {
		refills := l.weaveRound((*[roundSymbols]byte)(src[len(src)-roundSymbols:]))
		copy(out[len(out)-len(refills):], refills)
		out = out[:len(out)-len(refills)]
	}
}

func (l *weaver) weaveRound(src *[roundSymbols]byte) (refills []byte) {
	_, _ = l.words[0], src[0] // one check for nil, instead of one for each lane
	at := uint(roundReach - 1)
	for i := roundSymbols - quad; i >= 0; i -= quad {
		lane := i / quad
		ahead, room := prefix.Word(l.ahead[lane]), prefix.Word(l.excess[lane])
		// The bytes of the refill are the last of those that the lane has queued.
		binary.BigEndian.PutUint64(l.refills[at%roundReach:], uint64(ahead>>((64-minQueued-room)&63)))
		w := l.words[src[i+3]]
		ahead, room = ahead>>(w&63)|w, room+w
		w = l.words[src[i+2]]
		ahead, room = ahead>>(w&63)|w, room+w
		w = l.words[src[i+1]]
		ahead, room = ahead>>(w&63)|w, room+w
		w = l.words[src[i]]
		ahead, room = ahead>>(w&63)|w, room+w
		l.ahead[lane], l.excess[lane] = uint64(ahead), uint64(room%8)
		at -= uint(uint32(room) / 8)
	}
	return l.refills[at+8 : roundReach+7]
}
