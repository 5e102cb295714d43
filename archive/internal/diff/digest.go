package diff

import (
	"crypto/sha256"
	"hash/crc32"
	"io"
	"math"
	"path/filepath"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/selection"
	"github.com/huffar/huffar/archive/internal/walk"
)

const digestBufferSize = 128 << 10

// digest gives each of the items a CRC, and with checksum a SHA-256 too. One whose
// content can't be read is reported, and marked as unread.
func (s *side) digest(items []*item, checksum bool) error {
	var needed []*item
	for _, it := range items {
		if checksum || it.NoCRC {
			it.unread = true
			needed = append(needed, it)
			s.job.Expect(it.Size)
		}
	}
	switch {
	case len(needed) == 0:
		return nil
	case s.Open == nil:
		return s.digestFiles(needed, checksum)
	}
	return s.digestEntries(needed, checksum)
}

func (s *side) digestFiles(items []*item, checksum bool) error {
	workers := job.NewWorkers(s.job.Memory().Fit(digestBufferSize, s.job.Threads()))
	finders := make([]walk.Finder, workers.Count())
	buffers := make([]byte, workers.Count()*digestBufferSize)
	workers.All(len(items), func(worker, i int) {
		if s.job.Err() != nil {
			return
		}
		it := items[i]
		f, err := finders[worker].Open(s.job.Context(), it.file)
		if err == nil {
			err = it.digest(s.job, io.NewSectionReader(f, 0, math.MaxInt64), buffers[worker*digestBufferSize:][:digestBufferSize], checksum)
			f.Close()
		}
		if err != nil && s.job.Err() == nil {
			s.job.Fail(job.ErrorIn(filepath.Clean(it.file.Path()), err))
		}
	})
	for i := range finders {
		finders[i].Close()
	}
	return s.job.Err()
}

func (s *side) digestEntries(items []*item, checksum bool) error {
	byName := make(map[string]*item, len(items))
	names := make([]string, len(items))
	for i, it := range items {
		byName[it.Name] = it
		names[i] = it.Name
	}
	selector, err := selection.New(names, nil)
	if err != nil {
		return err
	}
	buffer := make([]byte, digestBufferSize)
	s.unmatched = nil
	err = s.readArchive(func(j *job.Job, a entry.Archive) error {
		return a.Each(selector, func(e *entry.Entry, content io.Reader) error {
			if it := byName[e.Name]; it != nil {
				if err := it.digest(s.job, content, buffer, checksum); err != nil && j.Err() == nil {
					j.Fail(job.Lost(e.Name, err))
				}
			}
			return j.Err()
		})
	})
	for _, gone := range s.unmatched { // the archive has changed between the passes
		s.job.Fail(job.ErrorIn(s.Name, gone))
	}
	return err
}

func (it *item) digest(j *job.Job, content io.Reader, buffer []byte, checksum bool) error {
	var size int64
	var crc uint32
	strong := sha256.New()
	for j.Err() == nil {
		n, err := content.Read(buffer)
		size += int64(n)
		crc = crc32.Update(crc, crc32.IEEETable, buffer[:n])
		if checksum {
			strong.Write(buffer[:n])
		}
		j.Advance(int64(n))
		if err == io.EOF || size > it.Size { // a file that grows differs already
			it.Size = size
			it.CRC = crc
			it.NoCRC = false
			it.unread = false
			if checksum {
				strong.Sum(it.sha256[:0])
			}
			return nil
		}
		if err != nil {
			return err
		}
	}
	return j.Err()
}
