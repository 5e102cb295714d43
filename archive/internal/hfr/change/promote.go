package change

import (
	"slices"
	"sort"

	"github.com/huffar/huffar/format"
)

// A copy whose source is dropped is promoted to an own piece, and later copies refer
// to that. In a sliced archive this is done by ranges: only the bytes that some slice
// still needs are promoted, and a later slice is cut where it overlaps them.

// promotion is a range of a dropped piece that the result has as an own piece.
type promotion struct {
	start, end int64
	step       int32
}

// The least size of a piece that another follows, in a sliced archive (rule C36).
const minPiece = 4 << 10

// planCopy plans r, which has the piece of the input's record old. owns says whether
// the entry has an own piece so far, and the result whether it has one afterwards.
func (p *planner) planCopy(r, old *format.Record, owns bool) bool {
	position, _ := p.Position(r.Source)
	source := p.stepOf[position]
	promoted := p.promoted[r.Source]
	switch {
	case source == noStep && p.sliced:
		return p.planRanges(r, old) || owns
	case source == noStep && len(promoted) == 0:
		p.promoted[r.Source] = []promotion{{0, r.Size, p.addOwn(r, old)}}
		return true
	case source == noStep:
		source = promoted[0].step
	}

	if owns && !r.Slice { // which rule C41 forbids
		if !p.sliced {
			p.addOwn(r, old)
			return true
		}
		r = new(*r)
		r.Slice = true
	}
	p.add(step{op: addCopy, record: r, source: source}, 1)
	return owns
}

// addOwn plans r with its data as its own.
func (p *planner) addOwn(r, from *format.Record) int32 {
	own := *r
	own.Data = format.Own
	own.Source = format.Place{}
	own.Slice = false
	own.Skip = 0
	p.group().repack = true
	return p.add(step{op: addRecord, record: &own, from: from}, 1)
}

// planRanges plans a copy of a dropped piece as slices of what has been promoted, and
// own pieces between them. It reports whether there are any of those.
func (p *planner) planRanges(r, old *format.Record) (owns bool) {
	promoted := p.promoted[r.Source] // by start
	start, limit := int64(r.Skip), int64(r.Skip)+r.Size
	// cut moves an end so that what is left after it can be a piece.
	cut := func(end int64) int64 {
		if end >= limit {
			return limit
		}
		return min(end, limit-minPiece)
	}
	for at := start; at < limit; {
		part := *r
		if at > start {
			part = format.Record{Name: r.Name, Kind: format.Continuation, Start: r.Start + at - start, Data: format.Copy, Method: r.Method}
		}
		setEnd := func(end int64) {
			part.Size = end - at
			part.More = r.More || end < limit
		}

		next := sort.Search(len(promoted), func(i int) bool { return promoted[i].start > at })
		if next > 0 && cut(promoted[next-1].end) >= min(at+minPiece, limit) {
			source := promoted[next-1]
			setEnd(cut(source.end))
			part.Slice = true
			part.Skip = uint32(at - source.start)
			s := step{op: addCopy, record: &part, source: source.step}
			if part.Size != r.Size {
				s.from = old
			}
			p.add(s, 1)
		} else {
			end := limit
			if next < len(promoted) && max(promoted[next].start, at+minPiece) <= limit-minPiece {
				end = max(promoted[next].start, at+minPiece)
			}
			setEnd(end)
			promoted = slices.Insert(promoted, next, promotion{at, end, p.addOwn(&part, old)})
			owns = true
		}
		at += part.Size
	}
	p.promoted[r.Source] = promoted
	return owns
}
