package jpeg

import (
	"slices"

	"github.com/huffar/huffar/codec/internal/dense/entropy"
)

// lookup decodes the symbols of a body. It numbers the tables of all sets together.
// Only codes of up to eight bits take one step, because the many tables that a
// block uses must fit the first-level cache together.
type lookup struct {
	tableOf [contextSpace]uint16

	// By the first eight bits: an entry, or longCode plus where to start in long.
	short [tableSpace][256]entropy.Entry

	// The longer codes in order: each filled up to 16 bits with ones, above its entry.
	long [tableSpace][256]uint32

	set entropy.Decoder
}

const (
	tableSpace = 2 * setKinds * 64
	longCode   = 0x8000
)

func (l *lookup) readSets(r *entropy.Reader, groups int) error {
	next := 0
	for i := range groups * setKinds {
		shape := shapes[i%setKinds]
		if err := l.set.Read(r, shape.contexts, shape.alphabet); err != nil {
			return err
		}
		for context, table := range l.set.Map {
			l.tableOf[int(setStarts[i])+context] = uint16(next + int(table))
		}
		for _, code := range l.set.Codes {
			l.setTable(next, code)
			next++
		}
	}
	return nil
}

func (l *lookup) setTable(table int, code entropy.Code) {
	short, long := &l.short[table], l.long[table][:0]
	sole, isSole := code.Sole()
	for symbol, word := range code.Words() {
		entry, length := entropy.Entry(symbol<<4|int(word.Length())), word.Length()
		switch {
		case length > 8:
			long = append(long, ((word.Bits()+1)<<(16-length)-1)<<16|uint32(entry))
		case length > 0 || isSole && symbol == sole:
			first := word.Bits() << (8 - length)
			for i := range uint32(1) << (8 - length) {
				short[first+i] = entry
			}
		}
	}
	slices.Sort(long)
	for i, code := range slices.Backward(long) {
		short[code>>24] = longCode + entropy.Entry(i)
	}
}

// decode returns the symbol at the top of word.
func (l *lookup) decode(context uint, word uint64) entropy.Entry {
	table := l.tableOf[context%contextSpace]
	e := l.short[table][word>>56]
	if e < longCode {
		return e
	}
	for ; ; e++ {
		if code := l.long[table][uint8(e)]; uint64(code>>16) >= word>>48 {
			return entropy.Entry(code)
		}
	}
}
