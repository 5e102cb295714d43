package deflate

import "math/bits"

// chains predicts the encoders that search hash chains.
type chains struct {
	Model
	text     []byte
	hashable int // positions from here on lack the bytes for a hash
	linked   int // positions before this have been linked or left out
	ahead    int // how far past a search positions may be linked
	steps    *int64

	// held is the result of looking ahead, which stands in for a search at heldAt.
	held   token
	heldAt int

	epoch
	heads [1 << maxHashBits]int32

	// links holds, for each of the last 64 Ki positions, the distances of the next four
	// steps down its chain, the first lowest. So a search waits for one load in four steps.
	links [1 << 16]uint64
}

const noLink = 1<<16 - 1

func (c *chains) start(m Model, text []byte) {
	c.Model, c.text = m, text
	c.hashable = len(text) - 3
	if m.hash == zlibHash {
		c.hashable++
	}
	c.linked, c.heldAt = 0, -1
	c.ahead = 4096
	if m.strategy == greedy && m.long < maxMatch {
		c.ahead = 0 // the tokens decide which positions are linked
	}
	if c.next(len(text)) {
		clear(c.heads[:])
	}
}

// Positions are linked only when a search needs them.
func (c *chains) pass(_, _ int)       {}
func (c *chains) startBlock(_, _ int) {}
func (c *chains) candidates() *chains { return c }

func (c *chains) link(at int, hash uint32) {
	head := &c.heads[hash%(1<<maxHashBits)]
	position := c.base + int32(at)
	step := uint16(min(position-*head, noLink))
	c.links[uint16(at)] = c.links[uint16(at)-step]<<16 | uint64(step)
	*head = position
}

// linkUpTo puts the positions before end into their chains.
func (c *chains) linkUpTo(end int) {
	end = min(end, c.hashable)
	at, text := c.linked, c.text
	if at >= end {
		return
	}
	c.linked = end
	mask, drop := uint32(1)<<c.hashBits-1, uint(32-c.hashBits)%32
	switch c.hash {
	case zlibHash:
		shift := uint(c.hashBits+2) / 3 % 32
		hash := uint32(text[at])<<shift ^ uint32(text[at+1])
		for i, b := range text[at+2 : end+2] {
			hash = hash<<shift ^ uint32(b)
			c.link(at+i, hash&mask)
		}
	case goHash:
		for ; at < end; at++ {
			c.link(at, bits.ReverseBytes32(le.Uint32(text[at:]))*snappyFactor>>drop)
		}
	case chromiumHash:
		for ; at < end; at++ {
			c.link(at, (le.Uint32(text[at:])+1)*66521>>16&mask)
		}
	case goldenHash:
		for ; at < end; at++ {
			c.link(at, le.Uint32(text[at:])*goldenRatio>>drop)
		}
	case snappyHash:
		for ; at < end; at++ {
			c.link(at, le.Uint32(text[at:])*snappyFactor>>drop)
		}
	}
}

const (
	goldenRatio  = 2654435761
	snappyFactor = 0x1e35a7bd
)

// search returns the nearest of the longest matches at a position, if it is longer than best, or else literal.
func (c *chains) search(at, best, chain int) token {
	text := c.text[:min(len(c.text), at+maxMatch)]
	if at >= c.hashable || at+best >= len(text) {
		return literal
	}
	if at >= c.linked {
		c.linkUpTo(at + 1 + c.ahead)
	}
	lowest := max(c.first, at-c.reach)
	nice := min(c.nice, len(text)-at)
	found, left := literal, chain

	for from := at; ; {
		if from, left = c.skip(text, from, left, lowest, at, best); from < 0 {
			break
		}
		if length := commonPrefix(text, from, at); length > best {
			found, best = match(length, at-from), length
			if length >= nice {
				break
			}
		}
	}
	*c.steps += int64(chain - left)
	if found.length() == c.shortest && found.distance() > c.tooFar {
		return literal
	}
	return found
}

// skip goes down the chain to the next candidate that agrees in the bytes up to text[at+best],
// since no other can be better. It returns -1 if there is none, and the steps that are left.
func (c *chains) skip(text []byte, from, left, lowest, at, best int) (int, int) {
	if best < minMatch {
		for ; left > 0; left-- {
			if from -= int(uint16(c.links[uint16(from)])); from < lowest {
				break
			}
			if text[from+best] == text[at+best] {
				return from, left - 1
			}
		}
		return -1, left
	}
	ends := text[best-3:]
	want := le.Uint32(ends[at:])
	for ; left >= 4; left -= 4 {
		steps := c.links[uint16(from)]
		if from -= int(uint16(steps)); from < lowest {
			return -1, left
		}
		if le.Uint32(ends[from:from+4]) == want {
			return from, left - 1
		}
		if from -= int(uint16(steps >> 16)); from < lowest {
			return -1, left - 1
		}
		if le.Uint32(ends[from:from+4]) == want {
			return from, left - 2
		}
		if from -= int(uint16(steps >> 32)); from < lowest {
			return -1, left - 2
		}
		if le.Uint32(ends[from:from+4]) == want {
			return from, left - 3
		}
		if from -= int(steps >> 48); from < lowest {
			return -1, left - 3
		}
		if le.Uint32(ends[from:from+4]) == want {
			return from, left - 4
		}
	}
	for ; left > 0; left-- {
		if from -= int(uint16(c.links[uint16(from)])); from < lowest {
			break
		}
		if le.Uint32(ends[from:]) == want {
			return from, left - 1
		}
	}
	return -1, left
}

func (c *chains) hold(at int, t token) { c.heldAt, c.held = at, t }

func (c *chains) predict(at int) token {
	t := c.held
	if c.heldAt != at {
		t = c.search(at, c.shortest-1, c.chain)
	}
	switch {
	case t == literal:
	case c.strategy == lazy && t.length() < c.long:
		chain := c.chain
		if t.length() >= c.good {
			chain /= 4
		}
		if next := c.search(at+1, t.length(), chain); next != literal {
			c.hold(at+1, next)
			return literal
		}
	case c.strategy == overlapped:
		return c.overlap(at, t)
	}
	return t
}

// overlap looks for a match after t that can be extended backwards over all of t, or all but its first byte.
func (c *chains) overlap(at int, t token) token {
	const longest = 256
	for {
		start := at + t.length()
		next := c.search(start, c.shortest-1, c.chain)
		c.hold(start, next)
		if next == literal {
			return t
		}
		length, distance := next.length(), next.distance()
		for start > at && length < longest && start-distance > 1 && c.text[start-1] == c.text[start-1-distance] {
			start--
			length++
		}
		if start > at+1 {
			return t
		}
		t = match(length, distance)
		if start > at {
			c.hold(start, t)
			return literal
		}
	}
}

func (c *chains) advance(at int, actual token) {
	if c.ahead == 0 && actual.matched() > c.long {
		c.linkUpTo(at + 1)
		c.linked = at + actual.matched() - c.tail
	}
}

// ranked yields the distances of the candidates at a position that match in length bytes, nearest first.
func (c *chains) ranked(at, length int) func(yield func(distance int) bool) {
	return func(yield func(int) bool) {
		if at >= c.hashable {
			return
		}
		c.linkUpTo(at + 1)
		text, lowest := c.text[:at+length], max(0, at-Window)
		from := at - int(uint16(c.links[uint16(at)]))
		for left := maxChain; from >= lowest && left > 0; left-- {
			*c.steps++
			if text[from+length-1] == text[at+length-1] && commonPrefix(text, from, at) == length && !yield(at-from) {
				return
			}
			from -= int(uint16(c.links[uint16(from)]))
		}
	}
}
