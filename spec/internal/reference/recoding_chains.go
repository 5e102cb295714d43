package reference

import (
	"iter"
	"math/bits"
)

// A deflateModel has only its strategy if that uses tables.
type deflateModel struct {
	strategy                      int
	hash, bits, first, reach      int
	shortest, far                 int
	chain, nice, good, long, tail int
}

func readDeflateModel(in *cursor) deflateModel {
	strategy := in.number(0, 4)
	if strategy >= 3 {
		return deflateModel{strategy: strategy}
	}
	return deflateModel{
		strategy: strategy,
		hash:     in.number(0, 4),
		bits:     in.number(8, 17),
		first:    in.number(0, 1),
		reach:    in.number(1, 32768),
		shortest: in.number(3, 258),
		far:      in.number(0, 32768),
		chain:    in.number(0, 4096),
		nice:     in.number(3, 258),
		good:     in.number(3, 258),
		long:     in.number(3, 258),
		tail:     in.number(0, 3),
	}
}

func (m deflateModel) start(text []byte, steps *stepCounter) predictor {
	if m.strategy >= 3 {
		return &tablePredictor{strategy: m.strategy, text: text, steps: steps, shortSlots: map[uint32]int{}, longSlots: map[uint64]longSlot{}}
	}
	return &chainPredictor{deflateModel: m, text: text, steps: steps, leftOut: map[int]bool{}, latest: map[uint32]int{}, heldFor: noPosition}
}

const noPosition = -1

type chainPredictor struct {
	deflateModel
	text    []byte
	steps   *stepCounter
	leftOut map[int]bool
	held    token
	heldFor int

	// nearest has the first candidate of each position up to the greatest that has been searched.
	// No position in it is left out later, since that happens only ahead of the current token.
	nearest []int
	latest  map[uint32]int // by hash: the last of those positions that is not left out
}

func (c *chainPredictor) hashAt(p int) (hash uint32, ok bool) {
	if c.hash == 0 && p+3 <= len(c.text) {
		s := (c.bits + 2) / 3
		return (uint32(c.text[p])<<(2*s) ^ uint32(c.text[p+1])<<s ^ uint32(c.text[p+2])) % (1 << c.bits), true
	}
	if p+4 > len(c.text) {
		return 0, false
	}
	v := uint32(word(c.text, 4, p))
	switch c.hash {
	case 1:
		return bits.ReverseBytes32(v) * 506832829 >> (32 - c.bits), true
	case 2:
		return (v + 1) * 66521 >> 16 % (1 << c.bits), true
	case 3:
		return v * 2654435761 >> (32 - c.bits), true
	}
	return v * 506832829 >> (32 - c.bits), true
}

// visit yields up to most candidates of p that are not below lowest, and counts a step for each.
func (c *chainPredictor) visit(p, lowest, most int) iter.Seq[int] {
	for q := len(c.nearest); q <= p; q++ {
		c.nearest = append(c.nearest, noPosition)
		hash, hasHash := c.hashAt(q)
		if earlier, ok := c.latest[hash]; hasHash && ok {
			c.nearest[q] = earlier
		}
		if hasHash && !c.leftOut[q] {
			c.latest[hash] = q
		}
	}
	return func(yield func(int) bool) {
		for q, visited := c.nearest[p], 0; q != noPosition && q >= lowest && visited < most; q = c.nearest[q] {
			visited++
			c.steps.add(1)
			if !yield(q) {
				return
			}
		}
	}
}

func (c *chainPredictor) begin(p, end int) {}

func (c *chainPredictor) pass(p, end int) {}

func (c *chainPredictor) advance(p int, t token) {
	if n := t.covers(); c.strategy == 0 && n > c.long {
		for q := p + 1; q <= p+n-1-c.tail; q++ {
			c.leftOut[q] = true
		}
	}
}

func (c *chainPredictor) search(p, best, most int) token {
	e, found := min(len(c.text), p+258), literal
	if p+best >= e {
		return found
	}
	for q := range c.visit(p, max(c.first, p-c.reach), most) {
		if n := common(c.text, p, p-q, e); n > best {
			found, best = token{n, p - q}, n
			if n >= c.nice || p+n == e {
				break
			}
		}
	}
	if found.length == c.shortest && found.distance > c.far {
		return literal
	}
	return found
}

func (c *chainPredictor) ranked(p, n, rank int) (distance int, found bool) {
	for q := range c.visit(p, p-32768, 4096) {
		if common(c.text, p, p-q, p+n) == n {
			if rank == 0 {
				return p - q, true
			}
			rank--
		}
	}
	return 0, false
}

func (c *chainPredictor) hold(t token, p int) { c.held, c.heldFor = t, p }

func (c *chainPredictor) predict(p int) token {
	t := c.held
	if c.heldFor != p {
		t = c.search(p, c.shortest-1, c.chain)
	}
	switch {
	case t == literal || c.strategy == 0:
		return t
	case c.strategy == 1:
		return c.lookOneByteAhead(p, t)
	}
	return c.lookOneMatchAhead(p, t)
}

func (c *chainPredictor) lookOneByteAhead(p int, t token) token {
	if t.length >= c.long {
		return t
	}
	most := c.chain
	if t.length >= c.good {
		most = c.chain / 4
	}
	u := c.search(p+1, t.length, most)
	if u == literal {
		return t
	}
	c.hold(u, p+1)
	return literal
}

func (c *chainPredictor) lookOneMatchAhead(p int, t token) token {
	for {
		s := p + t.length
		u := c.search(s, c.shortest-1, c.chain)
		c.hold(u, s)
		if u == literal {
			return t
		}
		for s > p && u.length < 256 && s-u.distance > 1 && c.text[s-1] == c.text[s-1-u.distance] {
			s--
			u.length++
		}
		if s > p+1 {
			return t
		}
		t = u
		if s == p+1 {
			c.hold(t, s)
			return literal
		}
	}
}
