package foreign

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/format"
)

// A zipFile is the container of a zip, which is read by its directory.
type zipFile struct {
	*Archive
	src    *medium.Input // can seek: a stream has been spooled
	reader *zipReader    // for visit; nil until then
}

// ErrNoZip is for a source of unknown kind that doesn't end as a zip either.
var ErrNoZip = fmt.Errorf("%w: it is a program with no zip at its end", format.ErrNotArchive)

// Members that share their data would make a small zip stand for any amount of it.
var errOverlaps = errors.New("its data overlaps another part of the zip")

func openZip(a *Archive, given *medium.Input, kind sniff.Kind) (*zipFile, error) {
	src, err := given.Seekable()
	if err != nil {
		return nil, err
	}
	z := &zipFile{Archive: a, src: src}
	d, err := z.findDirectory(kind)
	if err == nil {
		d.base, d.wrapped = z.unwrapBase(d)
		err = z.readCatalog(d)
	}
	if err != nil {
		return nil, errors.Join(err, src.Close())
	}
	if d.base > 0 || kind != sniff.Zip {
		a.job.Warn(errors.New("ignored what comes before the zip in this file"))
	}
	if d.commented && a.opts.Detail == Everything {
		a.job.Warn(errors.New("the zip's comment was left out"))
	}
	return z, nil
}

func (z *zipFile) findDirectory(kind sniff.Kind) (directory, error) {
	d, err := findDirectory(z.src)
	if kind != sniff.Zip {
		// Any file may have the bytes of an end record near its end.
		if errors.Is(err, errNoDirectory) || errors.Is(err, errBadEnd) || err == nil && !z.startsAsDirectory(d) {
			return d, ErrNoZip
		}
		return d, err
	}
	// A zip that is cut off may end in another one that it holds.
	if errors.Is(err, errNoDirectory) || err == nil && d.base%wrap > 0 && d.trailing {
		if marker, _ := recordAt(z.src, 0, descriptorMagic, len(descriptorMagic)); marker != nil {
			return d, errSplit
		}
		return d, fmt.Errorf("%w: the directory at the end of the zip is missing; if it is in numbered parts, join them with cat, and otherwise try zip -FF", format.ErrTruncated)
	}
	return d, err
}

func (z *zipFile) startsAsDirectory(d directory) bool {
	first, _ := recordAt(z.src, d.start, centralMagic, len(centralMagic)) // it only chooses between two errors
	return first != nil
}

func (z *zipFile) readCatalog(d directory) error {
	section := z.src.Section(d.start, d.end)
	defer section.Close()
	var all []*member
	err := readDirectory(jobReader{z.job, section}, d, func(h *centralHeader) (err error) {
		m := zipMember(h, d.base, z.opts.Encoding)
		if m.tidy() {
			if !z.countOnly {
				all = append(all, m)
			}
			_, err = z.catalog.add(m)
		}
		return err
	})
	if err != nil {
		return classify(z.job, err)
	}
	z.catalog.settle()
	if d.wrapped {
		z.unwrap(all, d.start)
	}

	// Each member gets a place that ends where the next begins. Of those that
	// start together, only the last has any.
	slices.SortStableFunc(all, func(a, b *member) int { return cmp.Compare(a.offset, b.offset) })
	end := d.start
	for _, m := range slices.Backward(all) {
		m.offset = min(m.offset, end)
		m.zip.end, end = end, m.offset
		if m.Kind != format.Dir && localSize+m.Packed > m.zip.end-m.offset {
			m.Fault = job.ErrorAt(m.offset, classify(z.job, errOverlaps))
		}
	}
	return nil
}

func (z *zipFile) load(visitor) error { return nil }
func (z *zipFile) expectVisit()       {}
func (z *zipFile) seeksCheaply() bool { return z.src.Traits().Gap == 0 }
func (z *zipFile) length() int64      { return z.src.Size() }
func (z *zipFile) close() error       { return z.src.Close() }

func (z *zipFile) each(s entry.Selector, fn eachFunc, _ bool) error { return z.eachLoaded(s, fn) }

// runs groups members whose gaps cost less to read than to skip. A run ends once
// it has so many members or bytes.
func (z *zipFile) runs(members []*member, maxMembers int, maxBytes int64) (runs [][]*member) {
	maxGap := max(bufferSize, z.src.Traits().Gap)
	for len(members) > 0 {
		n := 1
		for n < min(len(members), maxMembers) && members[n].offset-members[n-1].zip.end <= maxGap && members[n].zip.end-members[0].offset <= maxBytes {
			n++
		}
		runs, members = append(runs, members[:n]), members[n:]
	}
	return runs
}

