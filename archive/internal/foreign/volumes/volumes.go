// Package volumes opens the further files of an archive that is split, and joins them.
package volumes

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"sort"

	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/format"
)

// Open returns the file of this name beside in. It stays open until the job ends.
func Open(j *job.Job, in *medium.Input, name string) (*medium.Input, error) {
	volume, err := in.Sibling(j.Context(), name)
	if errors.Is(err, fs.ErrPermission) && !in.Traits().CheapReads {
		err = errors.Join(err, fs.ErrNotExist) // a server may not admit that a file is missing
	}
	if err != nil {
		return nil, err
	}
	context.AfterFunc(j.Context(), func() { _ = volume.Close() }) // it was only read
	return volume, nil
}

// Missing returns the error for a volume that Open has not found.
func Missing(name string, err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%w: its volume %s is missing", format.ErrTruncated, name)
	}
	return err
}

// Join returns the parts as one input, and where each starts in it. Parts on a
// server are copied to scratch files, which last until the job ends.
func Join(j *job.Job, parts []*medium.Input) (joined *medium.Input, starts []int64, err error) {
	var r reader
	for _, part := range parts {
		local, err := part.Rereadable()
		if err != nil {
			return nil, nil, err
		}
		context.AfterFunc(j.Context(), func() { _ = local.Close() })
		r.parts = append(r.parts, local)
		r.starts = append(r.starts, r.size)
		r.size += local.Size()
	}
	return medium.NewInput(&r, r.size), r.starts, nil
}

type reader struct {
	parts  []*medium.Input
	starts []int64
	size   int64
}

func (r *reader) ReadAt(p []byte, offset int64) (n int, err error) {
	if offset < 0 {
		return 0, fs.ErrInvalid
	}
	first := sort.Search(len(r.starts), func(i int) bool { return r.starts[i] > offset }) - 1
	for i := first; i < len(r.parts) && n < len(p); i++ {
		within := offset + int64(n) - r.starts[i]
		if want := int(min(int64(len(p)-n), r.parts[i].Size()-within)); want > 0 {
			got, err := r.parts[i].ReadAt(p[n:n+want], within)
			if n += got; got < want {
				return n, err
			}
		}
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}
