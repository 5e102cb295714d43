package deflate

import (
	"errors"
	"math/bits"
	"slices"

	"github.com/huffar/huffar/codec/internal/recode/wire"
)

// ErrSteps says that a stream takes more steps than it is allowed.
var ErrSteps = errors.New("rebuilding takes too many steps (rule R12)")

var (
	errCorrections = errors.New("a number in a stream's corrections is missing or out of range (rule R6)")
	errHeader      = errors.New("a block's header is invalid (rule R7)")
	errToken       = errors.New("a token does not fit the content (rule R8)")
	errBlockEnd    = errors.New("a block's tokens do not end with it (rule R9)")
	errNoCode      = errors.New("a symbol has no code (rule R10)")
	errLength      = errors.New("a stream does not have its stated size or length (rule R11)")
)

// Stream is a run of whole blocks, taken apart.
type Stream struct {
	Model       Model
	Text        []byte // the history, then the content
	History     int    // bytes that matches may copy from before the content
	Corrections []byte
	Length      int // of the stream itself, in bytes
}

// Rebuilder holds the memory for rebuilding one stream after another. The zero value is ready.
type Rebuilder struct {
	predictors
	maxSteps int64

	in        wire.Reader
	out       bitWriter
	model     Model
	text      []byte
	at        int // in text
	predictor predictor
	tokens    []token
	lengths   codeLengths
}

// Rebuild returns the stream's bytes, which are good until the next call, and the steps that they took.
func (r *Rebuilder) Rebuild(s Stream, maxSteps int64) (stream []byte, steps int64, err error) {
	if int64(len(s.Text)) > maxSteps {
		return nil, 0, ErrSteps
	}
	r.steps, r.maxSteps = int64(len(s.Text)), maxSteps
	r.model = s.Model
	r.text, r.at = s.Text, s.History
	r.in = wire.Reader{Rest: s.Corrections}
	r.predictor = r.start(s.Model, s.Text, s.History)
	stream, err = r.rebuild(s.Length)
	r.text, r.in.Rest = nil, nil
	r.release()
	return stream, r.steps, err
}

func (r *Rebuilder) rebuild(length int) ([]byte, error) {
	r.out.reset()
	lead := r.in.Number(1, 255) // the bits below its highest one
	leadBits := bits.Len(uint(lead)) - 1
	r.out.writeInt(lead-1<<leadBits, leadBits)

	for len(r.in.Rest) > 0 && len(r.out.buf) <= length {
		err := r.block(length)
		switch {
		case r.in.Failed:
			return nil, errCorrections
		case err != nil:
			return nil, err
		}
	}
	whole := len(r.out.buf)
	stream := r.out.padded()
	switch {
	case r.in.Failed:
		return nil, errCorrections
	case r.steps > r.maxSteps:
		return nil, ErrSteps
	case r.at != len(r.text) || length < whole || length > len(stream):
		return nil, errLength
	}
	return stream[:length], nil
}

func (r *Rebuilder) block(length int) error {
	if r.steps += blockSteps; r.steps > r.maxSteps {
		return ErrSteps
	}
	head := r.in.Number(0, maxHead)
	kind := blockKind(head & kindMask)
	if head&resetFlag != 0 {
		r.text, r.at = r.text[r.at:], 0
		r.predictor = r.start(r.model, r.text, 0)
	}
	at := r.at
	size := len(r.text) - at
	if head&restFlag == 0 {
		size = r.in.Number(0, size)
	}
	if kind > verbatimBlock || kind == storedBlock && (size > maxStored || head&literalsFlag == 0) {
		return errCorrections
	}
	content := r.text[at:][:size]
	r.at += size

	r.tokens = r.tokens[:0]
	if head&literalsFlag != 0 {
		r.predictor.pass(at, at+size)
		for left := size; left > 0; left -= maxRun {
			r.tokens = append(r.tokens, match(min(left, maxRun), 0))
		}
	} else if err := r.correctTokens(at, at+size); err != nil {
		return err
	}

	r.out.writeInt(head/finalFlag&1, 1)
	r.out.writeInt(int(min(kind, heapBlock)), 2)
	switch kind {
	case storedBlock:
		padding := r.out.toByte()
		r.out.writeInt(r.in.Number(0, 1<<padding-1), padding)
		r.out.writeInt(size, 16)
		r.out.writeInt(maxStored-size, 16)
		r.out.buf = append(r.out.buf, content...)
		return nil
	case fixedBlock:
		r.lengths = fixedLengths
	case verbatimBlock:
		header := bitReader{src: r.in.Bytes(r.in.Number(0, len(r.in.Rest)))}
		if !r.lengths.readHeader(&header) || (header.at+7)/8 != len(header.src) {
			return errHeader
		}
		r.out.copyBits(bitReader{src: header.src}, header.at)
	default:
		r.lengths.build(kind, r.tokens, content)
		r.lengths.writeHeader(&r.out, kind)
	}
	return r.writeTokens(content, length)
}

