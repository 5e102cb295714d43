package reference

import "slices"

// A token is a literal, or a match with a length from 3 to 259.
type token struct{ length, distance int }

var literal = token{length: 1}

func (t token) covers() int { return min(t.length, 258) }

// A predictor is a model that has been started on a text.
type predictor interface {
	begin(p, end int)
	pass(p, end int)
	predict(p int) token
	advance(p int, t token)
	ranked(p, n, rank int) (distance int, found bool)
}

// The bits of a block's head, above its type.
const (
	finalBlock = 8 << iota
	onlyLiterals
	allRemaining
	restartsText
)

// A deflateStream is a stream that is being rebuilt.
type deflateStream struct {
	corrections cursor
	text        []byte
	p           int
	model       deflateModel
	predictor   predictor
	steps       *stepCounter
	out         deflateBits
}

var errCorrections = broken("R6", "a correction is missing, misspelt or out of range")

func rebuildDeflate(row *layerRow, model deflateModel, steps *stepCounter) ([]byte, error) {
	s := &deflateStream{corrections: cursor{rest: row.corrections}, text: row.text, p: row.history, model: model, steps: steps}
	steps.add(row.history + row.content)
	for lead := s.corrections.number(1, 255); lead > 1; lead /= 2 {
		s.out.number(lead%2, 1)
	}
	s.predictor = model.start(s.text, steps)
	s.predictor.pass(0, s.p)
	for s.corrections.more() {
		if err := s.block(); err != nil {
			return nil, err
		}
	}
	switch {
	case s.corrections.failed:
		return nil, errCorrections
	case s.p != len(s.text):
		return nil, broken("R11", "no block covers the last %d bytes of a stream", len(s.text)-s.p)
	case row.length != s.out.count/8 && row.length != (s.out.count+7)/8:
		return nil, wrongLength("R11", row.length, len(s.out.bytes))
	}
	return s.out.bytes[:row.length], steps.check()
}

func (s *deflateStream) block() (err error) {
	s.steps.add(1024)
	if err := s.steps.check(); err != nil {
		return err
	}
	head := s.corrections.number(0, 127)
	blockType := head % 8
	if head&restartsText != 0 {
		s.text, s.p = s.text[s.p:], 0
		s.predictor = s.model.start(s.text, s.steps)
	}
	end := len(s.text)
	if head&allRemaining == 0 {
		end = s.p + s.corrections.number(0, len(s.text)-s.p)
	}
	if s.corrections.failed {
		return errCorrections
	}
	if blockType > 5 || blockType == 0 && (head&onlyLiterals == 0 || end-s.p > 65535) {
		return broken("R6", "a block of %d bytes has the head %d", end-s.p, head)
	}

	var tokens []token
	if head&onlyLiterals != 0 {
		s.predictor.pass(s.p, end)
		tokens = slices.Repeat([]token{literal}, end-s.p)
	} else if tokens, err = s.tokens(s.p, end); err != nil {
		return err
	}

	content := s.text[s.p:end]
	s.p = end
	s.out.number(head&finalBlock/finalBlock, 1)
	s.out.number(min(blockType, 2), 2)
	if blockType == 0 {
		s.writeStored(content)
		return nil
	}
	return s.writeCoded(blockType, tokens, content)
}

func (s *deflateStream) writeStored(content []byte) {
	k := (8 - s.out.count%8) % 8
	s.out.number(s.corrections.number(0, 1<<k-1), k)
	s.out.number(len(content), 16)
	s.out.number(65535-len(content), 16)
	for _, b := range content {
		s.out.number(int(b), 8)
	}
}

func (s *deflateStream) tokens(p, end int) (tokens []token, err error) {
	s.predictor.begin(p, end)
	until := s.corrections.number(0, 1<<26)
	for p < end && !s.corrections.failed {
		t := s.predictor.predict(p)
		if until == 1 {
			if t, err = s.correct(p, end, t); err != nil {
				return nil, err
			}
			until = s.corrections.number(0, 1<<26)
		} else if until > 1 {
			until--
		}
		if err := s.steps.check(); err != nil {
			return nil, err
		}
		tokens = append(tokens, t)
		s.predictor.advance(p, t)
		p += t.covers()
	}
	if s.corrections.failed {
		return nil, errCorrections
	}
	if p > end || until > 0 {
		return nil, broken("R9", "a block ends %d bytes before its last token, and %d tokens before a correction", p-end, until)
	}
	return tokens, nil
}

func (s *deflateStream) correct(p, end int, predicted token) (token, error) {
	c := s.corrections.number(0, 1554)
	if c == 0 {
		return literal, nil
	}
	z, way := (c-1)/3, (c-1)%3
	t := token{length: predicted.length + z/2}
	if z%2 == 1 {
		t.length = predicted.length - (z+1)/2
	}
	n := t.covers()
	if t.length < 3 || t.length > 259 || p+n > end {
		return t, broken("R8", "a corrected length of %d, where the block has %d bytes left", t.length, end-p)
	}
	var found bool
	switch way {
	case 0:
		t.distance, found = s.predictor.ranked(p, n, 0)
	case 1:
		t.distance, found = s.predictor.ranked(p, n, s.corrections.number(1, 4096))
	case 2:
		t.distance = s.corrections.number(1, 32768)
		found = t.distance <= p && common(s.text, p, t.distance, p+n) == n
	}
	switch {
	case s.corrections.failed:
		return t, errCorrections
	case !found:
		return t, broken("R8", "the text has no such match of %d bytes at %d", n, p)
	}
	return t, nil
}

func common(text []byte, p, distance, end int) (n int) {
	for p+n < end && text[p+n] == text[p+n-distance] {
		n++
	}
	return n
}

func word(text []byte, n, p int) uint64 {
	in := cursor{rest: text[p:]}
	return in.unsigned(uint64(n))
}
