package increment

import (
	"cmp"
	"hash/crc32"
	"io"
	"math"
	"slices"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/patch"
	"github.com/huffar/huffar/archive/internal/hfr/snapshot"
	"github.com/huffar/huffar/archive/internal/hfr/write"
	"github.com/huffar/huffar/format"
)

// largeMemory is what patching a large file takes: the source's windows, the encoder's table and the spool.
const largeMemory = patch.MaxWindows*patch.WindowSize + 32<<20 + spoolMemory

// matchLarge reads a file a piece at a time, once for each source that it tries.
func (m *matcher) matchLarge(f *File, w *worker) (match, error) {
	w.data = slices.Grow(w.data[:0], format.MaxPatchPiece)[:format.MaxPatchPiece]
	var tried *snapshot.Entry
	if !f.Stream {
		var err error
		if tried, err = m.likelyDuplicate(f, w); err != nil {
			return match{}, err
		}
	}
	if tried != nil {
		limit := int64(0) // any patch is too long
		if !m.noSolid && f.Size <= maxPatched {
			limit = patchLimit(f.Size, tried)
		}
		if found, err := m.diff(f, tried, limit, w); err != nil || found.source != nil {
			return found, err
		}
	}
	for e := range m.sources(f) {
		if e == tried {
			continue
		}
		limit := patchLimit(f.Size, e)
		if f.Stream {
			limit = math.MaxInt64 // it can't be read again
		}
		if found, err := m.diff(f, e, limit, w); err != nil || found.source != nil || f.Stream {
			return found, err
		}
	}
	return match{rereads: true}, nil
}

// likelyDuplicate returns an entry of the file's size that may well have its content, or nil.
func (m *matcher) likelyDuplicate(f *File, w *worker) (*snapshot.Entry, error) {
	if f.old != nil && f.old.Size() == f.Size {
		return f.old, nil
	}
	e := nearest(m.bySize(), f.Size)
	if e == nil || e.Size() != f.Size || m.noSolid {
		return nil, nil
	}
	var sum format.Record
	err := m.eachPiece(f, w, func(piece *format.Record, _ []byte) bool {
		sum.CRC = format.ContentCRC([]*format.Record{&sum, piece})
		return true
	})
	return m.duplicate(f, f.Size, sum.CRC), err
}

// eachPiece calls fn for each piece of a file until it returns false. data is nil for a hole.
func (m *matcher) eachPiece(f *File, w *worker, fn func(piece *format.Record, data []byte) bool) error {
	content, err := f.Open(w.number)
	if err != nil {
		return err
	}
	for start := int64(0); ; {
		piece := &format.Record{Data: format.Hole, Start: start, Size: content.SkipHole(int64(len(w.data)))}
		var data []byte
		if piece.Size == 0 {
			var n int
			n, err = readFull(content, w.data)
			piece.Size = int64(n)
			if !entry.IsZero(w.data[:n]) {
				data = w.data[:n]
				piece.Data = format.Own
				piece.CRC = crc32.ChecksumIEEE(data)
			}
		}
		err = cmp.Or(err, m.job.Err())
		if err != nil || piece.Size == 0 || !fn(piece, data) || piece.Size < int64(len(w.data)) {
			return cmp.Or(err, content.Close())
		}
		start += piece.Size
	}
}

