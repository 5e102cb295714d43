package archive

import (
	"cmp"
	"context"
	"slices"

	"github.com/huffar/huffar/format"
)

// readSegment reads the segment at span into room, which has its length. If the
// segment's own table is damaged, the index's copy of the records stands in.
func (x *index) readSegment(span format.Span, room []byte) (*segment, error) {
	frame, err := readAt(x.at, room, span.Offset)
	if err != nil {
		return nil, err
	}
	g := &segment{span: span}
	if x.segments == nil {
		head, table, err := splitFrame(frame, span, format.SegmentFrame)
		if err == nil {
			g.records, err = format.ParseTable(head, table, columnCoder(0))
		}
		if err == nil {
			g.payload = frame[format.HeadSize+head.TableLength:]
			g.fault = errorAt(span.Offset, head.CheckPayload(g.payload))
			return g, nil
		}
		if g.fault = errorAt(span.Offset, err); !isDamage(err) {
			return nil, g.fault
		}
	}

	if g.records, err = x.recordsOf(span.Offset); err != nil {
		return nil, err
	}
	if g.records == nil || g.records[0].Home.Span() != span {
		return nil, cmp.Or(g.fault, errorAt(span.Offset, damaged(47, "the segment here is not the one that the index points to")))
	}
	g.payload = frame[min(g.payloadOffset()-span.Offset, int64(len(frame))):]
	return g, nil
}

// delivery takes the piece of the i-th record asked for, or the damage that has
// cost it. data is good until it returns, and nil if nothing is stored.
type delivery func(worker, i int, data []byte, err error)

// fetch delivers each record's piece, in parallel and in no order. It decodes
// each segment once, and only as far as needed. An error that is not damage ends
// the job.
func (r *reading) fetch(records []*format.Record, deliver delivery) error {
	var stored, bare []int
	for i, record := range records {
		if isStored(record) {
			stored = append(stored, i)
		} else {
			bare = append(bare, i)
		}
	}

	spanOf := func(i int) format.Span { return records[i].Stored().Span() }
	slices.SortStableFunc(stored, func(a, b int) int {
		return cmp.Or(cmp.Compare(spanOf(a).Offset, spanOf(b).Offset), cmp.Compare(spanOf(a).Length, spanOf(b).Length))
	})
	for end := int64(0); len(stored) > 0 && r.ctx.Err() == nil; {
		span, n := spanOf(stored[0]), 1
		for n < len(stored) && spanOf(stored[n]) == span {
			n++
		}
		group, overlaps := stored[:n], span.Offset < end
		r.crew.do(func(worker int) { r.fetchSegment(worker, span, overlaps, records, group, deliver) })
		stored, end = stored[n:], max(end, span.Offset+span.Length)
	}
	r.crew.all(len(bare), func(worker, i int) { deliver(worker, bare[i], nil, nil) })
	return context.Cause(r.ctx)
}

func (r *reading) fetchSegment(worker int, span format.Span, overlaps bool, records []*format.Record, group []int, deliver delivery) {
	var g *segment
	var err error
	if overlaps { // or a crafted index could have the same bytes read over and over
		err = errorAt(span.Offset, damaged(47, "the index has segments that overlap"))
	} else {
		room := r.crew.payloads.Get(int(span.Length))
		defer r.crew.payloads.Put(room)
		g, err = r.index.readSegment(span, room)
	}
	switch {
	case err != nil && !isDamage(err):
		r.stop(err)
		return
	case err != nil:
		for _, i := range group {
			deliver(worker, i, nil, err)
		}
		return
	case g.fault != nil:
		r.report.damage(g.fault)
	}

	count := 0
	for _, i := range group {
		count = max(count, int(records[i].Stored().Ordinal)+1)
	}
	g.decode(count, r.crew.decoded.Get)
	defer r.crew.decoded.Put(g.data)
	r.crew.share(worker, len(group), func(worker, i int) {
		data, err := g.piece(records[group[i]])
		deliver(worker, group[i], data, err)
	})
}
