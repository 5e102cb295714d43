package tar

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/foreign/stream"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/format"
)

// IsEmpty reports whether data is what programs write for a tar with no entries.
// A crash or a failed copy leaves zeros too, which must not pass for that.
func IsEmpty(data []byte) bool { return isEmptyLength(int64(len(data))) && entry.IsZero(data) }

func isEmptyLength(length int64) bool { return length == 2*blockSize || length == RecordSize }

// endWithoutMarker only warns, since some programs write no marker. But a writer
// that died or met a full disk stops after a whole record or page.
func (s *scanner) endWithoutMarker() error {
	const page = 4096
	if end := s.in.Offset(); !s.in.IsWrapped() && (end%RecordSize == 0 || end%page == 0) {
		return stream.ErrEndsEarly
	}
	s.in.Job().Warn(ErrNoEndMarker)
	return io.EOF
}

// A seenHeader identifies a header that ended at an offset.
type seenHeader struct {
	end int64
	crc uint32
}

func (s *scanner) slot() int64 { return s.in.Offset() / blockSize % int64(len(s.recent)) }

// isStale reports whether the header just read is left over from the record before.
// Ant does not clear its buffer, so it pads its last record with those.
func (s *scanner) isStale() bool {
	return s.recent[s.slot()] == seenHeader{s.in.Offset() - RecordSize, crc32.ChecksumIEEE(s.header[:])}
}

// readEnd reads all that follows the first block of the end marker, so that the
// wrappers check their checksums. It returns io.EOF unless there is damage.
func (s *scanner) readEnd() error {
	const largestRecord = 4 << 20
	j := s.in.Job()
	marker := s.in.Offset() - blockSize
	var hasData, hasHeader, hasStale, isSingleBlock bool
	for n := blockSize; n == blockSize; {
		var err error
		s.header = block{}
		if n, err = stream.ReadUpTo(s.in, s.header[:]); err != nil {
			return stream.Classify(j, err)
		}
		if s.header == (block{}) {
			continue
		}
		hasData = true
		hasStale = hasStale || s.isStale()
		hasHeader = hasHeader || sniff.IsTarHeader(s.header[:]) && !s.isStale()
		isSingleBlock = isSingleBlock || s.in.Offset() <= marker+2*blockSize
		switch {
		case marker == 0:
			return fmt.Errorf("%w: it starts with zeros where a tar has its first header", format.ErrNotArchive)
		case hasHeader && isSingleBlock:
			return job.ErrorAt(marker, fmt.Errorf("%w: a tar header is all zeros; tar --ignore-zeros reads the entries after it", format.ErrDamaged))
		}
	}
	switch length := s.in.Offset() - marker; {
	case hasHeader:
		j.Fail(errors.New("more entries follow the tar's end marker and were left out; tar --ignore-zeros reads them"))
	case hasData && !hasStale:
		j.Warn(errors.New("ignored bytes after the end of the tar"))
	case marker == 0 && !isEmptyLength(length):
		return fmt.Errorf("%w: it holds only zeros", format.ErrNotArchive)
	case length > largestRecord:
		j.Warn(fmt.Errorf("the tar ends in %d zeros, more than tar pads with, so entries may have been wiped", length))
	}
	return io.EOF
}
