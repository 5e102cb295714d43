package entropy

import "slices"

// Counter counts symbols by context, and makes the Set for them.
type Counter struct {
	alphabet int
	counts   []uint32 // by context, then symbol; zeros outside the used contexts, even past its length
	used     []bool

	histograms Histograms // kept for its memory
}

// Reset starts a count.
func (c *Counter) Reset(contexts, alphabet int) {
	for context, used := range c.used {
		if used {
			clear(c.row(context))
		}
	}
	c.alphabet = alphabet
	c.counts = slices.Grow(c.counts[:0], contexts*alphabet)[:contexts*alphabet]
	c.used = slices.Grow(c.used[:0], contexts)[:contexts]
	clear(c.used)
}

func (c *Counter) row(context int) []uint32 { return c.counts[context*c.alphabet:][:c.alphabet] }

// Add counts a symbol.
func (c *Counter) Add(context, symbol int) {
	c.counts[context*c.alphabet+symbol]++
	c.used[context] = true
}

// tableOverhead is what tables and maps take as they are written, on average.
var tableOverhead = Overhead{Fixed: 60 * Bit, PerSymbol: 7 * Bit / 2, PerMember: 5 * Bit}

// Fit returns a Set that has a code for all that was
// counted, and the counts that each table was made for.
func (c *Counter) Fit() (s Set, counts [][]uint32) {
	h := &c.histograms
	h.reset(c.alphabet)
	for context, used := range c.used {
		if used {
			h.Add(c.row(context))
		}
	}
	return h.Fit(c.used)
}

// Fit is Counter.Fit for a caller that counts by itself. It has added a histogram
// for each context that is used, in order.
func (h *Histograms) Fit(used []bool) (s Set, counts [][]uint32) {
	homes, counts := h.Cluster(maxTables, tableOverhead)
	s.Map = make([]uint8, len(used))
	var table uint8 // an unused context repeats the one before, which is shortest
	for context := range used {
		if used[context] {
			table, homes = homes[0], homes[1:]
		}
		s.Map[context] = table
	}
	for _, sum := range counts {
		s.Codes = append(s.Codes, newCode(sum, MaxLength))
	}
	return s, counts
}
