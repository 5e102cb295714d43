package frame

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/huffar/huffar/archive/internal/frame/parity"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/source"
	"github.com/huffar/huffar/format"
)

// CheckStored tells the job of all the damage that can be seen without a key and
// without decoding. It returns the number of bytes that it has read.
func CheckStored(j *job.Job, src *source.Source) (int64, error) {
	r := NewReader(j, src)
	defer r.Close()
	s := r.newScanner()
	s.storedOnly = true
	defer s.Close()
	j.Expect(src.Size())
	err := s.start(false)
	var room []byte
	for told := int64(0); err == nil; told = s.offset {
		var f *Frame
		f, err = s.Next()
		if err == nil {
			err = job.ErrorAt(f.head.Offset, j.Memory().Need("reading this frame", f.Span().Length))
		}
		if err == nil {
			err = s.ReadPayload(f, func(size int) []byte {
				room = slices.Grow(room[:0], size)
				return room[:size]
			})
		}
		if err == nil {
			if fault := f.checkPayload(); fault != nil {
				j.Damage(job.ErrorAt(f.head.Offset, fault))
			}
		}
		j.Advance(s.offset - told)
		err = cmp.Or(j.Err(), err)
	}
	if err == io.EOF { //nolint:errorlint // a wrapped EOF is a failure
		err = nil
	}
	return max(s.offset, src.Size()), err
}

// Repair is an archive that has been read for damage, and can be written whole.
type Repair struct {
	job   *job.Job
	src   *source.Source
	image *parity.Image // nil for a whole archive that has no parity
}

var errNoParity = fmt.Errorf("%w, and has no parity to repair it from", format.ErrDamaged)

// NewRepair reads src, which is no stream. If an archive that has no parity is
// damaged, it tells the job where.
func NewRepair(j *job.Job, src *source.Source) (*Repair, error) {
	r := &Repair{job: j, src: src}
	has, err := hasParity(j.Context(), src)
	if has {
		const passes = 4 // to find the parity, to find the sectors, to solve for the lost ones, and to write
		j.Expect(passes * src.Size())
		r.image, err = mend(j.Context(), j, meteredReader{src, j}, src.Size())
	}
	if err != nil {
		return nil, err
	}
	if r.image != nil {
		return r, j.Claim("writing the parity", parity.WriterMemory(r.image.Share(), src.Size()))
	}
	if _, err := CheckStored(j, src); err != nil {
		return nil, err
	}
	switch {
	case !j.Damaged():
		return r, nil
	case has:
		return nil, parity.ErrBeyondRepair
	}
	return nil, errNoParity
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
	err := r.image.Restore(r.job.Context(), out, r.job.Threads())
	return out.count.Load(), err
}

// IsNeeded reports whether the archive differs from what WriteTo gives, or that fails.
func (r *Repair) IsNeeded() bool {
	if r.image == nil {
		return false
	}
	if len(r.image.Mended()) > 0 {
		return true
	}
	n, err := r.WriteTo(&comparer{with: io.NewSectionReader(r.src, 0, r.src.Size())})
	return err != nil || n != r.src.Size()
}

// comparer is a writer that fails at the first difference from what it reads.
type comparer struct {
	with io.Reader
	room []byte
}

func (c *comparer) Write(p []byte) (int, error) {
	c.room = slices.Grow(c.room[:0], len(p))[:len(p)]
	if _, err := io.ReadFull(c.with, c.room); err != nil || !bytes.Equal(c.room, p) {
		return 0, errors.New("the bytes differ")
	}
	return len(p), nil
}
