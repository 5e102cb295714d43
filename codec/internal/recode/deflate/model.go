package deflate

import (
	"math"
	"math/bits"

	"github.com/huffar/huffar/codec/internal/recode/wire"
)

// A strategy is how a Model chooses among matches.
type strategy int

const (
	greedy     strategy = iota // take the longest match in a hash chain
	lazy                       // unless the next position has a longer one
	overlapped                 // unless the match after it reaches back over it
	sparse                     // two hash tables without chains: level 5 of Go 1.27
	full                       // the same with more entries and candidates: its level 6
)

// A hashKind is the function that puts positions into chains.
type hashKind int

const (
	zlibHash hashKind = iota
	goHash
	chromiumHash
	goldenHash
	snappyHash
)

const (
	maxHashBits = 17
	maxChain    = 4096
)

// Model describes an encoder. The strategies sparse and full have no parameters.
type Model struct {
	strategy strategy
	hash     hashKind
	hashBits int
	first    int // the lowest position that a match may copy
	reach    int // the greatest distance
	shortest int // length of a match
	tooFar   int // a match of the shortest length is dropped beyond this distance
	chain    int // the most candidates in a search
	nice     int // a match of this length ends a search
	good     int // lazy: with a match of this length in hand, a quarter of the chain is searched

	// Under lazy, a match of this length is taken at once. Under greedy, the
	// positions inside a longer one join no chain, but for the last tail of them.
	long int
	tail int
}

type parameter struct {
	value       *int
	least, most int
}

// parameters lists those that follow the strategy, in their stored order.
func (m *Model) parameters() []parameter {
	if m.strategy >= sparse {
		return nil
	}
	return []parameter{
		{(*int)(&m.hash), 0, int(snappyHash)},
		{&m.hashBits, 8, maxHashBits},
		{&m.first, 0, 1},
		{&m.reach, 1, Window},
		{&m.shortest, minMatch, maxMatch},
		{&m.tooFar, 0, Window},
		{&m.chain, 0, maxChain},
		{&m.nice, minMatch, maxMatch},
		{&m.good, minMatch, maxMatch},
		{&m.long, minMatch, maxMatch},
		{&m.tail, 0, minMatch},
	}
}

// Append appends the model's stored form.
func (m Model) Append(dst []byte) []byte {
	dst = wire.Append(dst, int(m.strategy))
	for _, p := range m.parameters() {
		dst = wire.Append(dst, *p.value)
	}
	return dst
}

// ReadModel reads what Append wrote.
func ReadModel(r *wire.Reader) Model {
	m := Model{strategy: strategy(r.Number(0, int(full)))}
	for _, p := range m.parameters() {
		*p.value = r.Number(p.least, p.most)
	}
	return m
}

// A predictor follows one stream. Positions count from the start of its history.
type predictor interface {
	// pass goes over text[from:to], whose tokens are not predicted.
	pass(from, to int)
	// startBlock comes before the first prediction in text[from:to].
	startBlock(from, to int)
	// predict returns a match or a single literal.
	predict(at int) token
	// advance takes the true token at the position of the last prediction.
	advance(at int, actual token)
	// candidates returns the chains in which corrections rank matches, or nil.
	candidates() *chains
}

// predictors has the tables of both kinds of predictor, which serve one stream after another.
type predictors struct {
	chains *chains
	tables *tables
	steps  int64
}

func (p *predictors) start(m Model, text []byte, history int) (started predictor) {
	if m.strategy >= sparse {
		if p.tables == nil {
			p.tables = &tables{steps: &p.steps}
		}
		p.tables.start(m.strategy == full, text)
		started = p.tables
	} else {
		if p.chains == nil {
			p.chains = &chains{steps: &p.steps}
		}
		p.chains.start(m, text)
		started = p.chains
	}
	started.pass(0, history)
	return started
}

// release lets go of the text.
func (p *predictors) release() {
	if p.chains != nil {
		p.chains.text = nil
	}
	if p.tables != nil {
		p.tables.all, p.tables.text = nil, nil
	}
}

// epoch spares clearing a hash table for each stream. Tables hold base + position, and
// each stream's base is so far above the last that all old entries are out of reach.
type epoch struct{ base, end int32 }

// next starts a text of this size, and reports whether the tables must be cleared after all.
func (e *epoch) next(size int) (wrapped bool) {
	const gap = 4 * Window
	wrapped = int64(e.end)+gap+int64(size) > math.MaxInt32
	if wrapped {
		e.end = 0
	}
	e.base = e.end + gap
	e.end = e.base + int32(size)
	return wrapped
}

// commonPrefix returns how many bytes from text[a] on equal those from text[b] on, where a < b.
func commonPrefix(text []byte, a, b int) int {
	y := text[b:]
	x := text[a:][:len(y)]
	n := 0
	for ; n+8 <= len(y); n += 8 {
		if diff := le.Uint64(x[n:]) ^ le.Uint64(y[n:]); diff != 0 {
			return n + bits.TrailingZeros64(diff)>>3
		}
	}
	for n < len(y) && x[n] == y[n] {
		n++
	}
	return n
}
