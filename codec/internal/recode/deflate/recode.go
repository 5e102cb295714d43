package deflate

import (
	"bytes"
	"math"
	"slices"

	"github.com/huffar/huffar/codec/internal/recode/wire"
)

// Source is a run of whole blocks that a Parser has read.
type Source struct {
	Data       []byte
	Start, End int    // in bits; Start is below 8
	History    []byte // the content before it, up to Window bytes
	WindowBits int    // as a zlib header states it; else 15
	MaxSteps   int64
}

// Recoder takes one stream after another apart. The zero value is ready.
type Recoder struct {
	predictors
	source Source
	parser Parser
	blocks []block

	latest    Model // the best for the last stream
	hasLatest bool

	best, trial  []byte // corrections
	built, given bitWriter
	lengths      codeLengths
}

// Forget makes the results from here on independent of earlier streams.
func (r *Recoder) Forget() { r.hasLatest = false }

// Recode returns the model that predicts s best, and its corrections. They are good until the next call.
func (r *Recoder) Recode(s Source) (_ Model, corrections []byte, ok bool) {
	r.source = s
	defer func() { r.source, r.parser.in.src = Source{}, nil }()
	p := &r.parser
	p.Start(s.Data, s.Start, append(p.Text[:0], s.History...), len(s.History))
	p.tokens, r.blocks = p.tokens[:0], r.blocks[:0]
	for at, first := len(s.History), 0; p.Bit() < s.End; {
		b, ok := p.next(math.MaxInt32)
		if !ok {
			return Model{}, nil, false
		}
		if b.kind == verbatimBlock {
			b.kind = r.kindOf(b, p.tokens[first:], p.Text[at:])
		}
		r.blocks = append(r.blocks, b)
		at, first = len(p.Text), len(p.tokens)
	}

	m, isWhole := r.choose()
	for !isWhole {
		_, isWhole = r.correct(m, math.MaxInt, math.MaxInt)
		r.best, r.trial = r.trial, r.best
		if !isWhole && m.chain == 0 {
			return Model{}, nil, false
		}
		if !isWhole {
			m.chain /= 8 // to take fewer steps
		}
	}
	return m, r.best, true
}

// kindOf returns the kind of block that gives the header of b.
func (r *Recoder) kindOf(b block, tokens []token, content []byte) blockKind {
	given := r.header(b)
	for _, kind := range []blockKind{heapBlock, mergedBlock, reusedBlock} {
		r.lengths.build(kind, tokens, content)
		if r.lengths != r.parser.lengths {
			continue
		}
		r.built.reset()
		r.lengths.writeHeader(&r.built, kind)
		if 8*len(r.built.buf)+int(r.built.count) == b.headerEnd-b.headerStart && bytes.Equal(r.built.padded(), given) {
			return kind
		}
	}
	return verbatimBlock
}

func (r *Recoder) header(b block) []byte {
	r.given.reset()
	r.given.copyBits(bitReader{r.source.Data, b.headerStart}, b.headerEnd-b.headerStart)
	return r.given.padded()
}

// correct sets trial to the corrections for a model, as far as a position of the text.
// cost is the bytes that misses take. It gives up once that reaches maxCost, and
// returns maxCost too if the model takes too many steps.
func (r *Recoder) correct(m Model, until, maxCost int) (cost int, isWhole bool) {
	text, tokens, at := r.parser.Text, r.parser.tokens, len(r.source.History)
	p := r.start(m, text, at)
	lead := bitReader{src: r.source.Data}
	r.trial = wire.Append(r.trial[:0], 1<<r.source.Start|lead.read(r.source.Start))

	for _, b := range r.blocks {
		r.steps += blockSteps
		r.appendHead(b, at+b.size == len(text))
		if b.hasMatches {
			p.startBlock(at, at+b.size)
			before := len(r.trial)
			done := r.appendMisses(p, tokens[:b.tokens], at, until, maxCost-cost)
			cost += len(r.trial) - before
			if r.steps > r.source.MaxSteps {
				return maxCost, false
			}
			if !done {
				return cost, false
			}
			r.trial = wire.Append(r.trial, 0)
		} else {
			p.pass(at, at+b.size)
		}
		switch b.kind {
		case storedBlock:
			r.trial = wire.Append(r.trial, b.padding)
		case verbatimBlock:
			header := r.header(b)
			r.trial = append(wire.Append(r.trial, len(header)), header...)
		default:
		}
		at, tokens = at+b.size, tokens[b.tokens:]
	}
	return cost, true
}

