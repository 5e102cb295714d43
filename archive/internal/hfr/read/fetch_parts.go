package read

import (
	"cmp"

	"github.com/huffar/huffar/archive/internal/hfr/segment"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// fetchParts is fetchWhole by reading only parts of the payload. It returns the
// positions that it has not served, since that would save little or has failed.
func (f *fetcher) fetchParts(worker int, records []*format.Record, group []int, receive receiver) (rest []int, err error) {
	const minSaving = 256 << 10 // reading less than this takes no longer than parsing the table
	span := records[group[0]].Stored().Span()
	saving := span.Length
	for _, i := range group {
		saving -= cmp.Or(int64(records[i].Packed), records[i].Size)
	}
	if saving < max(minSaving, f.source.Gap(), span.Length/2) || f.keepsForms {
		return group, nil
	}
	l, err := f.source.ReadLayout(span)
	if l == nil || l.IsRecoded() && len(group) > 1 { // restoring is slow, and fetchWhole shares it among the workers
		return group, err
	}
	if err := f.memory.admit(&segment.Segment{Layout: l}); err != nil {
		return group, err
	}

	for len(group) > 0 && f.job.Err() == nil {
		// A part takes in the following pieces while they need it, or skipping to them would not pay.
		first, n := l.FirstNeeded(records[group[0]].Stored()), 1
		end := int(records[group[0]].Stored().Ordinal) + 1
		for ; n < len(group); n++ {
			next := records[group[n]].Stored()
			needed := l.FirstNeeded(next)
			if int64(l.PackedBetween(end, needed)) > f.source.Gap() {
				break
			}
			first = min(first, needed)
			end = int(next.Ordinal) + 1
		}
		served, err := f.fetchPart(worker, l, first, end, records, group[:n], receive)
		group = group[served:]
		if err != nil && !job.IsDamage(err) {
			return group, err
		} else if err != nil && (first == 0 || !l.NoteSolid(records[group[0]].Stored())) {
			return group, nil
		}
	}
	return nil, nil
}

// fetchPart decodes the records from first up to end, and serves those in group up to the first that fails.
func (f *fetcher) fetchPart(worker int, l *segment.Layout, first, end int, records []*format.Record, group []int, receive receiver) (served int, err error) {
	room := f.memory.payloads.Get(l.PackedBetween(first, end))
	g := l.Open(first, room)
	err = g.Fetch(end)
	if err == nil {
		g.Decode(end, f.memory.decoded.Get, f.sharing(worker))
		defer f.memory.decoded.Put(g.Data)
	}
	f.memory.payloads.Put(room)
	for err == nil && served < len(group) {
		var data []byte
		data, err = g.Piece(records[group[served]])
		if err == nil {
			receive(worker, group[served], data, nil)
			served++
		}
	}
	return served, err
}
