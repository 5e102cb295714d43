package change

import (
	"cmp"
	"errors"
	"io"

	"github.com/huffar/huffar/archive/internal/build"
	"github.com/huffar/huffar/archive/internal/crc"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/store"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// writer carries out a plan. It is an entry.Writer that expects the plan's new files,
// in order, and takes all other steps as it comes to them.
//
// A step hands its record over to the Splicer, which gives it its new place. By then
// it has been compared with its segment and the decoder has fetched its piece, and
// no later step has it. So the inputs' catalogs are used up as the writing goes.
type writer struct {
	build.Splicer
	*plan
	job  *job.Job
	refs []build.Ref // by step
	err  error       // what has ended the writing

	next      int // the step to take
	nextBlock int
	current   *block // the one that has been begun; or nil
	missed    int64  // new files that did not come, and were only additions

	// These read the current block's input.
	segments *store.SegmentReader
	decoder  *store.Decoder
	decoded  *format.Record // whose piece data is
	data     []byte
	checked  frame.Segment // room for those that are not kept
}

var _ entry.Writer = (*writer)(nil)

func newWriter(j *job.Job, out io.Writer, how Writing, inputs ...*input) *writer {
	for _, in := range inputs {
		if how.Build.Level == 0 && how.Build.Method == codec.LZ && in.mayPack() {
			j.SetSubject(in.name)
			how.Build.Level = in.likelyLevel(j)
		}
	}
	how.Build.Level = cmp.Or(how.Build.Level, how.Build.DefaultLevel)
	p := newPlan(inputs, how.Build)
	packs := false
	for _, b := range p.blocks {
		if b.repack {
			j.Expect(b.size)
		} else {
			j.Expect(b.stored)
		}
		packs = packs || b.repack
	}

	opts := p.opts
	if !packs { // so it needs no memory for a slow method
		opts.Method, opts.Level = codec.LZ, 3
	}
	opts = opts.For(j, reserveForPacking(j, inputs, packs))
	frames := frame.NewWriter(out, how.Frames)
	frames.SetSettings(how.Settings)
	splicer := build.NewSplicer(j.Context(), frames, opts, p.sliced)
	return &writer{Splicer: splicer, plan: p, job: j, refs: make([]build.Ref, len(p.steps))}
}

// reserveForPacking sets aside all of the job's memory that reading the inputs can do without.
func reserveForPacking(j *job.Job, inputs []*input, decodes bool) job.Budget {
	var stored, decoded int64 // the most for one segment
	var parity int64          // claimed later, as each input is checked
	for _, in := range inputs {
		parity += frame.Protection{Parity: in.archive.Protection().Parity}.ReadingMemory(in.archive.Length())
		for _, t := range in.Segments {
			stored = max(stored, t.Length)
			if decodes {
				decoded = max(decoded, ownSize(in.Records[t.First:t.End]))
			}
		}
	}
	j.Reserve((build.KeptSegments + 1) * stored)
	left := j.Memory().Bytes() - parity
	if decodes {
		// A segment takes its payload, its data and a decoder's state, and two runs hold what has been decoded.
		left -= max(left/4, 2*stored+5*decoded)
	}
	return j.Reserve(max(0, left))
}

// Err implements entry.Writer.
func (w *writer) Err() error { return cmp.Or(w.err, w.Splicer.Err()) }

// Add implements entry.Writer.
func (w *writer) Add(e *entry.Entry, content io.Reader) error {
	w.err = w.advance(e.Name)
	if w.err != nil {
		return w.err
	}
	if e.Kind != format.File {
		return errors.New("it has changed its type since the update began")
	}
	ref, err := w.AddNew(&e.Header, content)
	if err == nil {
		w.refs[w.next] = ref
		w.endRead()
		w.next++
	}
	return err
}

// Close implements entry.Writer.
func (w *writer) Close() error {
	if err := w.advance(""); err != nil {
		w.Abort(err)
		return err
	}
	return w.Splicer.Close()
}

// Abort implements entry.Writer.
func (w *writer) Abort(cause error) {
	w.job.Stop(cause)
	w.Splicer.Abort(cause)
	w.closeInput()
}

// advance takes the steps before the reading of the named file, or all for "".
// It takes none once the writing has failed.
func (w *writer) advance(name string) error {
	for ; w.Err() == nil; w.next++ {
		for w.current == nil || w.next == w.current.end {
			if w.nextBlock == len(w.blocks) {
				return w.finishInput()
			}
			if err := w.beginBlock(); err != nil {
				return err
			}
		}
		s := &w.steps[w.next]
		if s.op == readFile && s.record.Name == name {
			return nil
		}
		if err := w.take(s); err != nil {
			return err
		}
	}
	return w.Err()
}

func (w *writer) beginBlock() error {
	b := &w.blocks[w.nextBlock]
	if w.current == nil || w.current.input != b.input {
		if err := w.finishInput(); err != nil {
			return err
		}
		if err := w.beginInput(b.input); err != nil {
			return b.input.blame(err)
		}
	}
	w.current = b
	w.nextBlock++

	if !b.repack {
		w.job.Advance(b.stored)
		return b.input.blame(w.Keep(b.records, w.segments.Next))
	}
	w.Pack(b.method)
	if b.stored == 0 {
		return nil
	}
	return b.input.blame(w.segments.Next(&w.checked))
}

// beginInput starts to read the input of the next block, and to decode what its steps need.
func (w *writer) beginInput(in *input) error {
	w.job.SetSubject(in.name)
	segments, err := in.archive.ReadSegments(in.Catalog)
	if err != nil {
		return err
	}
	var wanted []*format.Record
	var last *format.Record
	i := w.next
	for _, b := range w.blocks[w.nextBlock:] {
		for ; b.input == in && i < b.end; i++ {
			if s := &w.steps[i]; s.needsData(&b) && s.from != last {
				wanted, last = append(wanted, s.from), s.from
			}
		}
	}
	w.segments, w.decoder = segments, in.archive.Decode(wanted)
	return nil
}

func (s *step) needsData(b *block) bool {
	return s.from != nil && (b.repack || b.input.isSearched || s.op == addCopy)
}

func (w *writer) finishInput() error {
	if w.segments == nil {
		return nil
	}
	defer w.closeInput()
	return w.current.input.blame(w.segments.Finish())
}

func (w *writer) closeInput() {
	if w.segments != nil {
		w.segments.Close()
		w.decoder.Close()
		w.segments, w.decoder = nil, nil
	}
}

func (w *writer) take(s *step) error {
	data, err := w.dataOf(s)
	if err != nil {
		return w.current.input.blame(err)
	}
	ref := &w.refs[w.next]
	switch s.op {
	case addRecord:
		*ref = w.addRecord(s.record, data)
	case addCopy:
		if data != nil {
			s.record.CRC = crc.Sum(data)
		}
		*ref = w.AddCopy(s.record, w.refs[s.source])
	case addSame:
		*ref = w.AddSame(*s.record, w.refs[s.source])
	case readFile:
		return w.miss()
	}
	return nil
}

func (w *writer) addRecord(r *format.Record, data []byte) (ref build.Ref) {
	if w.current.repack {
		w.job.Advance(int64(len(data)))
		ref = w.AddRecord(r, data)
	} else {
		ref = w.AddRecord(r, nil)
	}
	if w.current.input.isSearched && data != nil {
		w.Learn(ref, data)
	}
	return ref
}

// dataOf returns the bytes of the step's record, or nil if it needs none.
func (w *writer) dataOf(s *step) ([]byte, error) {
	if !s.needsData(w.current) {
		return nil, nil
	}
	if s.from != w.decoded {
		data, err := w.decoder.Next()
		if job.IsDamage(err) {
			err = job.Lost(s.from.Name, err)
		}
		if err != nil {
			return nil, err
		}
		w.decoded, w.data = s.from, data
	}
	return w.data[s.record.Start-s.from.Start:][:s.record.Size], nil
}

// miss passes over a new file that could not be read, of which the job has been told.
func (w *writer) miss() error {
	a := w.reads[0]
	if a.replaces || len(a.links) > 0 {
		return job.ErrorIn(a.header.Name, errors.New("it could be read when the update began, but no longer; the archive is left as it was"))
	}
	w.endRead()
	w.missed++
	return nil
}

// endRead lets go of the addition that the next step reads.
func (w *writer) endRead() {
	w.steps[w.next], w.reads[0] = step{}, nil
	w.reads = w.reads[1:]
}

// rewrite writes a result that has no new files.
func rewrite(j *job.Job, out io.Writer, how Writing, inputs ...*input) (job.Stats, error) {
	w := newWriter(j, out, how, inputs...)
	err := w.Close()
	return w.Stats(), err
}
