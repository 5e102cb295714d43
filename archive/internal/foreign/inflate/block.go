package inflate

const (
	endOfBlock      = 256
	literalSymbols  = 288 // the last two have a fixed code but no meaning
	distanceSymbols = 32  // the last two are Deflate64's
	lengthSymbols   = 19  // of the code that the others' lengths are written in
)

// lengthOrder is the order in which a header gives the lengths of that code.
var lengthOrder = [lengthSymbols]uint8{16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15}

func (r *Reader) readBlockHeader() (err error) {
	r.final = r.take(1) == 1
	switch r.take(2) {
	case 0:
		r.alignToByte()
		r.next, r.stored = inStored, r.take(16)
		if r.take(16) != r.stored^0xffff {
			err = CorruptError("a stored block's length fails its check")
		}
	case 1:
		r.next, err = inCoded, r.useFixedCodes()
	case 2:
		r.next, err = inCoded, r.readCodes()
	default:
		err = CorruptError("a block has the reserved type")
	}
	if r.overran() {
		return r.cutOff()
	}
	return err
}

func (r *Reader) useFixedCodes() error {
	if r.fixed {
		return nil
	}
	r.fixed = true
	var lengths [literalSymbols + distanceSymbols]uint8
	for symbol := range lengths {
		switch {
		case symbol >= literalSymbols:
			lengths[symbol] = 5
		case symbol < 144 || symbol >= 280:
			lengths[symbol] = 8
		case symbol < 256:
			lengths[symbol] = 9
		default:
			lengths[symbol] = 7
		}
	}
	return r.buildTables(lengths[:literalSymbols], lengths[literalSymbols:])
}

func (r *Reader) readCodes() error {
	r.fixed = false
	literals := 257 + r.take(5)
	distances := 1 + r.take(5)
	var lengthsOfLengths [lengthSymbols]uint8
	for _, symbol := range lengthOrder[:4+r.take(4)] {
		lengthsOfLengths[symbol] = uint8(r.take(3))
	}
	const tableBits = 7
	var table [1 << tableBits]tableEntry
	// A length's symbol stands for itself, as a literal's does.
	if err := buildTable(table[:], tableBits, lengthsOfLengths[:], alphabets()[0].literals[:]); err != nil {
		return err
	}

	var room [literalSymbols + distanceSymbols]uint8
	lengths := room[:literals+distances]
	for i := 0; i < len(lengths); {
		e := table[r.peek()%(1<<tableBits)]
		r.bitPos += int(e.bits())
		length, count := uint8(0), 1
		switch symbol := e.value(); {
		case e&isLiteral == 0:
			return errNoSuchCode
		case symbol < 16:
			length = uint8(symbol)
		case symbol == 17:
			count = 3 + r.take(3)
		case symbol == 18:
			count = 11 + r.take(7)
		case i == 0:
			return CorruptError("the first code length repeats an earlier one")
		default:
			length, count = lengths[i-1], 3+r.take(2)
		}
		if i+count > len(lengths) {
			return CorruptError("there are more code lengths than symbols")
		}
		for range count {
			lengths[i] = length
			i++
		}
	}
	if lengths[endOfBlock] == 0 {
		return CorruptError("a block has no code for its end")
	}
	return r.buildTables(lengths[:literals], lengths[literals:])
}

func (r *Reader) buildTables(literals, distances []uint8) error {
	a := &alphabets()[0]
	if r.deflate64 {
		a = &alphabets()[1]
	}
	if err := buildTable(r.literals[:], literalBits, literals, a.literals[:]); err != nil {
		return err
	}
	return buildTable(r.distances[:], distanceBits, distances, a.distances[:])
}
