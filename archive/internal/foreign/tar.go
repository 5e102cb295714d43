package foreign

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/scratch"
)

// A tarFile is the container of a tar. Its first pass, scan, makes the catalog.
// Any later pass only fetches content.
type tarFile struct {
	*Archive
	src  *medium.Input
	kind sniff.Kind

	decoders *decoders
	kept     *scratch.File             // the source's bytes, where a later pass can't well read them again
	read     int64                     // how many of them the first pass has seen
	progress func(bytes, offset int64) // if set, the scan tells this of its input, and not the job
	summed   bool                      // its compression has a checksum
}

func (t *tarFile) expectVisit() {
	if t.src.IsStream() || !t.src.Traits().CheapReads && t.kind != sniff.Tar {
		t.kept = new(scratch.File)
	}
}

func (t *tarFile) seeksCheaply() bool {
	return t.kind == sniff.Tar && t.src.Traits().Gap == 0
}

func (t *tarFile) length() int64 { return max(t.src.Size(), t.read) }

func (t *tarFile) close() error {
	if t.read > 0 && !t.summed {
		t.src.WarnIfUnchecked(t.job)
	}
	return t.kept.Close()
}

// expectInput returns a pass's progress, for a job that counts the input.
func (t *tarFile) expectInput(src *medium.Input) func(bytes, offset int64) {
	t.job.Expect(src.Size())
	return func(bytes, _ int64) { t.job.Advance(bytes) }
}

func (t *tarFile) startPass(src *medium.Input, keep *scratch.File, progress func(bytes, offset int64)) *tarReader {
	if t.decoders == nil {
		t.decoders = newDecoders(t.memory)
	}
	raw := &rawInput{job: t.job, src: src, body: src.FromStart(), keep: keep, progress: progress}
	return &tarReader{in: newTarInput(raw, t.kind, t.decoders)}
}

// scan makes the catalog, and calls fn for each member as it is added, with the
// member that it replaces. Damage that ends the tar is told to the job.
func (t *tarFile) scan(fn func(m, replaced *member, content pieces) error) error {
	const groupAndOthers = 0o077
	// After an optimistic scan, the job has heard of the first members.
	earlier := t.catalog.members
	progress := t.progress
	if progress == nil {
		progress = t.expectInput(t.src)
	}
	r := t.startPass(t.src, t.kept, progress)
	defer func() {
		r.in.close()
		t.read, t.summed = r.in.raw.offset, r.in.summed
	}()
	if err := r.checkStart(); err != nil {
		return err
	}
	t.catalog = catalog{budget: t.memory.Sub(t.decoders.window), countOnly: t.countOnly}
	for {
		m, err := t.nextMember(r)
		if m == nil {
			t.catalog.settle()
			return t.endScan(r, err)
		}
		if m.tidy() {
			i := len(t.catalog.members)
			m.handled = i < len(earlier) && earlier[i].handled
			replaced, err := t.catalog.add(m)
			if err == nil {
				err = fn(m, replaced, r.piece)
			}
			if err != nil {
				return err
			}
			m.Holes = nil // too many to keep
		} else if m.Mode&groupAndOthers == 0 {
			t.lostTop = fmt.Errorf("the tar's top directory is private, with mode %04o, but only its contents are kept", uint32(m.Mode.Perm()))
		}
		if err := r.finish(); err != nil {
			t.catalog.settle()
			return t.endScan(r, err)
		}
	}
}

// nextMember goes on past damaged headers.
func (t *tarFile) nextMember(r *tarReader) (*member, error) {
	for {
		offset := r.in.offset
		m, err := r.next()
		if err == nil {
			t.describe(m)
			t.warnIfIncremental(r)
			return m, nil
		}
		if _, ok := errors.AsType[headerError](err); !ok {
			return nil, err
		}
		t.job.Damage(t.at(offset, err))
		if found, err := r.resync(); !found {
			return nil, err
		}
	}
}

func (t *tarFile) describe(m *member) {
	m.Method = codec.Store
	if t.kind != sniff.Tar {
		m.Compression = t.kind.String()
	}
}

// warnIfIncremental looks for a directory's listing, by which GNU tar and star
// rename and delete files as they extract.
func (t *tarFile) warnIfIncremental(r *tarReader) {
	if !t.incremental && (r.header.typeflag() == typeDumpDir && r.member.Kind == format.Dir || r.x.own["GNU.dumpdir"] != "" || r.x.own["SCHILY.dir"] != "") {
		t.incremental = true
		t.job.Warn(errors.New("this is an incremental tar, whose renames and deletions are not applied; tar -g /dev/null -x applies them"))
	}
}

// at ties err to an offset in the tar, if that is also one in the file.
func (t *tarFile) at(offset int64, err error) error {
	if t.kind != sniff.Tar {
		return err
	}
	return job.ErrorAt(offset, err)
}

