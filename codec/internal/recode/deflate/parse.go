package deflate

import "slices"

// block is one block of a stream, as it was read.
type block struct {
	kind       blockKind // storedBlock, fixedBlock, or verbatimBlock for any dynamic one
	final      bool
	size       int // of the content
	tokens     int // how many are its own
	hasMatches bool
	resets     bool // it follows a flush, and no match from here on reaches back over its start
	padding    int  // of a stored block: the value of the skipped bits

	headerStart, headerEnd int // of a dynamic block, in bits
}

// Parser inflates a stream block by block. The zero value is ready for Start.
type Parser struct {
	// Text has the content so far, after whatever Start was given.
	Text []byte

	in     bitReader
	origin int // the lowest position in Text that matches may copy
	tokens []token
	wasted int

	lengths   codeLengths
	isFixed   bool // the decoders are those of the fixed codes
	literals  decoder
	distances decoder
}

// Start begins at a bit of src. Content is appended to text, whose last history bytes matches may copy.
func (p *Parser) Start(src []byte, bit int, text []byte, history int) {
	p.in = bitReader{src, bit}
	p.Text = text
	p.origin = len(text) - history
	p.wasted = 0
}

// Bit returns where the last good block ends.
func (p *Parser) Bit() int { return p.in.at }

// Wasted returns about how many bytes were read or produced for a block that then failed.
func (p *Parser) Wasted() int { return p.wasted }

// Next reads one block. If that is invalid, cut off, or would make Text longer than
// limit, it reports !ok and leaves Text and Bit as they were.
func (p *Parser) Next(limit int) (final, ok bool) {
	p.tokens = p.tokens[:0]
	b, ok := p.next(limit)
	return b.final, ok
}

// next appends the block's tokens too.
func (p *Parser) next(limit int) (b block, ok bool) {
	bit, start, firstToken := p.in.at, len(p.Text), len(p.tokens)
	b.final = p.in.read(1) == 1
	switch p.in.read(2) {
	case 0:
		b.padding = p.in.read(-p.in.at & 7)
		ok = p.readStored(limit)
	case 1:
		b.kind = fixedBlock
		if !p.isFixed {
			p.setCodes(&fixedLengths)
		}
		b.hasMatches, ok = p.readTokens(limit)
	case 2:
		b.kind, b.headerStart = verbatimBlock, p.in.at
		if p.lengths.readHeader(&p.in) {
			b.headerEnd = p.in.at
			p.setCodes(&p.lengths)
			b.hasMatches, ok = p.readTokens(limit)
		}
	}
	b.size, b.tokens = len(p.Text)-start, len(p.tokens)-firstToken
	if !ok || p.in.overrun() {
		p.wasted = b.size + (p.in.at-bit)/8
		p.in.at, p.Text = bit, p.Text[:start]
		return block{}, false
	}
	return b, true
}

func (p *Parser) readStored(limit int) bool {
	size := p.in.read(16)
	if p.in.read(16) != maxStored-size || p.in.at/8+size > len(p.in.src) || len(p.Text)+size > limit {
		return false
	}
	p.Text = append(p.Text, p.in.src[p.in.at/8:][:size]...)
	p.in.at += 8 * size
	return true
}

func (p *Parser) setCodes(l *codeLengths) {
	p.isFixed = l == &fixedLengths
	p.literals.set(l.literals[:])
	p.distances.set(l.distances[:])
}

func (p *Parser) readTokens(limit int) (hasMatches, ok bool) {
	text, in := p.Text, p.in
	covered := len(text) // by tokens
	for len(text) <= limit && !in.overrun() {
		word := in.peek()
		e := p.literals.decode(word)
		in.at += e.bits()
		if e == 0 {
			break
		}
		if e.symbol() < endOfBlock {
			text = append(text, byte(e.symbol()))
			continue
		}
		for ; covered < len(text); covered += maxRun {
			p.tokens = append(p.tokens, match(min(len(text)-covered, maxRun), 0))
		}
		if ok = e.symbol() == endOfBlock; ok || e.symbol() >= literalSymbols {
			break
		}

		word >>= e.bits()
		lr := lengthRanges[e.symbol()-endOfBlock-1]
		length := int(lr.base) + int(word&(1<<lr.extraBits-1))
		word >>= lr.extraBits
		d := p.distances.decode(word)
		if d == 0 || d.symbol() >= distanceSymbols {
			break
		}
		dr := distanceRanges[d.symbol()]
		distance := int(dr.base) + int(word>>d.bits()&(1<<dr.extraBits-1))
		in.at += int(lr.extraBits) + d.bits() + int(dr.extraBits)
		if distance > len(text)-p.origin {
			break
		}
		text = appendMatch(text, length, distance)
		if length == maxMatch && lr.extraBits > 0 {
			length = longMax
		}
		p.tokens = append(p.tokens, match(length, distance))
		covered, hasMatches = len(text), true
	}
	p.Text, p.in = text, in
	return hasMatches, ok
}

func appendMatch(text []byte, length, distance int) []byte {
	at, end := len(text), len(text)+length
	if cap(text) < end+8 {
		text = slices.Grow(text, max(at, maxMatch+8))
	}
	text = text[:end+8]
	if distance >= 8 {
		for ; at < end; at += 8 {
			le.PutUint64(text[at:], le.Uint64(text[at-distance:]))
		}
		return text[:end]
	}
	for from := at - distance; at < end; {
		at += copy(text[at:end], text[from:at])
	}
	return text[:end]
}

// decoder reads short codes by a table, and the others bit by bit.
type decoder struct {
	table   [1 << 10]tableEntry
	counts  [maxCodeBits + 1]uint16
	symbols [288]uint16 // in the order of their codes
}

func (d *decoder) set(lengths []uint8) {
	fillTable(d.table[:], lengths)
	clear(d.counts[:])
	for _, n := range lengths {
		d.counts[n]++
	}
	var next [maxCodeBits + 1]uint16
	for n := 2; n <= maxCodeBits; n++ {
		next[n] = next[n-1] + d.counts[n-1]
	}
	for s, n := range lengths {
		if n > 0 {
			d.symbols[next[n]] = uint16(s)
			next[n]++
		}
	}
}

func (d *decoder) decode(word uint64) tableEntry {
	if e := d.table[word%(1<<10)]; e != 0 {
		return e
	}
	return d.decodeLong(word)
}

func (d *decoder) decodeLong(word uint64) tableEntry {
	rank, shorter := 0, 0 // rank is among the codes of this length
	for n := 1; n <= maxCodeBits; n++ {
		rank = 2*rank + int(word&1)
		word >>= 1
		count := int(d.counts[n])
		if rank < count {
			return tableEntry(int(d.symbols[shorter+rank])<<4 | n)
		}
		rank -= count
		shorter += count
	}
	return 0
}
