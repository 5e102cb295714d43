package increment

import (
	"bytes"
	"cmp"
	"hash/crc32"
	"io"
	"iter"
	"path"
	"slices"
	"sort"
	"sync"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/patch"
	"github.com/huffar/huffar/archive/internal/hfr/snapshot"
	"github.com/huffar/huffar/archive/internal/hfr/write"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// Files and sources up to this size are matched in memory, several at a time.
const maxInMemory = 4 << 20

// match says how a file's content is stored.
type match struct {
	source  *snapshot.Entry     // nil if it is stored whole
	pieces  []format.PatchPiece // none if it has the content of source
	content write.Content       // the patch or the whole content; nil if there is none, or if
	rereads bool                // the whole file has to be read again
	spool   *spool              // may hold content
}

// sameAs returns the match for an entry's content.
func sameAs(e *snapshot.Entry) match {
	if !entry.HasContent(e.Kind()) {
		return match{}
	}
	return match{source: e}
}

func (m match) isSame() bool { return m.source != nil && len(m.pieces) == 0 }

func (m match) delta(name string) format.Delta {
	if m.source == nil || m.isSame() && m.source.Size() == 0 {
		return format.Delta{}
	}
	d := format.Delta{FromBase: true, Pieces: m.pieces}
	if m.source.Name() != name {
		d.Source = m.source.Name()
	}
	return d
}

func (m *match) close() { m.spool.close() }

// worker has the buffers of one goroutine.
type worker struct {
	number           int
	data, old, coded []byte
	encoder          patch.Encoder
}

// matcher finds content in the base. It is safe for concurrent use.
type matcher struct {
	job     *job.Job
	base    *snapshot.Snapshot
	noSolid bool // a file may depend on no other content than its own unchanged one

	bySize  func() []*snapshot.Entry            // all files, by size and then CRC
	vacated func() []*snapshot.Entry            // by size: the files whose content has likely moved away
	byBase  func() map[string][]*snapshot.Entry // those, by the last part of their names
}

func newMatcher(j *job.Job, base *snapshot.Snapshot, files []*File, noSolid bool) *matcher {
	m := &matcher{job: j, base: base, noSolid: noSolid}
	m.bySize = sync.OnceValue(func() []*snapshot.Entry {
		all := slices.DeleteFunc(slices.Clone(base.Entries()), func(e *snapshot.Entry) bool { return e.Size() == 0 })
		slices.SortStableFunc(all, func(a, b *snapshot.Entry) int { return compareContent(a, b.Size(), format.ContentCRC(b.Chain)) })
		return all
	})
	m.vacated = sync.OnceValue(func() []*snapshot.Entry {
		stays := map[*snapshot.Entry]bool{}
		for _, f := range files {
			if f.old != nil && (f.Stream || f.Size >= f.old.Size()/2) {
				stays[f.old] = true
			}
		}
		return slices.DeleteFunc(slices.Clone(m.bySize()), func(e *snapshot.Entry) bool { return stays[e] })
	})
	m.byBase = sync.OnceValue(func() map[string][]*snapshot.Entry {
		byBase := map[string][]*snapshot.Entry{}
		for _, e := range m.vacated() {
			byBase[path.Base(e.Name())] = append(byBase[path.Base(e.Name())], e)
		}
		return byBase
	})
	return m
}

func compareContent(e *snapshot.Entry, size int64, crc uint32) int {
	if e.Size() != size {
		return cmp.Compare(e.Size(), size)
	}
	return cmp.Compare(format.ContentCRC(e.Chain), crc)
}

// duplicate returns an entry that has this size and CRC, or nil. Only comparing the bytes shows that it is one.
func (m *matcher) duplicate(f *File, size int64, crc uint32) *snapshot.Entry {
	if f.old != nil && entry.HasContent(f.old.Kind()) && compareContent(f.old, size, crc) == 0 {
		return f.old
	}
	if m.noSolid {
		return nil
	}
	all := m.bySize()
	if i, found := sort.Find(len(all), func(i int) int { return -compareContent(all[i], size, crc) }); found {
		return all[i]
	}
	return nil
}

// nearest returns the entry whose size is closest, if that is within a factor of 2. They are sorted by size.
func nearest(entries []*snapshot.Entry, size int64) *snapshot.Entry {
	i := sort.Search(len(entries), func(i int) bool { return entries[i].Size() >= size })
	if i == len(entries) || i > 0 && size-entries[i-1].Size() < entries[i].Size()-size {
		i--
	}
	if i < 0 || entries[i].Size() < size/2 || entries[i].Size()/2 > size {
		return nil
	}
	return entries[i]
}

// sources yields the entries that a file is worth patching against, the likeliest first: its old version
// under any of its names, a file that has left another directory, and one of a similar size that has been renamed.
func (m *matcher) sources(f *File) iter.Seq[*snapshot.Entry] {
	const leastRenamed = 4 << 10 // too many smaller files have similar sizes
	return func(yield func(*snapshot.Entry) bool) {
		var tried []*snapshot.Entry
		try := func(e *snapshot.Entry) bool {
			if e == nil || e.Size() == 0 || e.Size() > maxPatched || e.PatchCost() >= e.Size() || slices.Contains(tried, e) {
				return true
			}
			if !f.Stream && e.Size() > max(4*f.Size, maxInMemory) { // reading it would cost more than it can save
				return true
			}
			tried = append(tried, e)
			return yield(e)
		}
		if m.noSolid || f.Size > maxPatched || !try(f.old) || f.Stream {
			return
		}
		if i := slices.IndexFunc(f.links, func(link *File) bool { return link.old != nil }); i >= 0 && !try(f.links[i].old) {
			return
		}
		if try(nearest(m.byBase()[path.Base(f.Header.Name)], f.Size)) && f.Size >= leastRenamed {
			try(nearest(m.vacated(), f.Size))
		}
	}
}

// A larger file would have more pieces than a record's fields can list.
const maxPatched = 128 << 30

// patchLimit returns the length up to which a patch is worth storing. Patches pile up along a
// chain, so a file is stored whole again once reading them would cost more than reading it.
func patchLimit(size int64, source *snapshot.Entry) int64 {
	return min(size-size/4, size-source.PatchCost())
}

func (m *matcher) matchSmall(f *File, w *worker) (match, error) {
	content, err := f.Open(w.number)
	if err != nil {
		return match{}, err
	}
	// One byte more shows whether the file has grown past the limit since it was listed.
	w.data = slices.Grow(w.data[:0], maxInMemory+1)[:maxInMemory+1]
	n, err := readFull(content, w.data)
	if err := cmp.Or(err, content.Close()); err != nil || n > maxInMemory {
		return match{rereads: true}, err
	}
	data, crc := w.data[:n], crc32.ChecksumIEEE(w.data[:n])

	if e := m.duplicate(f, int64(n), crc); e != nil {
		if err := m.readOld(e, w); err != nil || bytes.Equal(w.old, data) {
			return sameAs(e), err
		}
	}
	for e := range m.sources(f) {
		if n == 0 {
			break
		}
		source := newSource(m.base, e)
		if e.Size() <= maxInMemory {
			source.err = m.readOld(e, w)
			w.encoder.Reset(patch.Bytes(w.old))
		} else {
			w.encoder.Reset(source)
		}
		w.coded, _ = w.encoder.Encode(w.coded[:0], data, 0)
		if source.err != nil {
			return match{}, source.err
		}
		if length := int64(len(w.coded)); length <= patchLimit(int64(n), e) {
			pieces := []format.PatchPiece{{Size: int64(n), Length: length, CRC: crc}}
			return match{source: e, pieces: pieces, content: write.ContentOf(bytes.NewReader(w.coded))}, nil
		}
	}
	return match{content: write.ContentOf(bytes.NewReader(data))}, nil
}

func (m *matcher) readOld(e *snapshot.Entry, w *worker) error {
	w.old = slices.Grow(w.old[:0], int(e.Size()))[:e.Size()]
	_, err := m.base.Read(e, w.old, 0)
	return inBase(err)
}

// baseDamage is damage to the base, as opposed to a fault of the new file.
type baseDamage struct{ error }

func (d baseDamage) Unwrap() error { return d.error }

// inBase marks an error in reading the base, which may be nil.
func inBase(err error) error {
	if job.IsDamage(err) {
		return baseDamage{err}
	}
	return err
}

// readFull reads until p is full or the content ends.
func readFull(r io.Reader, p []byte) (n int, err error) {
	for n < len(p) && err == nil {
		var read int
		read, err = r.Read(p[n:])
		n += read
	}
	if err == io.EOF {
		err = nil
	}
	return n, err
}
