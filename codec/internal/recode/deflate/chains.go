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

	// links holds the distance from each position to the one before it in its
	// chain. Only the last 64 Ki positions are kept.
	links [1 << 16]uint16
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
	c.links[uint16(at)] = uint16(min(position-*head, noLink))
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
			c.link(at, bits.ReverseBytes32(le.Uint32(text[at:]))*0x1e35a7bd>>drop)
		}
	case chromiumHash:
		for ; at < end; at++ {
			c.link(at, (le.Uint32(text[at:])+1)*66521>>16&mask)
		}
	case goldenHash:
		for ; at < end; at++ {
			c.link(at, le.Uint32(text[at:])*goldenRatio>>drop)
		}
	}
}

const goldenRatio = 2654435761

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

	// Only a candidate that agrees in the two bytes up to text[at+best] can be better.
	want := le.Uint16(text[at+best-1:])
	for from := at - int(c.links[uint16(at)]); from >= lowest && left > 0; from -= int(c.links[uint16(from)]) {
		left--
		if le.Uint16(text[from+best-1:]) != want {
			continue
		}
		if length := commonPrefix(text, from, at); length > best {
			found, best = match(length, at-from), length
			if length >= nice {
				break
			}
			want = le.Uint16(text[at+best-1:])
		}
	}
	*c.steps += int64(chain - left)
	if found.length() == c.shortest && found.distance() > c.tooFar {
		return literal
	}
	return found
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
		c.linked = at + actual.matched()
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
		from := at - int(c.links[uint16(at)])
		for left := maxChain; from >= lowest && left > 0; left-- {
			*c.steps++
			if text[from+length-1] == text[at+length-1] && commonPrefix(text, from, at) == length && !yield(at-from) {
				return
			}
			from -= int(c.links[uint16(from)])
		}
	}
}