// endScan judges what has ended a scan, and returns what must end the job.
func (t *tarFile) endScan(r *tarReader, err error) error {
	var warning error
	switch end := r.in.offset; {
	case errors.Is(err, errEndMarker):
		warning, err = r.judgeEnd()
	case errors.Is(err, errNoEndMarker):
		// Some programs write none. But a writer that died or met a full disk
		// stops after a whole record or page.
		const page = 4096
		warning, err = err, nil
		if r.in.plain && (end%recordSize == 0 || end%page == 0) {
			warning, err = nil, errEndsEarly
		}
	}
	switch {
	case errors.Is(warning, errMoreEntries):
		t.job.Fail(warning)
	case warning != nil:
		t.job.Warn(warning)
	}
	err = classify(t.job, err)
	if !job.IsDamage(err) || t.job.Err() != nil {
		return err
	}
	if !r.in.plain && errors.Is(err, format.ErrDamaged) {
		err = fmt.Errorf("%w; %s can't tell where the damage begins, so any entry may be wrong", err, t.kind)
	}
	t.job.Damage(err)
	return nil
}

func (t *tarFile) load(passing visitor) error {
	return t.scan(func(m, _ *member, content pieces) error {
		if passing == nil || !m.counts {
			return nil
		}
		return passing(m, content)
	})
}

func (t *tarFile) check() error {
	room := make([]byte, pieceSize)
	// Read, not skipped, so that a failing disk shows.
	err := t.load(func(_ *member, content pieces) error {
		_ = drain(content, room) // a failure becomes the member's fault, and ends the scan
		return nil
	})
	switch {
	case err != nil || t.summed:
	case t.kind == sniff.Tar:
		t.job.Warn(errors.New("a tar has no checksum of its content, so only its headers and length were checked"))
	default:
		t.job.Warn(fmt.Errorf("this %s file has no checksum of its content, so only its structure was checked", t.kind))
	}
	return err
}

var errPipeIsGone = errors.New("its content came earlier in the pipe, under another name; read the tar from a file")

// again returns the bytes for a later pass.
func (t *tarFile) again() (*medium.Input, error) {
	err := errPipeIsGone
	if t.kept != nil {
		_, err = t.kept.ReadAt(make([]byte, 1), 0)
		if err == nil {
			return medium.NewInput(t.kept, t.read), nil
		}
	}
	if t.src.IsStream() {
		return nil, err
	}
	return t.src, nil
}

func (t *tarFile) visit(members []*member, fn visitor) error {
	src, err := t.again()
	if err != nil || len(members) == 0 {
		return err
	}
	progress := func(_, _ int64) {} // such passes are quick, and there may be many
	if !t.seeksCheaply() {
		progress = t.expectInput(src)
	}
	r := t.startPass(src, nil, progress)
	defer func() {
		r.in.close()
		progress(src.Size()-r.in.raw.offset, src.Size())
	}()
	for _, m := range members {
		content := noPieces
		if m.Fault == nil && m.Kind == format.File && m.origin == m {
			if err := t.revisit(r, m); err != nil {
				return err
			}
			content = r.piece
		}
		if err := fn(m, content); err != nil {
			return err
		}
		m.Holes = nil
	}
	return t.job.Err()
}

// revisit readies r for the content of a member that an earlier pass has found.
func (t *tarFile) revisit(r *tarReader, m *member) error {
	if err := r.in.skipTo(m.offset); err != nil {
		return classify(t.job, err)
	}
	found, err := r.next()
	if err != nil || tidyName(found.Name) != m.Name || found.Size != m.Size {
		return cmp.Or(t.job.Err(), errors.New("the tar changed while it was being read"))
	}
	r.member, m.Holes = m, found.Holes
	return nil
}

func (t *tarFile) each(s entry.Selector, fn eachFunc, optimistic bool) error {
	// Whether a name is a glob is known only at the end.
	if !optimistic && (!t.src.IsStream() || s.MayGlob()) {
		t.expectVisit()
		return t.eachLoaded(s, fn)
	}
	room := make([]byte, pieceSize)
	err := t.scan(func(m, replaced *member, content pieces) error {
		mayYetCount := errors.Is(m.refusal, entry.ErrClash) && !t.src.IsStream()
		switch {
		case optimistic && (replaced != nil || mayYetCount):
			return job.ErrorIn(m.Name, ErrNotFinal)
		case !s.Selects(m.Name, m.Kind):
		case m.counts && m.Kind == format.Hardlink:
			return t.give(m, nil, room, fn)
		case m.counts:
			return t.give(m, content, room, fn)
		case m.refusal != nil:
			t.note(m)
		}
		return nil
	})
	if err != nil || s.IsWhole() {
		return err
	}
	return t.selectByName(s, func(*member) error { return nil }) // tells of names that matched nothing
}
