package spec

import (
	"bytes"
	"math/bits"
	"slices"
)

const (
	storedCoder = iota
	lzCoder
	bwtCoder
	strideCoder
)

// A denseWriter writes the pieces of one segment. It is given the bytes that the window is to hold.
type denseWriter struct {
	mostTables int // in each set
	deep       bool
	window     []byte
	slots      map[int]*model
	pieces     []*densePiece
}

type densePiece struct {
	script
	w           *denseWriter
	start, size int
	content     []byte // if it is not what the window holds
	recent      []int
	run         int
}

func newDenseWriter(mostTables int) *denseWriter {
	return &denseWriter{mostTables: mostTables, slots: map[int]*model{}}
}

func (w *denseWriter) piece(size int, filters ...string) *densePiece {
	p := &densePiece{w: w, start: len(w.window), size: size, recent: []int{1, 2, 3, 4, 5, 6, 7, 8}}
	p.add(append(filters, "0")...)
	w.pieces = append(w.pieces, p)
	return p
}

func denseFilter(arm64 bool, gap, length int) string {
	return "1" + flagOf(arm64) + number(gap) + number(length)
}

func (w *denseWriter) segment() option {
	var records []*record
	for i, p := range w.pieces {
		coded, content := packHigh(p.spell()), w.window[p.start:][:p.size]
		if len(coded) >= p.size {
			coded = content
		}
		if p.content != nil {
			content = p.content
		}
		records = append(records, piece(string(rune('a'+i)), dense, coded, content))
	}
	return segment(records...)
}

func (p *densePiece) lacking() int { return p.start + p.size - len(p.w.window) }

func (p *densePiece) block(coder, size int) {
	p.add(highFirst(coder, 2), flagOf(size != p.lacking()))
	if size != p.lacking() {
		p.add(number(size))
	}
}

func (p *densePiece) stored(content []byte) {
	p.block(storedCoder, len(content))
	p.pad()
	p.add(bitsOf(content))
	p.w.window = append(p.w.window, content...)
}

func (p *densePiece) body(coder int, content []byte, body script) {
	p.block(coder, len(content))
	coded := packHigh(body.spell())
	p.add(number(len(coded)))
	p.pad()
	p.add(bitsOf(coded))
	p.w.window = append(p.w.window, content...)
}

type model struct {
	masks        [2]int
	relative     [2]bool
	main         [2]*tableSet
	offsets, low *tableSet
}

// lz puts m in the slot, unless it is nil. A step may have no match.
func (p *densePiece) lz(slot int, m *model, steps ...sequence) {
	size, w := 0, p.w
	for _, s := range steps {
		size += len(s.literals) + s.length
	}
	p.block(lzCoder, size)
	p.add(highFirst(slot, 6), flagOf(m != nil))
	if m != nil {
		w.slots[slot] = m
		p.add(highFirst(m.masks[0], 22), flagOf(m.relative[0]), highFirst(m.masks[1], 22), flagOf(m.relative[1]))
		for i, mask := range m.masks {
			m.main[i] = p.newSet(1<<bits.OnesCount(uint(mask)), w.mostTables, w.deep)
		}
		m.offsets, m.low = p.newSet(16, w.mostTables, w.deep), p.newSet(104, w.mostTables, w.deep)
	}
	for _, s := range steps {
		for _, literal := range []byte(s.literals) {
			p.mainSymbol(w.slots[slot], int(literal))
			w.window, p.run = append(w.window, literal), min(p.run+1, 3)
		}
		if s.length > 0 {
			p.match(w.slots[slot], s.length, s.offset)
		}
	}
}

// fill ends the piece with a match, which makes up for blocks that don't shrink.
func (p *densePiece) fill() { p.lz(63, &model{}, sequence{"", p.lacking(), 1}) }

func (p *densePiece) mainSymbol(m *model, symbol int) {
	window, i := p.w.window, min(p.run, 1)
	facts := (len(window)-p.start)%16<<16 | p.run<<20
	if len(window) > p.start {
		facts |= int(window[len(window)-1]) | int(window[len(window)-p.recent[0]])<<8
	}
	context, next := 0, 0
	for bit := range 22 {
		if m.masks[i]>>bit&1 != 0 {
			context, next = context|facts>>bit&1<<next, next+1
		}
	}
	if symbol < 256 && m.relative[i] {
		symbol = (symbol - facts>>8) & 255
	}
	p.symbol(m.main[i], context, symbol)
}

