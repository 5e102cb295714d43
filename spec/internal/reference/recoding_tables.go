package reference

// emptySlot stands for the position in a slot that has none.
const emptySlot = noPosition

type longSlot struct{ newer, older int }

// A tablePredictor is a model of strategy 3 or 4.
type tablePredictor struct {
	strategy   int
	text       []byte
	steps      *stepCounter
	shortSlots map[uint32]int
	longSlots  map[uint64]longSlot

	blockEnd, chunkEnd int
	resume, repeat     int
	predicted          token

	hasPlan                               bool
	start, length, distance, done, probed int
}

func (t *tablePredictor) shortNumber(p int) uint32 {
	return uint32(word(t.text, 4, p)) * 2654435761 >> 17
}

func (t *tablePredictor) longNumber(p int) uint64 {
	return word(t.text, 7, p) * 256 * 58295818150454627 >> 49
}

func (t *tablePredictor) short(p int) int {
	if q, ok := t.shortSlots[t.shortNumber(p)]; ok {
		return q
	}
	return emptySlot
}

func (t *tablePredictor) long(p int) longSlot {
	if slot, ok := t.longSlots[t.longNumber(p)]; ok {
		return slot
	}
	return longSlot{emptySlot, emptySlot}
}

func (t *tablePredictor) putShort(p int) { t.shortSlots[t.shortNumber(p)] = p }

func (t *tablePredictor) putLong(p int) {
	t.longSlots[t.longNumber(p)] = longSlot{newer: p, older: t.long(p).newer}
}

func (t *tablePredictor) put(p int) {
	t.putShort(p)
	t.putLong(p)
}

// distanceTo is p − q, for a q that was read from a slot.
func distanceTo(p, q int) int {
	if q == emptySlot {
		return 32768
	}
	return p - q
}

func (t *tablePredictor) ranked(p, n, rank int) (distance int, found bool) { return 0, false }

func (t *tablePredictor) begin(p, end int) { t.chunkEnd, t.blockEnd = p, end }

func (t *tablePredictor) pass(p, end int) {
	t.begin(p, end)
	for p < end {
		next := t.predict(p)
		t.advance(p, next)
		p += next.covers()
	}
}

func (t *tablePredictor) predict(p int) token {
	for p >= t.chunkEnd {
		t.chunkEnd = min(t.chunkEnd+65535, t.blockEnd)
		t.hasPlan = false
		t.resume = 0
		t.repeat = 1
	}
	if !t.hasPlan {
		t.makePlan(p)
		t.steps.add(t.start + t.length - p)
	}
	switch left := t.length - t.done; {
	case p < t.start:
		t.predicted = literal
	case left <= 258:
		t.predicted = token{left, t.distance}
	case left <= 261:
		t.predicted = token{255, t.distance}
	default:
		t.predicted = token{258, t.distance}
	}
	return t.predicted
}

func (t *tablePredictor) advance(p int, next token) {
	if next != t.predicted {
		t.hasPlan = false
		t.resume = 0
		if next != literal {
			t.index(p, next.covers(), next.distance, p+1)
		}
	} else if next != literal {
		t.done += next.length
		if t.done == t.length {
			t.index(t.start, t.length, t.distance, t.probed)
			t.hasPlan = false
		}
	}
}

func (t *tablePredictor) extent(p, d, most int) int {
	if d < 1 || d > min(p, 32767) {
		return 0
	}
	return common(t.text, p, d, min(t.chunkEnd, p+most))
}

func (t *tablePredictor) plan(start, length, distance int) {
	t.start = start
	t.length = length
	t.distance = distance
}

func (t *tablePredictor) try(p, d int) bool {
	n := t.extent(p, d, 258)
	if n < 4 || n <= t.length {
		return false
	}
	t.plan(p, n, d)
	return true
}

func (t *tablePredictor) makePlan(a int) {
	t.hasPlan = true
	t.length, t.done = 0, 0
	skipEvery := 64
	if t.strategy == 4 {
		skipEvery = 128
	}
	for p := max(a, t.resume); t.length == 0; p = t.probed {
		t.probed = p + 1 + (p-a)/skipEvery
		if t.probed > t.chunkEnd-11 {
			t.start = t.chunkEnd
			return
		}
		t.probe(p)
	}
	t.length = t.extent(t.start, t.distance, 65535)

	if t.start+t.length < t.chunkEnd-11 && (t.strategy == 4 || t.length < 30) {
		p, slot := t.start+2, t.long(t.start+t.length)
		for _, q := range []int{slot.newer, slot.older} {
			d := distanceTo(p+t.length-2, q)
			if n := t.extent(p, d, 65535); n > t.length {
				t.plan(p, n, d)
			}
			if t.strategy == 3 || d >= 32768 {
				break
			}
		}
	}

	for t.start > a && t.start > t.distance && t.text[t.start-1] == t.text[t.start-1-t.distance] {
		t.start--
		t.length++
	}
}

func (t *tablePredictor) probe(p int) {
	s, slot := t.short(p), t.long(p)
	t.put(p)
	t.try(p, distanceTo(p, slot.newer))
	t.try(p, distanceTo(p, slot.older))
	if t.length > 0 {
		t.put(t.probed)
		return
	}
	if !t.try(p, distanceTo(p, s)) {
		return
	}
	slot = t.long(t.probed)
	t.put(t.probed)
	if t.strategy == 4 && t.try(p+1, t.repeat) {
		return
	}
	if better := t.try(t.probed, distanceTo(t.probed, slot.newer)); !better || t.strategy == 4 {
		t.try(t.probed, distanceTo(t.probed, slot.older))
	}
}

func (t *tablePredictor) index(s, n, d, r int) {
	e := max(s+n, r+1)
	t.resume, t.repeat = e, d
	switch {
	case t.strategy == 4 && e >= t.chunkEnd-11:
		for i := r + 1; i < t.chunkEnd-8; i += 2 {
			t.put(i)
		}
	case t.strategy == 4:
		for i := r + 1; i < e-1; i += 2 {
			t.put(i)
			t.putLong(i + 1)
		}
	case e < t.chunkEnd-11:
		j := e - n + 1
		t.put(j)
		t.putLong(j + 1)
		t.putShort(j + 2)
		for i := j + 4; i < e-1; i += 3 {
			t.putLong(i)
			t.putShort(i + 1)
		}
		t.put(e - 1)
	}
}