// diff compares a file with a source. The result has no source if they differ, and the patch is longer than limit.
func (m *matcher) diff(f *File, e *snapshot.Entry, limit int64, w *worker) (_ match, err error) {
	source := newSource(m.base, e)
	w.encoder.Reset(source)
	defer w.encoder.Release()
	found := match{source: e, spool: new(spool)}
	var size int64
	isSame, isTooLong := true, false
	var spoolErr error
	err = m.eachPiece(f, w, func(piece *format.Record, data []byte) bool {
		size += piece.Size
		if data == nil {
			isSame = isSame && source.isZero(piece.Start, piece.Size)
			found.addHole(piece.Size)
		} else {
			var unchanged bool
			w.coded, unchanged = w.encoder.Encode(w.coded[:0], data, piece.Start)
			isSame = isSame && unchanged
			found.pieces = append(found.pieces, format.PatchPiece{Size: piece.Size, Length: int64(len(w.coded)), CRC: piece.CRC})
			spoolErr = found.spool.write(w.coded)
		}
		// An unrelated file is given up early, rather than spooled for the most part.
		isUnrelated := !f.Stream && size >= max(64<<20, f.Size/8) && found.spool.size > size-size/32
		isTooLong = !isSame && (found.spool.size > limit || limit <= 0 || isUnrelated)
		return !isTooLong && spoolErr == nil && source.err == nil
	})
	err = cmp.Or(source.err, err)
	if f.Stream {
		err = cmp.Or(err, spoolErr)
	}
	switch isSame = isSame && size == e.Size(); {
	case err != nil || spoolErr != nil || size == 0 || !isSame && (isTooLong || limit <= 0):
		found.close()
		return match{}, err
	case isSame:
		found.close()
		return sameAs(e), nil
	}
	found.content = write.ContentOf(found.spool.reader())
	return found, nil
}

func (m *match) addHole(size int64) {
	if n := len(m.pieces); n > 0 && m.pieces[n-1].Length == 0 {
		m.pieces[n-1].Size += size
	} else {
		m.pieces = append(m.pieces, format.PatchPiece{Size: size})
	}
}

// source reads an entry of the base for an Encoder, and keeps the windows that were used last.
type source struct {
	base    *snapshot.Snapshot
	entry   *snapshot.Entry
	windows []window // the latest last
	err     error    // the first in reading
}

type window struct {
	index int64
	data  []byte
}

func newSource(base *snapshot.Snapshot, e *snapshot.Entry) *source {
	return &source{base: base, entry: e}
}

func (s *source) Size() int64 { return s.entry.Size() }

func (s *source) Window(index int64) []byte {
	i := slices.IndexFunc(s.windows, func(w window) bool { return w.index == index })
	if i < 0 {
		if len(s.windows) < patch.MaxWindows {
			s.windows = slices.Insert(s.windows, 0, window{data: make([]byte, min(patch.WindowSize, s.Size()))})
		}
		i = 0
		w := &s.windows[0]
		w.index = index
		w.data = w.data[:min(patch.WindowSize, s.Size()-index*patch.WindowSize)]
		if _, err := s.base.Read(s.entry, w.data, index*patch.WindowSize); err != nil {
			s.err = cmp.Or(s.err, inBase(err))
		}
	}
	w := s.windows[i]
	s.windows = append(slices.Delete(s.windows, i, i+1), w)
	if s.err != nil {
		return nil
	}
	return w.data
}

func (s *source) Scan(fn func(offset int64, data []byte)) {
	if s.Size() <= patch.MaxWindows*patch.WindowSize { // all of it stays in memory
		for i := int64(0); i*patch.WindowSize < s.Size(); i++ {
			fn(i*patch.WindowSize, s.Window(i))
		}
		return
	}
	// Damage is kept from Contents, for which any error would stop the job.
	err := s.base.Contents([]*snapshot.Entry{s.entry}, func(_ *snapshot.Entry, content *entry.Content) error {
		for content.Ready() == nil {
			if piece := content.NextPiece(); piece.Data != nil {
				fn(piece.Start, piece.Data)
			}
		}
		if err := content.Ready(); err != io.EOF { //nolint:errorlint // a wrapped EOF is a failure
			s.err = cmp.Or(s.err, inBase(err))
		}
		return nil
	})
	s.err = cmp.Or(s.err, err)
}

// isZero reports whether the source has only zeros in a range.
func (s *source) isZero(start, size int64) bool {
	for end := start + size; start < end; {
		if end > s.Size() {
			return false
		}
		r := s.entry.From(start)[0]
		if r.Data == format.Hole {
			start = r.Start + r.Size
			continue
		}
		data := s.Window(start / patch.WindowSize)
		if data == nil {
			return false
		}
		data = data[start%patch.WindowSize:]
		if !entry.IsZero(data[:min(int64(len(data)), end-start)]) {
			return false
		}
		start += int64(len(data))
	}
	return true
}
