package contextlz

import (
	"encoding/binary"
	"math/bits"

	"github.com/huffar/huffar/codec/internal/dense/entropy"
	"github.com/huffar/huffar/codec/internal/lz/seq"
)

// historyAt works out the history after the cheapest match that ends at i. That
// match was offered after a node whose history is known.
func (p *parser) historyAt(i int) *history {
	h := &p.histories[i]
	if n := p.nodes[i]; n.length() > 0 && i != p.worked {
		p.worked = i
		start := p.matchStart(i)
		h.follow(&p.histories[start-int(p.runs[start])], n.offset())
	}
	return h
}

// follow sets h to what before.use(offset) would leave, without its branches.
func (h *history) follow(before *history, offset int32) {
	h[0] = offset
	moves := int32(-1) // until offset has been passed
	for age := 1; age < recentOffsets; age++ {
		moves &= -(before[age-1] ^ offset) >> 31
		h[age] = before[age] ^ (before[age]^before[age-1])&moves
	}
}

// offer tries every match at i, which was reached for the given price and ends a
// run of literals. It returns the length of the longest. Each position gets one offer.
func (p *parser) offer(i, last int, price, run int32, prices *mainPrices) int {
	text, at, limit := p.text, p.part.Start+i, min(last-i, maxLength)
	recent, here := p.historyAt(i-int(run)), seq.Load(text, at)
	p.runs[i] = run
	covered := 1 // lengths up to this have had a cheaper offset
	if from := at - int(recent[0]); from >= 0 && text[from] == uint8(here) {
		covered = seq.MatchLength(text, from, at, limit)
		p.relax(i, 1, covered, newNode(price, 0, recent[0]), (*lengthPrices)(prices[firstRepeat:]), &free)
	}
	lengths := (*lengthPrices)(prices[firstMatch:])

	ages := uint64(0)
	if run <= olderOffsetsRun {
		ages = recent.matching(text, at)
	}
	for ; ages != 0; ages &= ages - 1 {
		age := bits.TrailingZeros64(ages)
		if int(recent[age]) > at {
			continue
		}
		if length := seq.MatchLength(text, at-int(recent[age]), at, limit); length > covered {
			p.relax(i, covered+1, length, newNode(price, 0, recent[age]), lengths, &p.model.offsetPrices[age-1])
			covered = length
		}
	}
	first, second := candidate(p.part.choices[i]), candidate(p.part.choices[i]>>32)
	if second.offset() > first.offset() {
		second = 0
	}
	for _, c := range [...]candidate{second, first} {
		length, offset := c.length(), c.offset()
		if length == longCandidate {
			length = seq.MatchLength(text, at-int(offset), at, limit)
		}
		length = min(length, limit)
		if length <= covered {
			continue
		}
		class, _, _ := entropy.Class(offset - 1)
		low := int32(p.model.lowPrices[class][(offset-1)%lowSymbols])
		p.relax(i, covered+1, length, newNode(price+low, 0, int32(offset)), lengths, &p.model.offsetPrices[firstNew+class])
		covered = length
	}
	return covered
}

// matching has a bit for each age, but for the latest, whose offset may match two bytes
// at a position. Few do, so all are ruled out together.
func (h *history) matching(text []byte, at int) (ages uint64) {
	here := binary.LittleEndian.Uint16(text[at : at+2])
	for _, offset := range h[1:] {
		from := max(0, at-int(offset))
		differing := uint64(binary.LittleEndian.Uint16(text[from:from+2]) ^ here)
		ages = ages>>1 | (differing-1)&(1<<63)
	}
	return ages >> (64 - recentOffsets)
}

type lengthPrices [lengthClasses]uint16

// free is the price of the latest offset.
var free offsetPrices

// lengthClassOf holds the classes of the lengths below enough.
var lengthClassOf = func() (classes [256]uint8) {
	for length := 1; length < len(classes); length++ {
		class, _, _ := entropy.Class(uint32(length - 1))
		classes[length] = uint8(class)
	}
	return classes
}()

// relax offers a match at i in each length from shortest to longest. The node has the
// match's offset, and the price of all but its two symbols.
func (p *parser) relax(i, shortest, longest int, n node, lengths *lengthPrices, offset *offsetPrices) {
	nodes := p.nodes[i : i+longest+1]
	if longest >= enough {
		class, _, _ := entropy.Class(uint32(longest - 1))
		n += newNode(int32(lengths[class])+int32(offset[offsetContexts-1]), enough, 0)
		if n < nodes[longest] {
			nodes[longest], p.starts[i+longest] = n, int32(i)
		}
		return
	}
	n += newNode(0, shortest, 0)
	for length := shortest; length < len(nodes); length++ {
		class := uint(lengthClassOf[uint8(length)]) % lengthClasses
		price := node(lengths[class]) + node(offset[min(class, offsetContexts-1)])
		nodes[length] = min(nodes[length], n+price<<priceShift)
		n += newNode(0, 1, 0)
	}
}
