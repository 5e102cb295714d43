package read

import (
	"cmp"
	"io"
	"slices"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/buffer"
)

// Decoder gives the data of some stored pieces in order. It decodes them a batch at a time, in
// parallel and one batch ahead. So however the pieces jump between segments, none of those is
// decoded more than once for each batch.
type Decoder struct {
	job     *job.Job
	batches chan []fetched // closed early only if the job has ended
	batch   []fetched      // what is left of the latest
	form    []byte         // of the latest piece
}

// fetched is a stored piece, or why it can't be had.
type fetched struct {
	data []byte
	form []byte // only for Decode
	err  error
}

// A batch has this many bytes for each worker.
const batchShare = 8 << 20

// Decode returns a Decoder for the records' pieces. It must be closed, after its
// last piece has been taken or the job has ended.
func (a *Archive) Decode(records []*format.Record) *Decoder {
	f := newFetcher(a.job, a) // so that its buffers don't last as long as the archive
	f.keepsForms = true
	if slices.ContainsFunc(records, func(r *format.Record) bool { return r.Data != format.Own }) {
		return f.newDecoder(records, batchShare)
	}
	// Own pieces come a segment at a time, so small batches decode nothing twice. They
	// are enough, since the data goes on to be packed, which is slower.
	return f.newDecoder(records, batchShare/8)
}

func (f *fetcher) newDecoder(records []*format.Record, share int64) *Decoder {
	d := &Decoder{job: f.job, batches: make(chan []fetched)}
	go f.decodeBatches(records, share, d.batches)
	return d
}

// Next returns the next piece, which is valid until the next call.
func (d *Decoder) Next() ([]byte, error) {
	if len(d.batch) == 0 {
		d.batch = <-d.batches
	}
	if len(d.batch) == 0 {
		return nil, d.job.Err()
	}
	piece := d.batch[0]
	d.batch = d.batch[1:]
	d.form = piece.form
	return piece.data, piece.err
}

// Form returns the form of the latest piece, or nil unless that is own and recoded.
func (d *Decoder) Form() []byte { return d.form }

// Close returns when nothing more is being decoded.
func (d *Decoder) Close() {
	for range d.batches {
	}
}

// decodeBatches uses two buffers in turn. The channel has no buffer, so a batch is
// taken only when the one before it is used up, whose buffer is then free again.
func (f *fetcher) decodeBatches(records []*format.Record, share int64, batches chan<- []fetched) {
	defer close(batches)
	for turn := 0; len(records) > 0; turn ^= 1 {
		n, size := f.nextBatch(records, share)
		if growth := size - int64(cap(f.batchRoom[turn])); growth > 0 {
			if err := f.memory.hold("reading entries in order", growth); err != nil {
				f.job.Stop(err)
				return
			}
			f.batchRoom[turn] = buffer.New(int(size))
		}
		batch, room := make([]fetched, n), f.batchRoom[turn][:size]
		for i := range batch {
			batch[i].data = room[:records[i].Size]
			room = room[records[i].Size:]
			if n := f.formSize(records[i]); n > 0 {
				batch[i].form = room[:n]
				room = room[n:]
			}
		}
		f.receiveForm = func(i int, form []byte) { copy(batch[i].form, form) }
		err := f.fetch(records[:n], func(_, i int, data []byte, err error) {
			copy(batch[i].data, data)
			batch[i].err = err
		})
		if err != nil {
			return
		}
		batches <- batch
		records = records[n:]
	}
}

// nextBatch returns how many records keep all workers busy, and the size of their
// pieces. A batch ends between segments where it can.
func (f *fetcher) nextBatch(records []*format.Record, share int64) (n int, size int64) {
	limit := max(1, f.job.Memory().Bytes()/8) // a larger piece makes a batch by itself
	target := min(limit, int64(min(max(f.workers.Count(), 2), 16))*share)
	limit = min(limit, target+format.MaxSegment)
	for ; n < len(records); n++ {
		next := records[n].Size + f.formSize(records[n])
		if n > 0 && size+next > limit || size >= target && records[n].Stored().Offset != records[n-1].Stored().Offset {
			break
		}
		size += next
	}
	return n, size
}

func (f *fetcher) formSize(r *format.Record) int64 {
	if !f.keepsForms {
		return 0
	}
	return int64(r.Expanded)
}

// contentFunc takes an entry with its content, which is valid until it returns.
type contentFunc = func(index.Chain, *entry.Content) error

// Contents calls fn for each of the entries with its content, and is fastest if they are in stored order.
func (a *Archive) Contents(chains []index.Chain, fn contentFunc) error {
	a.expect(chains)
	f := newFetcher(a.job, a)
	return f.inOrder(chains, fn)
}

// inOrder calls fn for each entry, and counts that as progress. An entry whose first
// piece is lost is reported instead; a later loss is an error from the content.
func (f *fetcher) inOrder(chains []index.Chain, fn contentFunc) (err error) {
	var stored []*format.Record
	for _, c := range chains {
		for _, r := range c {
			if index.IsStored(r) {
				stored = append(stored, r)
			}
		}
	}
	d := f.newDecoder(stored, batchShare)
	for i := 0; i < len(chains) && err == nil; i++ {
		err = d.give(chains[i], fn)
	}
	if err != nil {
		f.job.Stop(err)
	}
	d.Close()
	return cmp.Or(err, f.job.Err())
}

// give calls fn for the entry whose pieces are next, and drops those that it leaves unread.
func (d *Decoder) give(c index.Chain, fn contentFunc) error {
	rest := c
	content := entry.NewContent(d.job.Context(), func() (_ entry.Piece, err error) {
		if len(rest) == 0 {
			return entry.Piece{}, io.EOF
		}
		r := rest[0]
		rest = rest[1:]
		d.job.Advance(r.Size)
		var data []byte
		if index.IsStored(r) {
			data, err = d.Next()
		}
		if job.IsDamage(err) {
			return entry.Piece{}, job.Lost(r.Name, err)
		}
		return index.PieceOf(r, data), err
	})

	switch err := content.Ready(); {
	case d.job.Err() != nil:
		return d.job.Err()
	case job.IsDamage(err):
		d.job.Damage(err)
	default:
		if err := fn(c, content); err != nil {
			return err
		}
	}
	// This also keeps content that is read too late from taking another entry's pieces.
	for ; len(rest) > 0; rest = rest[1:] {
		if index.IsStored(rest[0]) {
			_, _ = d.Next()
		}
	}
	return nil
}
