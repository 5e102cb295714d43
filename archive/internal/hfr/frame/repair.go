package frame

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/huffar/huffar/archive/internal/hfr/frame/extent"
	"github.com/huffar/huffar/archive/internal/hfr/frame/parity"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/format"
)

// CheckStored tells the job of all the damage that can be seen without a key and
// without decoding. It returns the number of bytes that it has read.
func CheckStored(j *job.Job, src *medium.Input) (int64, error) {
	r := NewReader(j, src, keys.Policy{})
	defer r.Close()
	j.Expect(src.Size())
	s, err := r.Scan(false)
	if err != nil {
		return src.Size(), err
	}
	defer s.Close()
	s.storedOnly = true
	var room []byte
	allocate := func(size int) []byte {
		room = slices.Grow(room[:0], size)
		return room[:size]
	}
	for done := int64(0); ; done = s.offset {
		f, err := s.Next()
		j.Advance(s.offset - done)
		if err == nil && f.Kind() == format.SegmentFrame {
			err = job.ErrorAt(f.head.Offset, j.Memory().Need("reading this frame", f.Span().Length))
			if err == nil {
				err = s.ReadPayload(f, allocate)
			}
			if err == nil {
				err = s.checkPayload(f)
			}
		}
		if err == io.EOF { //nolint:errorlint // a wrapped EOF is a failure
			return max(s.offset, src.Size()), j.Err()
		} else if err = cmp.Or(j.Err(), err); err != nil {
			return max(s.offset, src.Size()), err
		}
	}
}

// Repair is an archive that has been read for damage, and can be written whole.
type Repair struct {
	job   *job.Job
	src   *medium.Input // without any trailer
	image *parity.Image // nil for a whole archive that has no parity

	IsNeeded bool  // the file differs from what WriteTo gives
	Foreign  int64 // bytes that the file has beyond the archive's length, not counting padding
}

// MaxForeign is the most that Foreign can be for mere damage. Up to there, it is exact.
const MaxForeign = parity.MaxForeign

var errNoParity = fmt.Errorf("%w, and has no parity to repair it from", format.ErrDamaged)

// NewRepair reads src, which is no stream. If an archive that has no parity is
// damaged, it tells the job where.
func NewRepair(j *job.Job, src *medium.Input) (*Repair, error) {
	r := &Repair{job: j, src: medium.NewInput(src, extent.End(j.Context(), src, src.Size()))}
	if err := r.findImage(); err != nil {
		return nil, err
	}
	size := r.src.Size()
	if r.image != nil {
		compared := &comparer{with: io.NewSectionReader(src, 0, src.Size())}
		var err error
		size, err = r.WriteTo(compared)
		if err != nil {
			return nil, err
		}
		r.IsNeeded = compared.differs
	}
	if size >= src.Size() {
		return r, nil
	}
	t, err := extent.ReadTrailer(j.Context(), src, size)
	if err != nil {
		return nil, err
	} else if t.IsArchive {
		return nil, trailerFault(t)
	}
	r.IsNeeded = true
	r.Foreign = t.Data
	return r, nil
}

// findImage fails unless the archive has parity of its own, or is whole.
func (r *Repair) findImage() error {
	j, size := r.job, r.src.Size()
	has, err := hasParity(j.Context(), r.src, size)
	if has {
		const passes = 5 // to find the parity, to find the sectors, to solve for the lost ones, to check, and to write
		j.Expect(passes * size)
		r.image, err = repairImage(j.Context(), j, meteredReader{r.src, j}, size)
	}
	if err != nil {
		return err
	}
	if r.image != nil {
		return j.Claim("writing the parity", parity.WriterMemory(r.image.Share(), size))
	}
	switch _, err := CheckStored(j, r.src); {
	case err != nil || !j.Damaged():
		return err
	case has:
		return parity.ErrBeyondRepair
	}
	return errNoParity
}

// meteredReader counts what is read as the job's progress.
type meteredReader struct {
	from io.ReaderAt
	job  *job.Job
}

func (m meteredReader) ReadAt(p []byte, offset int64) (int, error) {
	n, err := m.from.ReadAt(p, offset)
	m.job.Advance(int64(n))
	return n, err
}

// WriteTo writes the archive as it first was. After an error, what has been
// written is of no use.
func (r *Repair) WriteTo(w io.Writer) (int64, error) {
	if r.image == nil {
		return io.Copy(w, io.NewSectionReader(r.src, 0, r.src.Size()))
	}
	out := &countingWriter{w: w}
	err := r.image.WriteArchive(r.job.Context(), out, r.job.Threads())
	return out.count.Load(), err
}

// comparer is a writer that compares its bytes with those that it reads, up to the first difference.
type comparer struct {
	with    io.Reader
	room    []byte
	differs bool
}

func (c *comparer) Write(p []byte) (int, error) {
	if !c.differs {
		c.room = slices.Grow(c.room[:0], len(p))[:len(p)]
		_, err := io.ReadFull(c.with, c.room)
		c.differs = err != nil || !bytes.Equal(c.room, p)
	}
	return len(p), nil
}