func (r *Recoder) appendHead(b block, isRest bool) {
	head := int(b.kind)
	if b.final {
		head |= finalFlag
	}
	if !b.hasMatches {
		head |= literalsFlag
	}
	if isRest {
		r.trial = wire.Append(r.trial, head|restFlag)
	} else {
		r.trial = wire.Append(wire.Append(r.trial, head), b.size)
	}
}

// appendMisses reports whether it has reached the end of the tokens.
func (r *Recoder) appendMisses(p predictor, tokens []token, at, until, maxCost int) bool {
	untilMiss, before := 1, len(r.trial)
	for _, t := range tokens {
		count := 1
		if t.distance() == 0 {
			t, count = literal, t.length()
		}
		for range count {
			if at >= until || len(r.trial)-before >= maxCost || r.steps > r.source.MaxSteps {
				return false
			}
			if predicted := p.predict(at); predicted == t {
				untilMiss++
			} else {
				r.trial = wire.Append(r.trial, untilMiss)
				r.trial = appendCorrection(r.trial, p.candidates(), at, predicted, t)
				untilMiss = 1
			}
			p.advance(at, t)
			at += t.matched()
		}
	}
	return true
}

func appendCorrection(dst []byte, c *chains, at int, predicted, actual token) []byte {
	if actual == literal {
		return wire.Append(dst, 0)
	}
	change := actual.length() - predicted.length()
	code := 1 + ways*(2*change)
	if change < 0 {
		code = 1 + ways*(-2*change-1)
	}
	switch rank, ok := rankOf(c, at, actual); {
	case !ok:
		return wire.Append(wire.Append(dst, code+atDistance), actual.distance())
	case rank > 0:
		return wire.Append(wire.Append(dst, code+atRank), rank)
	}
	return wire.Append(dst, code+atNearest)
}

func rankOf(c *chains, at int, t token) (rank int, ok bool) {
	if c == nil {
		return 0, false
	}
	before := *c.steps
	for distance := range c.ranked(at, t.matched()) {
		if distance == t.distance() {
			return rank, true
		}
		if rank++; distance > t.distance() || rank > 127 {
			break
		}
	}
	*c.steps = before // the reader takes none of them
	return 0, false
}

// choose returns the model that does best at the start of the stream, and whether best has all its corrections.
func (r *Recoder) choose() (best Model, isWhole bool) {
	const (
		longSample  = 192 << 10 // levels differ little until the window is full
		shortSample = 48 << 10
	)
	models := presets(r.parser.tokens, r.source.WindowBits)
	if r.hasLatest {
		models = slices.DeleteFunc(models, func(m Model) bool { return m == r.latest })
		models = slices.Insert(models, 0, r.latest)
	}

	// Most streams have a model that is nearly exact, and a low bound rejects the others at once.
	best, isWhole, ok := r.bestOf(models, longSample, 16+min(len(r.parser.tokens)/512, 64))
	if !ok {
		best, isWhole, _ = r.bestOf(models, shortSample+len(r.source.History), math.MaxInt)
	}
	r.latest, r.hasLatest = best, true
	return best, isWhole
}

// bestOf reports !ok, with the first model, if none costs less than maxCost.
func (r *Recoder) bestOf(models []Model, sample, maxCost int) (best Model, isWhole, ok bool) {
	best = models[0]
	for _, m := range models {
		cost, whole := r.correct(m, len(r.source.History)+sample, maxCost)
		if cost < maxCost {
			best, isWhole, ok = m, whole, true
			maxCost = cost
			r.best, r.trial = r.trial, r.best
		}
		if maxCost == 0 {
			break
		}
	}
	return best, isWhole, ok
}
