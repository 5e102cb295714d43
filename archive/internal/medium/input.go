// Package medium is where an archive's bytes are kept: in a file, a pipe or on a server.
// An Input reads them, and a Destination makes an Output that writes them. The layers
// above ask what a medium can do, never which one it is.
package medium

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium/remote"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/internal/scratch"
)

// Input is bytes that can be read at any offset, or a stream. One that can
// seek serves any number of jobs, at the same time too. A stream serves one.
type Input struct {
	at     io.ReaderAt // nil for a stream
	size   int64       // 0 for a stream
	stream io.Reader
	taken  bool         // the stream has been given to a job
	close  func() error // nil if it owns nothing

	file *os.File  // nil unless it is a regular file
	info disk.Info // of file
	path string    // by which a file or a FIFO was opened

	lock     *disk.Locked // set by the Lock of a file
	lockedAs os.FileInfo  // unlike a portable disk.ID, it tells two files of one name apart

	remote *remote.File    // nil unless it is on a server
	ctx    context.Context // ends the reads of remote
}

// Traits say what reading an Input costs. Those of a stream are all zero.
type Traits struct {
	Gap        int64 // a gap up to this length is cheaper to read than to skip
	CheapReads bool  // small reads and repeated reads cost next to nothing
	BadSectors bool  // a read error concerns only the bytes that were asked for
	TailFirst  bool  // the last bytes are in memory, while the first cost a request
}

// NewInput returns an Input that reads the size bytes of r. If r is an Input already,
// which is how another package's medium reaches archive.NewSource, it returns that.
func NewInput(r io.ReaderAt, size int64) *Input {
	if in, ok := r.(*Input); ok && in.size == size {
		return in
	}
	return &Input{at: r, size: size}
}

// Close releases what in itself has opened.
func (in *Input) Close() error {
	if in.close == nil {
		return nil
	}
	return in.close()
}

// IsStream reports whether the bytes can be read only once, and only in order.
func (in *Input) IsStream() bool { return in.at == nil }

// Traits returns those of the medium.
func (in *Input) Traits() Traits {
	switch {
	case in.IsStream():
		return Traits{}
	case in.remote != nil:
		return Traits{Gap: 512 << 10, TailFirst: true}
	}
	return Traits{CheapReads: true, BadSectors: true}
}

// Size returns the number of bytes, or 0 for a stream.
func (in *Input) Size() int64 { return in.size }

// ForJob returns the Input as one job reads it: its slow reads give up when ctx
// ends, and closing it leaves in open.
func (in *Input) ForJob(ctx context.Context) (*Input, error) {
	if in.taken {
		return nil, job.Invalid("a stream can be read only once")
	}
	view := in.borrow()
	view.ctx = ctx
	if in.IsStream() {
		in.taken = true
		view.stream = CancelableReader(ctx, in.stream)
	}
	return view, nil
}

func (in *Input) borrow() *Input {
	view := *in
	view.close = nil
	return &view
}

// ReadAt is for an Input that is no stream.
func (in *Input) ReadAt(p []byte, offset int64) (int, error) {
	if in.remote != nil {
		return Call(in.ctx, func() (int, error) { return in.remote.ReadAt(p, offset) })
	}
	return in.at.ReadAt(p, offset)
}

// Section reads the bytes from start to end of an Input that is no stream, with
// one request at most. Until it is read or closed, other reads may have to wait.
func (in *Input) Section(start, end int64) io.ReadCloser {
	if in.remote != nil {
		return in.cancelable(in.remote.Section(start, end))
	}
	return io.NopCloser(io.NewSectionReader(in.at, start, end-start))
}

// FromStart returns all the bytes in order.
func (in *Input) FromStart() io.ReadCloser {
	switch {
	case in.IsStream():
		return io.NopCloser(in.stream)
	case in.remote != nil:
		return in.cancelable(in.remote.Sequential())
	}
	return in.Section(0, in.size)
}

// Peek returns the first n bytes, or all if there are fewer. A stream still
// starts with them afterwards.
func (in *Input) Peek(n int) ([]byte, error) {
	if !in.IsStream() {
		return Fill(in, make([]byte, n), 0)
	}
	start, err := io.ReadAll(io.LimitReader(in.stream, int64(n)))
	in.stream = io.MultiReader(bytes.NewReader(start), in.stream)
	return start, err
}

// Seekable returns an Input of the same bytes that can seek: for a stream, a
// copy in a scratch file. Closing it leaves in open.
func (in *Input) Seekable() (*Input, error) {
	if in.IsStream() {
		return in.Rereadable()
	}
	return in.borrow(), nil
}

// Rereadable is like Seekable, for an Input that has CheapReads.
func (in *Input) Rereadable() (*Input, error) {
	if in.Traits().CheapReads {
		return in.borrow(), nil
	}
	whole := in.FromStart()
	defer whole.Close()
	copied, size, err := scratch.Copy(whole)
	if err != nil {
		return nil, err
	}
	return &Input{at: copied, size: size, close: copied.Close}, nil
}

// ToScratch returns an Input of what fill writes, which it keeps in a scratch file until it is closed.
func ToScratch(fill func(io.Writer) error) (*Input, error) {
	file := new(scratch.File)
	w := io.NewOffsetWriter(file, 0)
	if err := fill(w); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	size, _ := w.Seek(0, io.SeekCurrent) // that can't fail
	return &Input{at: file, size: size, close: file.Close}, nil
}

// Sibling opens the file that has the given base name and lies beside in, such as
// another volume. The result is usable until ctx ends, and must be closed.
func (in *Input) Sibling(ctx context.Context, name string) (*Input, error) {
	switch {
	case !filepath.IsLocal(name) || filepath.Base(name) != name || name == ".":
		return nil, job.Invalid("%q is not the name of a file in the same directory", name)
	case in.remote != nil:
		return newRemote(in.remote.Sibling(ctx, name))
	case in.path == "":
		return nil, job.Classed(os.ErrNotExist, "%s can't be looked for, since the archive is not read by its name", name)
	}
	dir, _ := filepath.Split(in.path)
	return Call(ctx, func() (*Input, error) { return Open(dir + name) }) // a FIFO may never open
}

// Fill reads as much of p as r has from offset on, and returns that.
func Fill(r io.ReaderAt, p []byte, offset int64) ([]byte, error) {
	n, err := r.ReadAt(p, offset)
	if n == len(p) || err == io.EOF {
		return p[:n], nil
	}
	return nil, job.ErrorAt(offset, cmp.Or(err, io.ErrNoProgress))
}

// Describe is [sniff.Describe] for in. It uses up a stream.
func (in *Input) Describe() error {
	const enough = 256 << 20 // a device may have no end
	start, err := in.Peek(sniff.DescribeSize)
	if err != nil {
		return err
	}
	all := in.FromStart()
	defer all.Close()
	var zeros sniff.ZeroDetector
	if _, err := io.Copy(&zeros, io.LimitReader(all, enough)); err != nil && !zeros.SawData {
		return err
	}
	return sniff.Describe(start, !zeros.SawData)
}
