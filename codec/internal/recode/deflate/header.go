package deflate

import (
	"math/bits"
	"slices"
)

// codeLengths are those of a block's two codes. A symbol without a code has 0.
type codeLengths struct {
	literals  [288]uint8
	distances [32]uint8
}

var fixedLengths = func() (l codeLengths) {
	for s := range l.literals {
		switch {
		case s < 144 || s >= 280:
			l.literals[s] = 8
		case s < 256:
			l.literals[s] = 9
		default:
			l.literals[s] = 7
		}
	}
	for s := range l.distances {
		l.distances[s] = 5
	}
	return l
}()

// The symbols of a header that stand for runs.
const (
	repeatLast = 16
	fewZeros   = 17
	manyZeros  = 18
)

var (
	headerOrder = [headerSymbols]uint8{16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15}
	runRanges   = [headerSymbols]symbolRange{repeatLast: {3, 2}, fewZeros: {3, 3}, manyZeros: {11, 7}}
)

// isValidCode reports whether the lengths fill the code space, are all zero, or are a single 1.
func isValidCode(lengths []uint8) bool {
	space, used := 0, 0
	for _, n := range lengths {
		if n > 0 {
			space += 1 << (maxCodeBits - n)
			used++
		}
	}
	return space == 1<<maxCodeBits || used == 0 || used == 1 && space == 1<<(maxCodeBits-1)
}

// assignCodes sets the canonical code of each symbol, with its first bit lowest.
func assignCodes(codes []uint16, lengths []uint8) {
	var counts, next [maxCodeBits + 1]uint16
	for _, n := range lengths {
		counts[n]++
	}
	for n := 2; n <= maxCodeBits; n++ {
		next[n] = (next[n-1] + counts[n-1]) << 1
	}
	for s, n := range lengths {
		codes[s] = bits.Reverse16(next[n]) >> (16 - n)
		next[n]++
	}
}

// readHeader reads what follows the type of a dynamic block, and reports whether it is valid.
func (l *codeLengths) readHeader(r *bitReader) bool {
	literals := 257 + r.read(5)
	distances := 1 + r.read(5)
	var headerLengths [headerSymbols]uint8
	for _, s := range headerOrder[:4+r.read(4)] {
		headerLengths[s] = uint8(r.read(3))
	}
	if literals > literalSymbols || distances > distanceSymbols || !isValidCode(headerLengths[:]) {
		return false
	}
	var table [1 << maxHeaderCodeBits]tableEntry
	fillTable(table[:], headerLengths[:])

	lengths := make([]uint8, 0, literalSymbols+distanceSymbols)
	for len(lengths) < literals+distances {
		e := table[r.peek()%uint64(len(table))]
		r.at += e.bits()
		s := e.symbol()
		if e == 0 || s == repeatLast && len(lengths) == 0 {
			return false
		}
		if s < repeatLast {
			lengths = append(lengths, uint8(s))
			continue
		}
		var length uint8
		if s == repeatLast {
			length = lengths[len(lengths)-1]
		}
		run := int(runRanges[s].base) + r.read(int(runRanges[s].extraBits))
		if len(lengths)+run > literals+distances {
			return false
		}
		for range run {
			lengths = append(lengths, length)
		}
	}
	*l = codeLengths{}
	copy(l.literals[:], lengths[:literals])
	copy(l.distances[:], lengths[literals:])
	return !r.overrun() && isValidCode(l.literals[:]) && isValidCode(l.distances[:])
}

// tableEntry is a symbol and the length of its code, or 0 if no short code starts with these bits.
type tableEntry uint16

func (e tableEntry) symbol() int { return int(e >> 4) }
func (e tableEntry) bits() int   { return int(e & 15) }

// fillTable makes a table, whose size is a power of two, for the codes that fit its index.
func fillTable(table []tableEntry, lengths []uint8) {
	var codes [288]uint16
	assignCodes(codes[:], lengths)
	clear(table)
	for s, n := range lengths {
		if n == 0 || 1<<n > len(table) {
			continue
		}
		for i := int(codes[s]); i < len(table); i += 1 << n {
			table[i] = tableEntry(s<<4 | int(n))
		}
	}
}

// headerToken is a symbol of a header with the value of its extra bits.
type headerToken struct{ symbol, extra uint8 }

// appendRuns codes lengths with the longest runs first.
func appendRuns(tokens []headerToken, lengths []uint8) []headerToken {
	for len(lengths) > 0 {
		length, run := lengths[0], 1
		for run < len(lengths) && lengths[run] == length {
			run++
		}
		lengths = lengths[run:]
		if length != 0 {
			tokens = append(tokens, headerToken{symbol: length})
			run--
		}
		for run >= 3 {
			symbol, n := uint8(repeatLast), min(run, 6)
			if length == 0 {
				symbol, n = manyZeros, min(run, 138)
			}
			if length == 0 && n < 11 {
				symbol = fewZeros
			}
			tokens = append(tokens, headerToken{symbol, uint8(n - int(runRanges[symbol].base))})
			run -= n
		}
		for range run {
			tokens = append(tokens, headerToken{symbol: length})
		}
	}
	return tokens
}

func withoutTrailingZeros(lengths []uint8) []uint8 {
	for len(lengths) > 0 && lengths[len(lengths)-1] == 0 {
		lengths = lengths[:len(lengths)-1]
	}
	return lengths
}

// writeHeader writes the lengths as the encoders of this kind of block do.
func (l *codeLengths) writeHeader(w *bitWriter, kind blockKind) {
	literals := withoutTrailingZeros(l.literals[:])
	distances := withoutTrailingZeros(l.distances[:])
	tokens := make([]headerToken, 0, literalSymbols+distanceSymbols)
	if kind == heapBlock {
		tokens = appendRuns(appendRuns(tokens, literals), distances)
	} else {
		tokens = appendRuns(tokens, slices.Concat(literals, distances))
	}

	var counts [headerSymbols]uint32
	for _, t := range tokens {
		counts[t.symbol]++
	}
	var lengths, ordered [headerSymbols]uint8
	var codes [headerSymbols]uint16
	kind.buildCode(lengths[:], counts[:], maxHeaderCodeBits)
	assignCodes(codes[:], lengths[:])
	for i, s := range headerOrder {
		ordered[i] = lengths[s]
	}
	listed := max(4, len(withoutTrailingZeros(ordered[:])))

	w.writeInt(len(literals)-257, 5)
	w.writeInt(len(distances)-1, 5)
	w.writeInt(listed-4, 4)
	for _, n := range ordered[:listed] {
		w.writeInt(int(n), 3)
	}
	for _, t := range tokens {
		n := lengths[t.symbol]
		w.write(uint64(codes[t.symbol])|uint64(t.extra)<<n, uint(n+runRanges[t.symbol].extraBits))
	}
}
