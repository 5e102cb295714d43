//go:build !purego

package seq

import "github.com/huffar/huffar/codec/internal/cpu"

// classTables spells out the classes for NEON, whose lookups give single bytes.
type classTables struct {
	runWidths, runBases                   [16]byte
	lengthWidths, lengthLows, lengthHighs [32]byte // the last two are the bytes of the bases

	runClassOf    [32]byte // by the run
	lengthClassOf [48]byte // by quarters of length-MinMatch; the greatest class in each
}

// The least values of the last classes, which lie beyond those lookups.
const lastRun, lastLength = 84, 411

var tables = func() (t classTables) {
	for i, c := range runClasses[:RunClasses] {
		t.runWidths[i], t.runBases[i] = byte(c.width()), byte(c.base())
	}
	for i, c := range lengthClasses[:LengthClasses] {
		t.lengthWidths[i], t.lengthLows[i], t.lengthHighs[i] = byte(c.width()), byte(c.base()), byte(c.base()>>8)
	}
	copy(t.runClassOf[:], runClassOf[:])
	for i := range t.lengthClassOf {
		t.lengthClassOf[i] = lengthClassOf[MinMatch+4*i+3]
	}
	return t
}()

// pattern repeats the first bytes of a vector across two.
type pattern struct {
	shuffle [32]byte
	stride  byte // the most whole periods that fit in those
}

// patterns is indexed by the period.
var patterns = func() (p [16]pattern) {
	for period := 1; period < len(p); period++ {
		for i := range p[period].shuffle {
			p[period].shuffle[i] = byte(i % period)
		}
		p[period].stride = byte(32 - 32%period)
	}
	return p
}()

func (e *Encoder) classify(l *List, first, n int, lowBits uint) {
	if cpu.Active() == cpu.Portable {
		e.classifyPortable(l, first, n, lowBits)
		return
	}
	classifyNEON(e, l, first, n, lowBits, &tables)
}

func (e *Encoder) pack(w bitWriter, n int) bitWriter {
	if cpu.Active() == cpu.Portable {
		return e.packPortable(w, n)
	}
	packScalar(&e.extra[0], &e.batch, n, &w)
	return w
}

func (d *Decoder) copyAndExpand(window []byte, held span, first, n int, extra []byte, at cursor, lowBits uint) (_ cursor, ok bool) {
	d.copyBatch(window, held)
	return d.expand(first, n, extra, at, lowBits)
}

func (d *Decoder) expand(first, n int, extra []byte, at cursor, lowBits uint) (_ cursor, ok bool) {
	if cpu.Active() == cpu.Portable {
		return d.expandPortable(first, n, extra, at, lowBits)
	}
	known := extractNEON(&d.batch, &d.Tokens[first], &d.Offsets[first], &extra[0], n, &at, lowBits, &tables)
	inside := locateNEON(&d.batch, n, &at)
	return at, known && inside
}

func (d *Decoder) copyWide(window []byte, s span) {
	if cpu.Active() == cpu.Portable {
		d.copyWidePortable(window, s.n, s.from)
		return
	}
	copyNEON(&window[0], s.from.pos, &d.Literals[s.from.literals], &d.batch, s.n, &patterns)
}

// classifyNEON is Encoder.classifyPortable. It rounds n > 0 up to a multiple of four.
//
//go:noescape
func classifyNEON(e *Encoder, l *List, first, n int, lowBits uint, t *classTables)

// packScalar is Encoder.packPortable, for n > 0.
//
//go:noescape
func packScalar(dst *byte, batch *extras, n int, w *bitWriter)

// extractNEON is the first half of Decoder.expandPortable, for one or more whole
// groups. It advances at.bit, leaves the offsets in place of the sources, and reports
// whether all symbols have a class. It reads up to 32 bytes past the extra bits.
//
//go:noescape
func extractNEON(b *batch, tokens, symbols, extra *byte, n int, at *cursor, lowBits uint, t *classTables) bool

// locateNEON is the second half. It turns the offsets into sources, advances the rest
// of at, and reports whether all matches start inside the window.
//
//go:noescape
func locateNEON(b *batch, n int, at *cursor) bool

// copyNEON is Decoder.copyWidePortable, for n > 0. It overshoots by less than 64 bytes,
// which is within Slack.
//
//go:noescape
func copyNEON(window *byte, pos int, literals *byte, b *batch, n int, patterns *[16]pattern)