func (p *densePiece) match(m *model, length, offset int) {
	class, extra := denseClass(uint32(length - 1))
	at := slices.Index(p.recent, offset)
	if at == 0 {
		p.mainSymbol(m, 256+class)
	} else {
		p.mainSymbol(m, 320+class)
	}
	p.add(extra)
	if at > 0 {
		p.symbol(m.offsets, min(class, 15), at-1)
	}
	if at < 0 {
		distanceClass, extra := denseClass(uint32(offset - 1))
		p.symbol(m.offsets, min(class, 15), 7+distanceClass)
		if len(extra) < 4 {
			p.add(extra)
		} else {
			p.add(extra[:len(extra)-4])
			p.symbol(m.low, distanceClass, (offset-1)%16)
		}
		at = 7
	}
	p.recent, p.run = slices.Insert(slices.Delete(p.recent, at, at+1), 0, offset), 0
	p.w.window = expand(p.w.window, matches(sequence{"", length, offset}))
}

func (p *densePiece) bwt(content []byte) {
	order := make([]int, len(content))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return bytes.Compare(content[a:], content[b:]) })
	var starts []int
	for lane := 0; lane < len(content); lane += len(content)/32 + 16448 {
		starts = append(starts, slices.Index(order, lane))
	}
	column := []byte{content[len(content)-1]}
	for _, suffix := range order {
		if suffix > 0 {
			column = append(column, content[suffix-1])
		}
	}
	p.body(bwtCoder, content, p.w.bwtBody(starts, column))
}

func (w *denseWriter) bwtBody(starts []int, column []byte) (body script) {
	for _, start := range starts {
		body.add(highFirst(start, bits.Len(uint(len(column)-1))))
	}
	level := func(v int, steps ...int) int {
		return len(slices.DeleteFunc(steps, func(step int) bool { return step > v }))
	}
	set, list := body.newSet(512, w.mostTables, w.deep), []byte(allBytes())
	for r, l, last := 0, 0, 0; len(column) > 0; {
		value, length := column[0], 1
		for length < min(len(column), 4096) && column[length] == value {
			length++
		}
		rank := bytes.IndexByte(list, value)
		rankClass, rankBits := denseClass(uint32(rank))
		lengthClass, reversed := classify(length-1, []int{0, 0, 0, 0, 1, 1, 2, 2, 4, 5, 6, 7, 8, 9, 10, 11})
		lengthBits := []byte(reversed)
		slices.Reverse(lengthBits)
		body.symbol(set, level(r>>7, 3, 4, 5, 6, 7, 8, 10, 12, 14, 17, 20, 25, 31, 38, 46)<<5|
			level(l>>6, 1, 2, 3, 5, 8, 12, 18)<<2|level(last, 2, 3, 8), rankClass<<4|lengthClass)
		body.add(rankBits, string(lengthBits))
		list, column = slices.Insert(slices.Delete(list, rank, rank+1), 0, value), column[length:]
		r, l, last = (7*r+256*rankClass)/8, (7*l+256*lengthClass)/8, rankClass
	}
	return body
}

type tap struct{ distance, weight int }

type stride struct {
	width, channels, lead int
	big                   bool
	taps                  []tap
}

func (p *densePiece) stride(s stride, content []byte) {
	var body script
	body.add(highFirst(s.width-1, 2), flagOf(s.big), highFirst(s.channels-1, 4), highFirst(s.lead, 2), highFirst(len(s.taps), 4))
	for _, t := range s.taps {
		body.add(highFirst(t.distance-1, 16), highFirst(t.weight&0xFFFF, 16))
	}
	count := (len(content) - s.lead) / s.width
	body.add(bitsOf(content[:s.lead]), bitsOf(content[s.lead+count*s.width:]))
	x := func(i int) int64 {
		if i < 0 {
			return 0
		}
		b := slices.Clone(content[s.lead+i*s.width:][:s.width])
		if s.big {
			slices.Reverse(b)
		}
		return int64(little.Uint32(append(b, 0, 0, 0)))
	}
	signed := func(d int64) int64 { return d << (64 - 8*s.width) >> (64 - 8*s.width) }
	set, means := body.newSet(128*s.channels, p.w.mostTables, p.w.deep), make([]int, s.channels)
	for i := range count {
		sum, h := int64(512), i%s.channels
		for _, t := range s.taps {
			sum += int64(t.weight) * signed(x(i-t.distance)-x(i-s.channels))
		}
		difference := signed(x(i) - x(i-s.channels) - sum>>10)
		class, extra := denseClass(uint32(difference<<1 ^ difference>>63))
		body.symbol(set, 128*h+means[h]>>8, class)
		body.add(extra)
		means[h] = (3*means[h] + 256*class) / 4
	}
	p.body(strideCoder, content, body)
}
