package contextlz

import "github.com/huffar/huffar/codec/internal/dense/entropy"

// model is a model as the encoder holds it.
type model struct {
	rules     [mainSets]rule
	selectors [mainSets]selector
	sets      [setCount]entropy.Set

	// The prices of lengths and offsets include their extra bits.
	main         [mainSets][]mainPrices // by table
	offsetPrices [offsetSymbols]offsetPrices
	lowPrices    [offsetClasses][lowSymbols]uint16 // zeros for the classes without low bits

	tableBits int
	encoders  *[setCount]entropy.Encoder // made when it is first written
}

type mainPrices [mainSymbols]uint16

// offsetPrices is the price of one offset symbol in each context.
type offsetPrices [offsetContexts]uint16

// setPrices prices the tables of a set by the counts that they were made for.
func (m *model) setPrices(set int, counts [][]uint32) {
	if set < mainSets {
		m.main[set] = append(m.main[set][:0], make([]mainPrices, len(counts))...)
	}
	for table := range counts {
		var prices mainPrices
		entropy.SetPrices(prices[:], counts[table])
		switch set {
		case offsetSet:
			m.setOffsetPrices(table, prices[:offsetSymbols])
		case lowSet:
			for class := firstWithLow - firstNew; class < offsetClasses; class++ {
				if int(m.sets[lowSet].Map[class]) == table {
					copy(m.lowPrices[class][:], prices[:])
				}
			}
		default:
			for k := range prices[firstRepeat:] {
				_, width := entropy.ClassRange(k % lengthClasses)
				prices[firstRepeat+k] += uint16(width * entropy.Bit)
			}
			m.main[set][table] = prices
		}
	}
}

func (m *model) setOffsetPrices(table int, prices []uint16) {
	for symbol, price := range prices {
		_, width := entropy.ClassRange(max(symbol-firstNew, 0))
		if width >= lowBits {
			width -= lowBits
		}
		for context, used := range m.sets[offsetSet].Map {
			if int(used) == table {
				m.offsetPrices[symbol][context] = price + uint16(width*entropy.Bit)
			}
		}
	}
}

func (m *model) mainPrices(set int, f facts) *mainPrices {
	return &m.main[set][m.sets[set].Map[m.selectors[set].context(f)]]
}

// price returns the price of every step-th event.
func (m *model) price(list []event, step int) (price int32) {
	for i := 0; i < len(list); i += step {
		e := list[i]
		set := e.facts().mainSet()
		price += int32(m.mainPrices(set, e.facts())[e.symbol(m.rules[set])])
		if e.main() >= firstMatch {
			symbol := e.offsetSymbol()
			price += int32(m.offsetPrices[symbol][e.offsetContext()]) + int32(m.lowPrices[max(symbol-firstNew, 0)][e.low()])
		}
	}
	return price
}

// counters count the symbols of a model's sets.
type counters [setCount]entropy.Counter

func (c *counters) reset(m *model) {
	for set, contexts := range contextsOf(&m.rules) {
		c[set].Reset(contexts, alphabets[set])
	}
}

func (c *counters) add(m *model, list []event) {
	for _, e := range list {
		set := e.facts().mainSet()
		c[set].Add(m.selectors[set].context(e.facts()), e.symbol(m.rules[set]))
		if e.main() >= firstMatch {
			symbol := e.offsetSymbol()
			c[offsetSet].Add(e.offsetContext(), symbol)
			if symbol >= firstWithLow {
				c[lowSet].Add(symbol-firstNew, e.low())
			}
		}
	}
}

// fit gives the model tables for what was counted.
func (m *model) fit(c *counters) {
	for set := range setCount {
		var counts [][]uint32
		m.sets[set], counts = c[set].Fit()
		m.setPrices(set, counts)
	}
	w := entropy.NewWriter(nil)
	m.write(w)
	m.tableBits = w.Len()
}

func (m *model) write(w *entropy.Writer) {
	for _, r := range m.rules {
		w.Bits(uint32(r.mask), factBits)
		w.Flag(r.relative != 0)
	}
	for set := range setCount {
		m.sets[set].Write(w)
	}
}

// writeEvents writes events, whose matches are those at the front of sequences,
// and returns the rest of those.
func (m *model) writeEvents(w *entropy.Writer, list []event, sequences []sequence) []sequence {
	if m.encoders == nil {
		m.encoders = new([setCount]entropy.Encoder)
		for set := range setCount {
			m.encoders[set] = m.sets[set].Encoder()
		}
	}
	for _, e := range list {
		set := e.facts().mainSet()
		m.encoders[set].Write(w, m.selectors[set].context(e.facts()), e.symbol(m.rules[set]))
		if e.main() < firstRepeat {
			continue
		}
		for sequences[0].length == 0 {
			sequences = sequences[1:]
		}
		q := sequences[0]
		sequences = sequences[1:]
		_, extra, width := entropy.Class(uint32(q.length - 1))
		w.Bits(extra, width)
		if e.main() < firstMatch {
			continue
		}
		symbol := e.offsetSymbol()
		m.encoders[offsetSet].Write(w, e.offsetContext(), symbol)
		_, extra, width = entropy.Class(uint32(q.offset - 1))
		if symbol >= firstWithLow {
			w.Bits(extra>>lowBits, width-lowBits)
			m.encoders[lowSet].Write(w, symbol-firstNew, e.low())
		} else if symbol >= firstNew {
			w.Bits(extra, width)
		}
	}
	return sequences
}
