package rar

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"slices"

	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/foreign/stream"
	"github.com/huffar/huffar/archive/internal/foreign/volumes"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/nwaples/rardecode/v2"
)

type reader struct {
	*index
	unlockErr error
	hashKeys  map[string][]byte // by salt and cost

	// A solid archive is read in order. So is one whose every header would cost a key.
	inOrder *rardecode.ReadCloser // nil until needed
	next    int                   // the number of the file that its Next gives
	err     error                 // has ended it
}

func (x *index) NewReader(memory job.Budget) member.Reader {
	x.env.Memory = memory
	return &reader{index: x, hashKeys: map[string][]byte{}}
}

// Release has nothing to do, since the volumes are local and stay open.
func (r *reader) Release() {}

func (r *reader) Open(m *member.Member, _ int64) (io.Reader, error) {
	p := m.Private.(private)
	if m.Encrypted && r.passphrase == "" && r.unlockErr == nil {
		listed := r.files
		if r.unlockErr = r.translate(r.unlock()); len(r.files) != len(listed) {
			r.files = listed
			r.unlockErr = cmp.Or(r.unlockErr, member.ErrWrongPassphrase)
		}
		r.inOrder = nil
	}
	if m.Encrypted && r.unlockErr != nil {
		return nil, r.unlockErr
	}
	var content io.Reader
	err := stream.Recovering(func() (err error) {
		content, err = r.open(p.number)
		return err
	})
	if err != nil {
		return nil, r.explain(err, p)
	}
	content = stream.Guard(content, func(err error) error { return r.explain(err, p) })
	if p.check.blake == nil {
		return content, nil
	}
	return r.checkBlake(content, p.check)
}

func (r *reader) open(number int) (io.Reader, error) {
	if !r.Solid() {
		return r.files[number].Open()
	}
	if r.inOrder == nil || number < r.next {
		r.next = 0
		r.inOrder, r.err = rardecode.OpenReader(r.volumes.name, r.options()...)
	}
	for ; r.err == nil && r.next <= number; r.next++ {
		if r.err = r.env.Job.Err(); r.err == nil {
			_, r.err = r.inOrder.Next()
		}
	}
	return r.inOrder, r.err
}

// explain words the errors that concern one file.
func (r *reader) explain(err error, p private) error {
	switch {
	case err == nil, errors.Is(err, io.EOF):
		return err
	case errors.Is(err, rardecode.ErrDictionaryTooLarge):
		return r.env.Memory.Refuse("its RAR dictionary", max(p.check.dictionary, oldDictionary, r.env.Memory.Bytes()+1))
	case errors.Is(err, rardecode.ErrBadFileChecksum):
		return errors.New("it fails its checksum")
	case errors.Is(err, rardecode.ErrUnsupportedDecoder), errors.Is(err, rardecode.ErrUnknownDecoder), errors.Is(err, rardecode.ErrMultipleDecoders):
		return job.Classed(errors.ErrUnsupported, "it is compressed by RAR 1.5, or by another version that huffar doesn't read; use unrar x")
	}
	return r.translate(err)
}

// A volumeFS gives the library the archive's volumes.
type volumeFS struct {
	job     *job.Job
	first   *medium.Input
	name    string // of the first
	names   []string
	opened  []*medium.Input
	missing string // the first name that was not found after the latest that was
}

func (v *volumeFS) Open(name string) (_ fs.File, err error) {
	i := slices.Index(v.names, name)
	if i < 0 {
		in := v.first
		if name != v.name {
			in, err = volumes.Open(v.job, v.first, name)
		}
		if err == nil {
			in, _, err = volumes.Join(v.job, []*medium.Input{in}) // the library reads in small steps
		}
		if err != nil {
			v.missing = cmp.Or(v.missing, name)
			return nil, err
		}
		i = len(v.names)
		v.names = append(v.names, name)
		v.opened = append(v.opened, in)
		v.missing = ""
	}
	return volumeFile{io.NewSectionReader(v.opened[i], 0, v.opened[i].Size()), v.job}, nil
}

type volumeFile struct {
	*io.SectionReader
	job *job.Job
}

func (volumeFile) Stat() (fs.FileInfo, error) { return nil, errors.ErrUnsupported }
func (volumeFile) Close() error               { return nil }

// Read stops the job if the input fails, and fails once the job has stopped.
func (f volumeFile) Read(p []byte) (int, error) {
	n, err := f.SectionReader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		f.job.Stop(err)
	}
	return n, cmp.Or(f.job.Err(), err)
}
