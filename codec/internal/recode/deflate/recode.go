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
	r.markResets()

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

// markResets finds the flushes at which the encoder seems to have emptied its window.
func (r *Recoder) markResets() {
	tokens, at := r.parser.tokens, len(r.parser.Text)
	lowest := at // that a later match copies
	for i := len(r.blocks) - 1; i > 0; i-- {
		b := &r.blocks[i]
		start := at - b.size
		for _, t := range slices.Backward(tokens[len(tokens)-b.tokens:]) {
			if t.distance() == 0 {
				at -= t.length()
			} else {
				at -= t.matched()
				lowest = min(lowest, at-t.distance())
			}
		}
		at, tokens = start, tokens[:len(tokens)-b.tokens]
		b.resets = b.size > 0 && r.blocks[i-1].size == 0 && lowest >= start
	}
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
	r.steps = int64(len(text))
	p := r.start(m, text, at)
	lead := bitReader{src: r.source.Data}
	r.trial = wire.Append(r.trial[:0], 1<<r.source.Start|lead.read(r.source.Start))

	for _, b := range r.blocks {
		r.steps += blockSteps
		if b.resets {
			text, until, at = text[at:], until-at, 0
			p = r.start(m, text, 0)
		}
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
	if b.resets {
		head |= resetFlag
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
