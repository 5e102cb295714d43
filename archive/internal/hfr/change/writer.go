package change

import (
	"cmp"
	"errors"
	"hash/crc32"
	"io"
	"slices"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/hfr/read"
	"github.com/huffar/huffar/archive/internal/hfr/write"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/pack"
	"github.com/huffar/huffar/archive/internal/walk"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// writer carries out a plan.
//
// A step hands its record over to the Splicer, which gives it its new place. By then
// the record has been compared with its segment, the decoder has fetched its piece, and
// no later step uses it. So the inputs' catalogs are consumed as the writing goes.
type writer struct {
	*plan
	job  *job.Job
	out  write.Splicer
	refs []write.Ref // by step

	files      *pack.Queue // has the plan's new files, in order; nil without a Packer
	skipped    int64       // new files that could not be read, and replace nothing
	stdinEmpty bool

	// These read the current input.
	segments  *index.SegmentReader
	decoder   *read.Decoder
	decoded   *format.Record // the record whose piece is in data
	data      []byte
	discarded frame.Segment // buffer for the segments that are checked but not kept
}

func newWriter(j *job.Job, out io.Writer, how Writing, inputs ...*input) *writer {
	for _, in := range inputs {
		if how.Build.Level == 0 && how.Build.Method == codec.LZ && in.mayPack() {
			j.SetSubject(in.name)
			how.Build.Level = in.likelyLevel(j)
		}
	}
	var features uint32
	if how.Build.Dedups() || slices.ContainsFunc(inputs, func(in *input) bool { return in.archive.IsSliced() }) {
		features = format.Sliced
	}
	p := newPlan(inputs, how.Build, features != 0)
	packs := false
	for _, g := range p.groups {
		if g.repack {
			j.Expect(g.size)
		} else {
			j.Expect(g.stored)
		}
		packs = packs || g.repack
	}

	opts := how.Build
	if !packs { // so it needs no memory for a slow method
		opts.Method = codec.LZ
		opts.Level = 3
	}
	opts = opts.For(j, reserveForPacking(j, inputs, packs))
	return &writer{plan: p, job: j, out: write.NewSplicer(j.Context(), out, opts, how.Settings, features), refs: make([]write.Ref, len(p.steps))}
}

// reserveForPacking reserves all of the job's memory that reading the inputs does not need.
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
	j.Reserve((write.KeptSegments + 1) * stored)
	left := j.Memory().Bytes() - parity
	if decodes {
		// A segment takes its payload, its data and a decoder's state, and two runs hold what has been decoded.
		left -= max(left/4, 2*stored+5*decoded)
	}
	return j.Reserve(max(0, left))
}

// run writes the whole result. packer reads the new files, and may be nil if there are none.
func (w *writer) run(packer *pack.Packer) (job.Stats, error) {
	if packer != nil {
		var files []*walk.File
		for _, a := range w.reads {
			if a.file != nil {
				files = append(files, a.file)
			}
		}
		w.files = packer.Queue(files, w.out.Writer)
		defer w.files.Close()
	}
	var err error
	for groups := w.groups; len(groups) > 0 && err == nil; {
		n := 1
		for n < len(groups) && groups[n].input == groups[0].input {
			n++
		}
		err = w.writeInput(groups[0].input, groups[:n])
		groups = groups[n:]
	}
	if err != nil {
		w.out.Abort(err)
		return job.Stats{}, err
	}
	err = w.out.Close()
	return w.out.Stats(), err
}

