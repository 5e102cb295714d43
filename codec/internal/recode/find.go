package recode

import (
	"slices"

	"github.com/huffar/huffar/codec/internal/recode/deflate"
	"github.com/huffar/huffar/codec/internal/recode/jpeg"
)

const (
	// restartSize is how much content a long DEFLATE stream has between restart points.
	// Each stretch is a stream of its own in the form, so that they can be rebuilt at once.
	restartSize = 2 << 20

	// A shorter stream would not pay for its row in the directory.
	minLength = 20

	// A stream that breaks off with less content is taken for chance.
	minBrokenContent = 1 << 10

	// A JPEG that has no end may be searched to the end of the data, so few are tried.
	maxFalseJPEGs = 32
)

// found is a JPEG, or a run of whole DEFLATE blocks.
type found struct {
	isJPEG bool
	spans  []span
	length int // of the spans together

	startBit, endBit int  // from the start of the first span
	lastBits         byte // the byte after the spans, if endBit lies in it
	content          span // in the text
	history          int
	windowBits       int
}

// findings are the streams of one layer.
type findings struct {
	streams []found
	text    []byte // the content of the DEFLATE streams, end to end
	saved   int    // of the data, by taking those out
}

// expanded returns about the most bytes that the layer takes for data of this size.
func (f *findings) expanded(size int) int {
	const rowSize = 32
	return size + len(f.text) - f.saved*3/4 + rowSize*len(f.streams)
}

// finder searches data for streams, up to where the piece has to end.
type finder struct {
	findings
	parser  *deflate.Parser
	data    []byte
	at      int // all before it has been searched
	room    int // the piece ends at the first chance after it has expanded to this
	maxText int
	open    *opening // the stream that goes on in the next piece, if the piece ends in one

	wasted     int // work on what was no stream
	falseJPEGs int
}

// end returns where the piece ends if no more streams are found.
func (f *finder) end() int {
	if f.open != nil {
		return f.at
	}
	return min(len(f.data), max(f.at, MinPiece, f.room-max(0, f.expanded(0))))
}

// search takes the streams whose headers start before end.
func (f *finder) search(end int) {
	for f.wasted < 4*len(f.data)+1<<20 && len(f.streams) < maxStreams/4 {
		limit := min(end, f.end())
		at := nextSignature(f.data, f.at, limit)
		if at >= limit {
			f.at = max(f.at, limit)
			return
		}
		f.at = at + 1
		if hasPrefix(f.data[at:], jpegSignature) {
			f.takeJPEG(at)
		} else if o, ok := openingAt(f.data, at); ok {
			f.takeDeflate(o)
		}
	}
}

func (f *finder) takeJPEG(at int) {
	if f.falseJPEGs == maxFalseJPEGs {
		return
	}
	length, complete := jpeg.Length(f.data[at:])
	if !complete {
		f.falseJPEGs++
		return
	}
	f.at = at + length
	f.streams = append(f.streams, found{isJPEG: true, spans: []span{{at, f.at}}, length: length})
}

// joinedSpans is the bytes of some spans, end to end.
type joinedSpans struct {
	bytes []byte
	spans []span
	index int // of the span that offset is in
	first int // where in bytes that starts
}

func join(data []byte, spans []span) joinedSpans {
	j := joinedSpans{spans: spans}
	for _, s := range spans {
		part := data[s.start:min(s.end, len(data))]
		if len(spans) == 1 {
			j.bytes = part
		} else {
			j.bytes = append(j.bytes, part...)
		}
	}
	return j
}

// locate returns where in the data an offset lies, and how much of its span is left. Offsets must not descend.
func (j *joinedSpans) locate(offset int) (at, left int) {
	for {
		s := j.spans[j.index]
		if at = s.start + offset - j.first; at < s.end || j.index == len(j.spans)-1 {
			return at, s.end - at
		}
		j.first += s.end - s.start
		j.index++
	}
}

// cut returns the spans of bytes[from:to].
func (j *joinedSpans) cut(from, to int) (spans []span) {
	for from < to {
		at, left := j.locate(from)
		n := min(left, to-from)
		spans = append(spans, span{at, at + n})
		from += n
	}
	return spans
}

// takeDeflate takes as many blocks as are valid and fit the piece.
func (f *finder) takeDeflate(o opening) {
	src := join(f.data, o.spans(f.data))
	if o.hasHeader && isZlibHeader(src.bytes) {
		o.bit, o.windowBits = 16, zlibWindowBits(src.bytes[0])
	}
	ahead := src // locates the ends of blocks, while src cuts the runs
	p, origin, firstRun := f.parser, len(f.text), len(f.streams)
	p.Start(src.bytes, o.bit, append(f.text, o.history...), len(o.history))
	runBit, runStart := o.bit, len(p.Text)

	for goesOn := true; goesOn; {
		final, ok := p.Next(f.maxText)
		f.text = p.Text
		if len(f.streams) == firstRun && (final || !ok) && o.history == nil &&
			((p.Bit()-o.bit)/8 < minLength || !ok && len(f.text)-origin < minBrokenContent) || !ok && p.Bit() == o.bit {
			f.wasted += p.Wasted() + len(f.text) - origin
			if len(src.spans) > 1 {
				f.wasted += len(src.bytes)
			}
			f.text = f.text[:origin]
			return
		}
		at, left := ahead.locate(p.Bit() / 8)
		isFull := at >= MinPiece && max(at, f.expanded(at)) >= f.room && at < len(f.data)
		goesOn = ok && !final && !isFull
		if !goesOn || len(f.text)-runStart >= restartSize {
			f.addRun(&src, found{
				startBit:   runBit,
				endBit:     p.Bit(),
				content:    span{runStart, len(f.text)},
				history:    min(runStart-origin, deflate.Window),
				windowBits: o.windowBits,
			}, final)
			runBit, runStart = p.Bit(), len(f.text)
		}
		if ok && !final && isFull {
			history := f.text[max(origin, len(f.text)-deflate.Window):]
			f.open = &opening{bit: p.Bit() % 8, windowBits: o.windowBits, history: slices.Clone(history), isChunked: o.isChunked, chunkLeft: left}
			f.at = at
		}
	}
	f.wasted += p.Wasted()
}

// addRun adds blocks whose bits count from the start of src. A byte in which they end is
// theirs only if it ends the stream, with zeros.
func (f *finder) addRun(src *joinedSpans, run found, final bool) {
	from, to := run.startBit/8, run.endBit/8
	if used := run.endBit % 8; used > 0 {
		run.lastBits = src.bytes[to]
		if final && run.lastBits>>used == 0 {
			to++
		}
	}
	if from == to {
		return
	}
	run.spans, run.length = src.cut(from, to), to-from
	run.startBit -= 8 * from
	run.endBit -= 8 * from
	f.streams = append(f.streams, run)
	f.saved += run.length
	f.at = run.spans[len(run.spans)-1].end
}
