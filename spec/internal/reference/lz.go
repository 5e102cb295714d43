package reference

import "slices"

// A class stands for its base plus a number of width extra bits.
type class struct{ base, width int }

var runClasses = [10]class{{0, 0}, {1, 0}, {2, 0}, {3, 0}, {4, 1}, {6, 1}, {8, 2}, {12, 3}, {20, 6}, {84, 17}}

var lengthClasses = [25]class{
	{3, 0}, {4, 0}, {5, 0}, {6, 0}, {7, 0}, {8, 0}, {9, 0}, {10, 0},
	{11, 0}, {12, 0}, {13, 0}, {14, 0}, {15, 0}, {16, 0}, {17, 0}, {18, 0},
	{19, 2}, {23, 2}, {27, 3}, {35, 3}, {43, 4}, {59, 5}, {91, 6}, {155, 8}, {411, 15},
}

type sequence struct{ run, length, offset int }

// readBlock adds a block to the window and returns its content. position is P.
func (d *Decoder) readBlock(in *cursor, full, position int) ([]byte, error) {
	head, size := smallNumber(in), full
	filter, aligned, short, sequenceCount := head&3, head&4 != 0, head&8 != 0, head>>4
	if short {
		size = 1024 * smallNumber(in) // below 2^31
	}
	literalCount := smallNumber(in)
	switch {
	case in.failed:
		return nil, broken("M6", "a block's numbers are missing or misspelt")
	case filter == 3:
		return nil, broken("M7", "filter 3")
	case short && (size == 0 || size >= full):
		return nil, broken("M8", "a short block of %d bytes, where a full one has %d", size, full)
	case literalCount+3*sequenceCount > size:
		return nil, broken("M9", "%d literals and %d sequences in %d bytes", literalCount, sequenceCount, size)
	}
	var streams [3][]byte
	for i, n := range []int{literalCount, sequenceCount, sequenceCount} {
		var err error
		if streams[i], err = readStream(in, n); err != nil {
			return nil, err
		}
	}
	sequences, err := readSequences(in, streams[1], streams[2], aligned)
	if err != nil {
		return nil, err
	}
	if err := d.apply(sequences, streams[0], size); err != nil {
		return nil, err
	}
	content := slices.Clone(d.window[len(d.window)-size:])
	switch filter {
	case 1:
		undoX86(content, position)
	case 2:
		undoARM64(content, position)
	}
	return content, nil
}

// smallNumber reads a varint of at most three bytes.
func smallNumber(in *cursor) int {
	v := in.varint()
	if v >= 1<<21 {
		in.failed = true
		return 0
	}
	return int(v)
}

func readSequences(in *cursor, tokens, offsetSymbols []byte, aligned bool) ([]sequence, error) {
	k := 0
	if aligned {
		k = 3
	}
	extra := extraBits{in: in}
	sequences := make([]sequence, len(tokens))
	for i, token := range tokens {
		if token >= 250 {
			return nil, broken("M10", "token %d", token)
		}
		run, length := runClasses[token/25], lengthClasses[token%25]
		sequences[i] = sequence{run.base + extra.number(run.width), length.base + extra.number(length.width), 1}
		if s := int(offsetSymbols[i]); s >= 8 {
			width, low := (s-8)>>k, (s-8)%(1<<k)
			if width > 25 {
				return nil, broken("M11", "an offset of width %d", width)
			}
			sequences[i].offset = (1<<width+extra.number(width))<<k + low - (1<<k - 1)
		} else if i-1-s >= 0 {
			sequences[i].offset = sequences[i-1-s].offset
		}
	}
	if in.failed {
		return nil, broken("M12", "the extra bits are cut off")
	}
	if extra.current != 0 {
		return nil, broken("M13", "an unused extra bit is set")
	}
	return sequences, nil
}

// extraBits takes bits from each byte, least significant first.
type extraBits struct {
	in      *cursor
	current byte // what is left of the last byte
	left    int
}

func (e *extraBits) number(width int) (v int) {
	for i := range width {
		if e.left == 0 {
			e.current, e.left = e.in.u8(), 8
		}
		v |= int(e.current&1) << i
		e.current, e.left = e.current>>1, e.left-1
	}
	return v
}

func (d *Decoder) apply(sequences []sequence, literals []byte, size int) error {
	unmatched := size - len(literals)
	for _, s := range sequences {
		if s.run > len(literals) {
			return broken("M14", "the runs need more literals than there are")
		}
		d.window, literals = append(d.window, literals[:s.run]...), literals[s.run:]
		if unmatched -= s.length; unmatched < 0 {
			return broken("M15", "the block yields more than %d bytes", size)
		}
		if s.offset > len(d.window) {
			return broken("M16", "offset %d in a window of %d bytes", s.offset, len(d.window))
		}
		for range s.length {
			d.window = append(d.window, d.window[len(d.window)-s.offset])
		}
	}
	if unmatched > 0 {
		return broken("M15", "the block yields fewer than %d bytes", size)
	}
	d.window = append(d.window, literals...)
	return nil
}
