package reference

import (
	"bytes"
	"slices"
)

// A bitQueue holds bits, one to an element. When it runs dry it takes a byte of the input.
type bitQueue struct {
	in   *cursor
	bits []byte
}

func (q *bitQueue) takeByte() {
	b := q.in.u8()
	for i := 7; i >= 0; i-- {
		q.bits = append(q.bits, b>>i&1)
	}
}

func (q *bitQueue) number(width int) (v int) {
	for range width {
		if len(q.bits) == 0 {
			q.takeByte()
		}
		v, q.bits = 2*v+int(q.bits[0]), q.bits[1:]
	}
	return v
}

func (q *bitQueue) skipPadding() error {
	if q.number(len(q.bits)) != 0 {
		return broken("H8", "a bit of padding is set")
	}
	return nil
}

// A code maps each of its bit strings, with a 1 put in front, to a value.
type code map[int]int

// canonical takes a length for each value, or 0 if it has no code.
func canonical(lengths []int) code {
	c, next := code{}, 0
	for length := 1; length <= 15; length++ {
		next *= 2
		for value := range lengths {
			if lengths[value] == length {
				c[1<<length|next] = value
				next++
			}
		}
	}
	return c
}

func (c code) read(q *bitQueue) int {
	for spelt := 1; ; spelt = 2*spelt + q.number(1) {
		if value, ok := c[spelt]; ok {
			return value
		}
	}
}

const (
	startContext = 6
	gapContext   = 7
	firstGap     = 11 // the token g0; those below are the drops
)

var tokenCodes = [8]code{
	canonical([]int{2, 3, 4, 5, 6, 7, 7, 7, 7, 7, 7, 3, 3, 4, 4, 4, 6, 7, 7}),
	canonical([]int{2, 2, 3, 5, 6, 6, 7, 7, 7, 7, 7, 3, 4, 5, 6, 6, 7, 7, 7}),
	canonical([]int{3, 2, 2, 3, 4, 7, 7, 7, 7, 7, 7, 4, 5, 7, 7, 7, 7, 7, 7}),
	canonical([]int{4, 3, 2, 2, 3, 5, 7, 7, 7, 7, 7, 4, 7, 7, 7, 7, 7, 7, 7}),
	canonical([]int{5, 4, 3, 2, 2, 3, 5, 7, 7, 7, 7, 5, 6, 7, 7, 7, 7, 7, 7}),
	canonical([]int{5, 5, 5, 4, 3, 2, 2, 4, 6, 7, 7, 4, 7, 7, 7, 6, 7, 7, 7}),
	canonical([]int{4, 4, 4, 4, 5, 5, 6, 7, 7, 7, 7, 3, 4, 4, 2, 4, 5, 6, 5}),
	canonical([]int{1, 2, 3, 5, 5, 6, 6, 7, 7, 7, 7}),
}

// readStream reads stream(n).
func readStream(in *cursor, n int) (symbols []byte, err error) {
	switch {
	case n <= 4:
		symbols = in.take(uint64(n))
	case !in.more():
		in.failed = true
	case in.rest[0] == 0x00:
		in.u8()
		symbols = in.take(uint64(n))
	case in.rest[0] == 0x01:
		in.u8()
		symbols = bytes.Repeat([]byte{in.u8()}, n)
	case in.rest[0] < 0x10 || in.rest[0] > 0xBF:
		err = broken("H2", "a stream starts with %#x", in.rest[0])
	default:
		symbols, err = readCoded(in, n)
	}
	if in.failed {
		return nil, broken("H1", "a stream is cut off")
	}
	return symbols, err
}

func readCoded(in *cursor, n int) (symbols []byte, err error) {
	q := &bitQueue{in: in}
	c, err := readCode(q)
	if err != nil {
		return nil, err
	}
	if n >= 1024 {
		rounds := n/256 - q.number(4)
		if rounds < 0 {
			return nil, broken("H6", "%d rounds", rounds)
		}
		if err := q.skipPadding(); err != nil {
			return nil, err
		}
		symbols, q.bits = readRounds(in, c, rounds)
	}
	inputBefore := len(in.rest)
	for len(symbols) < n {
		symbols = append(symbols, byte(c.read(q)))
	}
	if n >= 1024 && len(in.rest) == inputBefore && len(q.bits) > 0 {
		return nil, broken("H7", "%d bits from the lanes are unread", len(q.bits))
	}
	return symbols, q.skipPadding()
}

// readRounds also returns the bits that are left in the lanes, joined.
func readRounds(in *cursor, c code, rounds int) (symbols, left []byte) {
	lanes := slices.Repeat([]bitQueue{{in: in}}, 64)
	for range rounds {
		for i := range lanes {
			for len(lanes[i].bits) < 44 {
				lanes[i].takeByte()
			}
			for range 4 {
				symbols = append(symbols, byte(c.read(&lanes[i])))
			}
		}
	}
	for _, lane := range lanes {
		left = append(left, lane.bits...)
	}
	return symbols, left
}

// readCode reads a table.
func readCode(q *bitQueue) (code, error) {
	lengths := make([]int, 256)
	longest := q.number(4)
	symbol, space, context := 0, 1<<longest, startContext
	for space > 0 {
		token := tokenCodes[context].read(q)
		if k := token - firstGap; k >= 0 {
			symbol, context = symbol+1<<k+q.number(k), gapContext
			continue
		}
		if symbol > 255 {
			return nil, broken("H3", "a length for symbol %d", symbol)
		}
		lengths[symbol] = longest - token
		symbol, space, context = symbol+1, space-1<<token, min(token, 5)
	}
	if space < 0 {
		return nil, broken("H4", "the codes take more than the whole space")
	}
	if !slices.Contains(lengths, longest) {
		return nil, broken("H5", "no code has %d bits", longest)
	}
	return canonical(lengths), nil
}
