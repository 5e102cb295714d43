package reference

import "slices"

// A set has the table of each context.
type set []code

func (b *denseBits) symbol(c code) int { return c.read(&b.bitQueue) }

func soleCode(symbol, n int) (code, error) {
	if symbol >= n {
		return nil, broken("D4", "the sole symbol %d is not below %d", symbol, n)
	}
	return code{1: symbol}, nil
}

func (b *denseBits) smallCode(n int) (code, error) {
	if b.flag() {
		return soleCode(b.bits(7), n)
	}
	lengths, space := make([]int, n), 1<<7
	for symbol := 0; space > 0 && symbol < n; symbol++ {
		lengths[symbol] = b.bits(3)
		if lengths[symbol] > 0 {
			space -= 1 << (7 - lengths[symbol])
		}
	}
	if space != 0 {
		return nil, broken("D4", "a small code leaves a space of %d", space)
	}
	return canonical(lengths), nil
}

func (b *denseBits) set(contexts, n int) (set, error) {
	tables := make([]code, 1+b.bits(6))
	tableOf, err := b.contextMap(contexts, len(tables))
	if err != nil {
		return nil, err
	}
	shared := sharedByTables{before: make([]int, n)}
	for i := range tables {
		if tables[i], err = b.table(n, &shared); err != nil {
			return nil, err
		}
	}
	s := make(set, contexts)
	for context := range s {
		s[context] = tables[tableOf[context]]
	}
	return s, nil
}

func (b *denseBits) contextMap(contexts, tables int) (tableOf []int, err error) {
	if tables == 1 {
		return make([]int, contexts), nil
	}
	tokens, err := b.smallCode(tables + 12)
	if err != nil {
		return nil, err
	}
	for last := 0; len(tableOf) < contexts; {
		t, count := b.symbol(tokens), 1
		if t < tables {
			last = t
		} else {
			count = 1<<(t-tables) + b.bits(t-tables)
		}
		if count > contexts-len(tableOf) {
			return nil, broken("D5", "a token for %d contexts, where %d remain", count, contexts-len(tableOf))
		}
		tableOf = append(tableOf, slices.Repeat([]int{last}, count)...)
	}
	return tableOf, nil
}

type sharedByTables struct {
	smallCodes [5]code // nil until read
	before     []int
}

func (b *denseBits) table(n int, shared *sharedByTables) (_ code, err error) {
	if b.flag() {
		return soleCode(b.bits(9), n)
	}
	lengths, space := make([]int, n), 1<<15
	for symbol := 0; space > 0 && symbol < n; {
		small := &shared.smallCodes[level(shared.before[symbol], 1, 6, 8, 10)]
		if *small == nil {
			if *small, err = b.smallCode(24); err != nil {
				return nil, err
			}
		}
		if t := b.symbol(*small); t < 15 {
			lengths[symbol], space, symbol = t+1, space-1<<(14-t), symbol+1
		} else {
			symbol += 1<<(t-15) + b.bits(t-15)
		}
	}
	if space != 0 {
		return nil, broken("D4", "a table leaves a space of %d", space)
	}
	shared.before = lengths
	return canonical(lengths), nil
}

// level is how many of the ascending steps are at most v.
func level(v int, steps ...int) int {
	n, _ := slices.BinarySearch(steps, v+1)
	return n
}