// correctTokens sets the tokens of text[at:end].
func (r *Rebuilder) correctTokens(at, end int) error {
	const maxHits = 1 << 26
	p := r.predictor
	p.startBlock(at, end)
	untilMiss := r.in.Number(0, maxHits) // counts the missed token too; 0 if there is none
	for at < end {
		t := p.predict(at)
		if untilMiss == 1 {
			var err error
			if t, err = r.readCorrection(at, end, t); err != nil {
				return err
			}
			untilMiss = r.in.Number(0, maxHits)
		} else if untilMiss > 1 {
			untilMiss--
		}
		if r.steps > r.maxSteps {
			return ErrSteps
		}
		p.advance(at, t)
		if t == literal {
			r.tokens = appendLiteral(r.tokens)
		} else {
			r.tokens = append(r.tokens, t)
		}
		at += t.matched()
	}
	if at > end || untilMiss > 0 {
		return errBlockEnd
	}
	return nil
}

func (r *Rebuilder) readCorrection(at, end int, predicted token) (token, error) {
	code := r.in.Number(0, 2*longMax*ways) - 1
	if code < 0 {
		return literal, nil
	}
	change := code / ways
	length := predicted.length() + (change>>1 ^ -(change & 1))
	matched := min(length, maxMatch)
	if length < minMatch || length > longMax || at+matched > end {
		return 0, errToken
	}

	rank := 0
	switch code % ways {
	case atDistance:
		distance := r.in.Number(1, Window)
		if distance > at || commonPrefix(r.text[:at+matched], at-distance, at) != matched {
			return 0, errToken
		}
		return match(length, distance), nil
	case atRank:
		rank = r.in.Number(1, maxChain)
	}
	if c := r.predictor.candidates(); c != nil {
		for distance := range c.ranked(at, matched) {
			if rank == 0 {
				return match(length, distance), nil
			}
			rank--
		}
	}
	return 0, errToken
}

// writeTokens writes the tokens and the end of the block. It gives up once the stream is longer than length.
func (r *Rebuilder) writeTokens(content []byte, length int) error {
	var literalCodes [288]uint16
	var distanceCodes [32]uint16
	l := &r.lengths
	assignCodes(literalCodes[:], l.literals[:])
	assignCodes(distanceCodes[:], l.distances[:])

	// The writer's state is kept in variables, and buf has room for any token and the store that follows it.
	const slack = 2*maxRun + 16
	at := len(r.out.buf)
	buf := slices.Grow(r.out.buf, max(0, length-at)+slack)
	buf = buf[:cap(buf)]
	pending, count := r.out.pending, r.out.count
	put := func(value uint64, n uint8) {
		pending |= value << (count & 63)
		count += uint(n)
		le.PutUint64(buf[at:], pending)
		at += int(count >> 3)
		pending >>= count & 56
		count &= 7
	}

	shortest := l.literals[endOfBlock] // of the codes that are used
	for _, t := range r.tokens {
		if at > length {
			return errLength
		}
		if t.distance() == 0 {
			for _, b := range content[:t.length()] {
				shortest = min(shortest, l.literals[b])
				put(uint64(literalCodes[b]), l.literals[b])
			}
			content = content[t.length():]
			continue
		}
		ls, ds := int(lengthSymbols[t.length()]), distanceSymbol(t.distance())
		lengthBits, distanceBits := l.literals[endOfBlock+1+ls], l.distances[ds]
		shortest = min(shortest, lengthBits, distanceBits)
		first := uint64(literalCodes[endOfBlock+1+ls]) | uint64(t.matched()-int(lengthRanges[ls].base))<<(lengthBits&15)
		second := uint64(distanceCodes[ds]) | uint64(t.distance()-int(distanceRanges[ds].base))<<(distanceBits&15)
		lengthBits += lengthRanges[ls].extraBits
		put(first|second<<(lengthBits&31), lengthBits+distanceBits+distanceRanges[ds].extraBits)
		content = content[t.matched():]
	}
	put(uint64(literalCodes[endOfBlock]), l.literals[endOfBlock])
	r.out = bitWriter{buf[:at], pending, count}
	if shortest == 0 {
		return errNoCode
	}
	return nil
}