func (z *zipFile) expect(members []*member) {
	var total int64
	for _, m := range members {
		total = min(total+m.Size, math.MaxInt64/2)
	}
	z.job.Expect(total)
}

// counted tells the job of content as it is read. A sink does that itself.
func (z *zipFile) counted(content pieces) pieces {
	return func(room []byte) (entry.Piece, error) {
		p, err := content(room)
		z.job.Advance(p.Size)
		return p, err
	}
}

func (z *zipFile) visit(members []*member, fn visitor) error {
	if z.reader == nil {
		z.reader = z.newReader()
	}
	z.expect(members)
	counting := func(m *member, content pieces) error { return fn(m, z.counted(content)) }
	for _, run := range z.runs(members, math.MaxInt, math.MaxInt64) {
		if err := z.reader.readRun(run, counting); err != nil {
			return err
		}
	}
	return nil
}

// hasLargeWindow reports whether a member's decoder may need all the memory budget.
func hasLargeWindow(m *member) bool {
	return slices.Contains([]uint16{methodLZMA, methodXZ, methodZstd, methodOldZstd}, m.zip.method)
}

// inParallel visits members on the job's threads. It calls before for each run
// on its own goroutine, in order.
func (z *zipFile) inParallel(members []*member, before func(run []*member), fn func(worker int, m *member, content pieces, room []byte)) error {
	threads := z.catalog.left().Fit(readerMemory, z.job.Threads())
	if slices.ContainsFunc(members, hasLargeWindow) {
		threads = 1
	}
	runs := z.runs(members, batchLength, 512<<10)
	if gap := z.src.Traits().Gap; gap > 0 {
		runs = z.runs(members, math.MaxInt, 16*gap)
	}
	z.expect(members)
	workers, readers, rooms := job.NewWorkers(threads), make([]*zipReader, threads), make([][]byte, threads)
	defer workers.Wait()
	for _, run := range runs {
		if err := z.job.Err(); err != nil {
			return err
		}
		before(run)
		workers.Go(func(worker int) {
			if readers[worker] == nil {
				readers[worker], rooms[worker] = z.newReader(), make([]byte, pieceSize)
			}
			_ = readers[worker].readRun(run, func(m *member, content pieces) error { // it fails only once the job has
				fn(worker, m, content, rooms[worker])
				return nil
			})
		})
	}
	workers.Wait()
	return z.job.Err()
}

func (z *zipFile) check() error {
	members := slices.DeleteFunc(z.catalog.counting(), func(m *member) bool { return m.Kind == format.Dir })
	sortAsStored(members)
	return z.inParallel(members, func([]*member) {}, func(_ int, m *member, content pieces, room []byte) {
		if m.Kind == format.File {
			_ = drain(z.counted(content), room) // a failure becomes the member's fault
		}
	})
}

func (z *zipFile) deliver(s entry.Selector, sink entry.Sink) error {
	selected, err := z.selectAsStored(s)
	if err != nil {
		return err
	}
	selected = slices.DeleteFunc(selected, func(m *member) bool { return !sink.Takes(m.Name) })
	for _, m := range selected {
		if err := z.checkSize(m); err != nil {
			return err
		}
	}
	if len(selected) > 0 || s.IsWhole() {
		if err := sink.Open(false); err != nil {
			return err
		}
	}
	large := map[*member]entry.File{}
	for _, m := range selected {
		z.note(m)
		if (m.Size > pieceSize || m.mayBeLarger()) && m.Fault == nil {
			large[m] = sink.Create(m.Header)
		}
	}
	makeDirs := func(run []*member) {
		for _, m := range run {
			if m.Kind == format.Dir {
				sink.Dir(m.Header)
			}
		}
	}
	return z.inParallel(selected, makeDirs, func(worker int, m *member, content pieces, room []byte) {
		for it, done := (parcel{member: m, file: large[m]}), m.Kind == format.Dir; !done; {
			it.piece, it.lost = entry.Piece{Last: true}, m.Fault
			if m.Kind == format.File {
				it.piece, it.lost = content(room)
			}
			if z.job.Err() != nil {
				return
			}
			it.give(sink, worker)
			done = it.file == nil || it.file.Ended() || it.piece.Last
		}
	})
}
