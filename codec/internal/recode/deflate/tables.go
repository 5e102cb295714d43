package deflate

// tables predicts levels 5 and 6 of Go 1.27's encoder, which are also those of
// klauspost/compress. They code each chunk of a block by itself, and keep the last
// position for each hash of four bytes and the last two for each hash of seven.
type tables struct {
	full     bool // level 6
	all      []byte
	text     []byte // up to the end of the chunk
	blockEnd int
	steps    *int64

	plan    plan
	planned bool
	resume  int // where the next search starts, unless the position is later
	repeat  int // the distance of the chunk's last match

	epoch
	short [1 << tableBits]int32
	long  [1 << tableBits][2]int32
}

// plan is the next match, of any length, and the literals before it.
type plan struct {
	start, length, distance int // length is 0 if the rest of the chunk is literals
	probed                  int // the last position that the search entered
	done                    int // bytes of the match that tokens have covered
}

const (
	chunkSize = 1<<16 - 1
	tableBits = 15

	// margin is how far from a chunk's end the search stops.
	margin = 11
)

func (t *tables) start(full bool, text []byte) {
	t.full, t.all = full, text
	if t.next(len(text)) {
		clear(t.short[:])
		clear(t.long[:])
	}
}

func (t *tables) candidates() *chains { return nil }

func (t *tables) startBlock(from, to int) {
	t.blockEnd = to
	t.text = t.all[:from]
}

// pass follows the model's own predictions, since the encoder searched these bytes too.
func (t *tables) pass(from, to int) {
	t.startBlock(from, to)
	for at := from; at < to; {
		next := t.predict(at)
		t.advance(at, next)
		at += next.length()
	}
}

func (t *tables) predict(at int) token {
	for at >= len(t.text) {
		t.text = t.all[:min(len(t.text)+chunkSize, t.blockEnd)]
		t.planned, t.repeat, t.resume = false, 1, 0
	}
	if !t.planned {
		t.plan, t.planned = t.search(at), true
		*t.steps += int64(t.plan.start + t.plan.length - at)
	}
	return t.plan.token(at)
}

// token cuts a long match so that no part is shorter than four.
func (p *plan) token(at int) token {
	switch left := p.length - p.done; {
	case at < p.start:
		return literal
	case left <= maxMatch:
		return match(left, p.distance)
	case left <= maxMatch+minMatch:
		return match(maxMatch-minMatch, p.distance)
	}
	return match(maxMatch, p.distance)
}

func (t *tables) advance(at int, actual token) {
	p := &t.plan
	switch {
	case actual != p.token(at):
		t.planned, t.resume = false, 0
		if actual != literal {
			t.index(plan{start: at, length: actual.matched(), distance: actual.distance(), probed: at + 1})
		}
	case actual != literal:
		p.done += actual.length()
		if p.done == p.length {
			t.planned = false
			t.index(*p)
		}
	}
}

func (t *tables) shortEntry(at int) *int32 {
	return &t.short[le.Uint32(t.text[at:])*goldenRatio>>(32-tableBits)]
}

func (t *tables) longEntry(at int) *[2]int32 {
	return &t.long[le.Uint64(t.text[at:])<<8*58295818150454627>>(64-tableBits)]
}

func (t *tables) enterShort(at int) { *t.shortEntry(at) = t.base + int32(at) }

func (t *tables) enterLong(at int) {
	e := t.longEntry(at)
	e[0], e[1] = t.base+int32(at), e[0]
}

func (t *tables) enter(at int) {
	t.enterShort(at)
	t.enterLong(at)
}

// lengthAt returns the length of the match at a position, or 0 if the distance is out of range.
func (t *tables) lengthAt(at, distance, most int) int {
	if distance <= 0 || distance >= Window || distance > at {
		return 0
	}
	return commonPrefix(t.text[:min(len(t.text), at+most)], at-distance, at)
}

func (t *tables) distanceTo(entry int32, at int) int { return int(t.base + int32(at) - entry) }

// try replaces p's match if this one has four bytes or more, and is longer.
func (t *tables) try(p *plan, at, distance int) bool {
	length := t.lengthAt(at, distance, maxMatch)
	if length < 4 || length <= p.length {
		return false
	}
	p.start, p.length, p.distance = at, length, distance
	return true
}

// search finds the next match, which starts at anchor or later.
func (t *tables) search(anchor int) (p plan) {
	skipShift := 6
	if t.full {
		skipShift = 7
	}
	for at := max(anchor, t.resume); p.length == 0; at = p.probed {
		p.probed = at + 1 + (at-anchor)>>skipShift
		if p.probed > len(t.text)-margin {
			return plan{start: len(t.text)}
		}
		t.probe(&p, at)
	}
	p.length = t.lengthAt(p.start, p.distance, chunkSize)
	t.tryAtEnd(&p)
	for p.start > anchor && p.start > p.distance && t.text[p.start-1] == t.text[p.start-1-p.distance] {
		p.start--
		p.length++
	}
	return p
}

// probe tries the candidates at one position, and those at the next if it finds only a short one.
func (t *tables) probe(p *plan, at int) {
	short, long := *t.shortEntry(at), *t.longEntry(at)
	t.enter(at)
	t.try(p, at, t.distanceTo(long[0], at))
	t.try(p, at, t.distanceTo(long[1], at))
	if p.length > 0 {
		t.enter(p.probed)
		return
	}
	if !t.try(p, at, t.distanceTo(short, at)) {
		return
	}
	long = *t.longEntry(p.probed)
	t.enter(p.probed)
	if t.full && t.try(p, at+1, t.repeat) {
		return
	}
	if !t.try(p, p.probed, t.distanceTo(long[0], p.probed)) || t.full {
		t.try(p, p.probed, t.distanceTo(long[1], p.probed))
	}
}

// tryAtEnd looks up the bytes after the match, for a longer one that may differ in the first two.
func (t *tables) tryAtEnd(p *plan) {
	end := p.start + p.length
	if end >= len(t.text)-margin || !t.full && p.length >= 30 {
		return
	}
	at := p.start + 2
	for _, entry := range t.longEntry(end) {
		distance := t.distanceTo(entry, at+p.length-2)
		if length := t.lengthAt(at, distance, chunkSize); length > p.length {
			p.start, p.length, p.distance = at, length, distance
		}
		if !t.full || distance >= Window {
			return
		}
	}
}

// index enters some of the positions that a match has covered.
func (t *tables) index(p plan) {
	end := max(p.start+p.length, p.probed+1)
	t.resume, t.repeat = end, p.distance
	switch isLast := end >= len(t.text)-margin; {
	case t.full && isLast:
		for at := p.probed + 1; at < len(t.text)-8; at += 2 {
			t.enter(at)
		}
	case t.full:
		for at := p.probed + 1; at < end-1; at += 2 {
			t.enter(at)
			t.enterLong(at + 1)
		}
	case !isLast:
		at := end - p.length + 1
		if at < end-1 {
			t.enter(at)
			t.enterLong(at + 1)
			t.enterShort(at + 2)
		}
		for at += 4; at < end-1; at += 3 {
			t.enterLong(at)
			t.enterShort(at + 1)
		}
		t.enter(end - 1)
	}
}
