package change

import (
	"bytes"
	"cmp"
	"hash/crc32"
	"io"
	"slices"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/walk"
	"github.com/huffar/huffar/format"
)

// A file that was touched, moved or copied has a duplicate in the archive, and need not
// be packed. Sizes and CRCs only suggest duplicates; comparing the bytes decides.

const compareSize = 256 << 10

// findDuplicates looks for the content of the changed files under other names.
func (d *diff) findDuplicates() error {
	const mostSparse = 64 << 20 // a CRC can't skip holes
	var files []*candidate
	bySize := map[int64][]index.Chain{}
	for _, f := range d.candidates {
		if !f.unchanged && f.duplicate == nil && f.size > 0 && (!f.file.Sparse || f.size <= mostSparse) {
			files = append(files, f)
			bySize[f.size] = nil
		}
	}
	for _, c := range d.Entries {
		if same, wanted := bySize[c.Size()]; wanted && c.Kind() == format.File {
			bySize[c.Size()] = append(same, c)
		}
	}
	files = slices.DeleteFunc(files, func(f *candidate) bool {
		same := bySize[f.size]
		return len(same) == 0 || len(same) == 1 && same[0].Name() == f.header.Name
	})

	type content struct {
		size int64
		crc  uint32
	}
	byContent := map[content][]index.Chain{} // those that are dropped come last
	for _, dropped := range []bool{false, true} {
		for size, same := range bySize {
			for _, c := range same {
				if d.isDropped(c) == dropped {
					key := content{size, format.ContentCRC(c)}
					byContent[key] = append(byContent[key], c)
				}
			}
		}
	}
	var pairs []*candidate
	for i, crc := range d.checksums(files) {
		f := files[i]
		key := content{f.size, crc}
		same := byContent[key]
		if len(same) == 0 {
			continue
		}
		f.duplicate = same[len(same)-1]
		pairs = append(pairs, f)
		if len(same) > 1 && d.isDropped(f.duplicate) { // each can be taken over only once
			byContent[key] = same[:len(same)-1]
		}
	}
	if err := d.Job.Err(); err != nil { // the checksums were cut short
		return err
	}
	return d.confirmDuplicates(pairs)
}

// checksums returns the CRC of what can be read of each file.
func (d *diff) checksums(files []*candidate) []uint32 {
	workers := job.NewWorkers(min(d.Job.Threads(), max(1, disk.SpareHandles()/6-2)))
	finders, buffers := make([]walk.Finder, workers.Count()), make([][]byte, workers.Count())
	crcs := make([]uint32, len(files))
	workers.All(len(files), func(worker, i int) {
		file, err := finders[worker].Open(d.Job.Context(), files[i].file)
		if err != nil {
			return
		}
		defer file.Close()
		if buffers[worker] == nil {
			buffers[worker] = make([]byte, compareSize)
		}
		for offset := int64(0); offset < files[i].size && err == nil && d.Job.Err() == nil; {
			var n int
			n, err = file.ReadAt(buffers[worker], offset)
			crcs[i] = crc32.Update(crcs[i], crc32.IEEETable, buffers[worker][:n])
			offset += int64(n)
		}
	})
	for i := range finders {
		finders[i].Close()
	}
	return crcs
}

// confirmDuplicates compares each file with its duplicate, and clears that field if they differ.
// A file that can't be read counts as different; packing it will report the error.
func (d *diff) confirmDuplicates(files []*candidate) error {
	if len(files) == 0 {
		return nil
	}
	files = slices.Clone(files)
	slices.SortStableFunc(files, func(a, b *candidate) int {
		return cmp.Compare(a.duplicate[0].Stored().Offset, b.duplicate[0].Stored().Offset)
	})
	duplicates := make([]index.Chain, len(files))
	for i, f := range files {
		duplicates[i] = f.duplicate
	}

	c := comparer{job: d.Job, stored: make([]byte, compareSize), read: make([]byte, compareSize)}
	defer c.finder.Close()
	err := d.archive.Contents(duplicates, func(duplicate index.Chain, content *entry.Content) error {
		if d.Job.Damaged() { // an entry may have been skipped
			return index.ErrSeenDamage
		}
		f := files[0]
		files = files[1:]
		equal, err := c.equal(f.file, duplicate, content)
		if !equal {
			f.duplicate = nil
		}
		return err
	})
	if err == nil && d.Job.Damaged() {
		return index.ErrSeenDamage
	}
	return err
}

type comparer struct {
	job          *job.Job
	finder       walk.Finder
	stored, read []byte
}

// equal compares a file with an entry. An error is one in reading the archive.
func (c *comparer) equal(f *walk.File, duplicate index.Chain, content *entry.Content) (bool, error) {
	file, err := c.finder.Open(c.job.Context(), f)
	if err != nil {
		return false, nil
	}
	defer file.Close()

	for _, r := range duplicate {
		isHole := r.Data == format.Hole
		if isHole {
			content.SkipHole(r.Size)
			clear(c.stored)
		}
		for offset, end := r.Start, r.Start+r.Size; offset < end; {
			if isHole && f.Sparse {
				offset = min(end, offset+file.HoleAt(offset))
			}
			n := min(end-offset, compareSize)
			if !isHole {
				_, err = io.ReadFull(content, c.stored[:n])
			}
			if err := cmp.Or(err, c.job.Err()); err != nil {
				return false, err
			}
			_, readErr := io.ReadFull(io.NewSectionReader(file, offset, n), c.read[:n])
			if readErr != nil || !bytes.Equal(c.read[:n], c.stored[:n]) {
				return false, nil
			}
			offset += n
		}
	}
	now, err := file.Stat()
	return err == nil && now.Size == f.Size, nil
}