// writeInput reads one input from end to end, and writes the groups that come from it.
func (w *writer) writeInput(in *input, groups []group) (err error) {
	w.job.SetSubject(in.name)
	w.segments, err = in.archive.ReadSegments(in.Catalog)
	if err != nil {
		return in.annotate(err)
	}
	defer w.segments.Close()
	var wanted []*format.Record
	for _, g := range groups {
		for _, s := range w.steps[g.start:g.end] {
			if s.needsData(&g) && (len(wanted) == 0 || s.from != wanted[len(wanted)-1]) {
				wanted = append(wanted, s.from)
			}
		}
	}
	w.decoder = in.archive.Decode(wanted)
	defer w.decoder.Close()

	for i := range groups {
		if err := w.writeGroup(&groups[i]); err != nil {
			w.job.Stop(err) // or closing the decoder would wait for all of its pieces
			return err
		}
	}
	return in.annotate(w.segments.Finish())
}

func (w *writer) writeGroup(g *group) (err error) {
	if !g.repack {
		w.job.Advance(g.stored)
		err = w.out.Keep(g.records, w.segments.Next)
	} else {
		w.out.Pack(g.method)
		if g.stored > 0 {
			err = w.segments.Next(&w.discarded)
		}
	}
	err = g.input.annotate(err)
	for i := g.start; i < g.end && err == nil; i++ {
		err = cmp.Or(w.writeStep(g, &w.steps[i], &w.refs[i]), w.out.Err())
	}
	return err
}

func (s *step) needsData(g *group) bool {
	return s.from != nil && (g.repack || g.input.indexesChunks || s.op == addCopy)
}

// writeStep sets ref to the first record that it adds.
func (w *writer) writeStep(g *group, s *step, ref *write.Ref) (err error) {
	var data []byte
	if s.needsData(g) {
		data, err = w.dataOf(s)
		if err != nil {
			return g.input.annotate(err)
		}
	}
	switch s.op {
	case addRecord:
		if g.repack {
			w.job.Advance(int64(len(data)))
			*ref = w.out.AddRecoded(s.record, data, w.formOf(s))
		} else {
			*ref = w.out.AddRecord(s.record, nil)
		}
		if g.input.indexesChunks && data != nil {
			w.out.IndexChunks(*ref, data)
		}
	case addCopy:
		if data != nil {
			s.record.CRC = crc32.ChecksumIEEE(data)
		}
		*ref = w.out.AddCopy(s.record, w.refs[s.source])
	case addSame:
		*ref = w.out.AddSame(*s.record, w.refs[s.source])
	case readFile:
		*s = step{} // frees the addition
		return w.readFile(ref)
	}
	return nil
}

// dataOf returns the bytes of the step's record.
func (w *writer) dataOf(s *step) (_ []byte, err error) {
	if s.from != w.decoded {
		w.decoded = s.from
		w.data, err = w.decoder.Next()
		if job.IsDamage(err) {
			err = job.Lost(s.from.Name, err)
		}
		if err != nil {
			return nil, err
		}
	}
	return w.data[s.record.Start-s.from.Start:][:s.record.Size], nil
}

// formOf returns the form that the step's piece has had, or nil. It follows dataOf.
func (w *writer) formOf(s *step) []byte {
	if s.from == nil || s.record.Size != s.from.Size {
		return nil
	}
	return w.decoder.Form()
}

// readFile adds the plan's next new file. The Queue reports one that can't be read.
func (w *writer) readFile(ref *write.Ref) error {
	a := w.reads[0]
	w.reads[0] = nil
	w.reads = w.reads[1:]

	added := false
	add := func(e *entry.Entry, content write.Content) (err error) {
		if e.Kind != format.File {
			return errors.New("it has changed its type since the update began")
		}
		*ref, err = w.out.AddFile(&e.Header, content)
		added = err == nil
		return err
	}
	if a.stdin {
		before := w.out.Stats().Size
		err := w.files.AddStdin(add)
		w.stdinEmpty = w.out.Stats().Size == before
		return err
	}
	if err := w.files.AddNext(add); err != nil || added {
		return err
	}
	if a.replaces || len(a.links) > 0 {
		return job.ErrorIn(a.header.Name, errors.New("it could be read when the update began, but no longer; the archive is left as it was"))
	}
	w.skipped++
	return nil
}
