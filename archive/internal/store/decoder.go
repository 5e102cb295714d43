package store

import (
	"slices"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/format"
)

// Contents calls fn for each of the entries with its content, and is fastest if they are in stored order.
func (a *Archive) Contents(chains []Chain, fn func(Chain, *entry.Content) error) error {
	a.job.Expect(totalSize(chains))
	return a.ownFetcher().inOrder(chains, fn)
}

// ownFetcher returns one whose buffers don't stay for as long as the archive does.
func (a *Archive) ownFetcher() *fetcher {
	f := newFetcher(a.job)
	f.index = a.index
	return &f
}

// Decoder gives the data of some stored pieces, in order, and decodes ahead in parallel.
type Decoder struct{ queue pieceQueue }

// Decode returns a Decoder for the records' pieces. It must be closed, after its
// last piece has been taken or the job has ended.
func (a *Archive) Decode(records []*format.Record) *Decoder {
	d := &Decoder{pieceQueue{job: a.job, runs: make(chan []fetched)}}
	f := a.ownFetcher()
	// Own pieces come a segment at a time, so short runs decode nothing twice. They
	// are enough, as the data goes on to be packed, which is slower.
	if !slices.ContainsFunc(records, func(r *format.Record) bool { return r.Data != format.Own }) {
		f.share = 1 << 20
	}
	go f.fetchRuns(records, d.queue.runs)
	return d
}

// Next returns the next piece, which is good until the next call.
func (d *Decoder) Next() ([]byte, error) {
	piece := d.queue.next()
	return piece.data, piece.err
}

// Close returns when nothing more is being decoded.
func (d *Decoder) Close() {
	for range d.queue.runs {
	}
}
