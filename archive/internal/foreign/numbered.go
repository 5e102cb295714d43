package foreign

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"strings"

	"github.com/huffar/huffar/archive/internal/foreign/tar"
	"github.com/huffar/huffar/archive/internal/foreign/volumes"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/sniff"
)

// joinNumbered joins NAME.001 with NAME.002 and so on, unless it is whole by itself.
// It returns the input to read, and its name.
func joinNumbered(j *job.Job, in *medium.Input, opts Options) (*medium.Input, string, error) {
	name := filepath.Base(in.Name())
	stem, isFirst := strings.CutSuffix(name, ".001")
	if in.Name() == "" {
		return in, "", nil
	}
	if !isFirst || in.IsStream() {
		return in, name, nil
	}
	parts := []*medium.Input{in}
	for {
		next, err := volumes.Open(j, in, fmt.Sprintf("%s.%03d", stem, len(parts)+1))
		if errors.Is(err, fs.ErrNotExist) && len(parts) > 1 {
			joined, _, err := volumes.Join(j, parts)
			return joined, stem, err
		}
		if errors.Is(err, fs.ErrNotExist) || len(parts) == 1 && isWhole(j, in, stem, opts) {
			return in, stem, nil
		}
		if err != nil {
			return nil, "", err
		}
		parts = append(parts, next)
	}
}

// isWhole reports whether in can be listed to its end.
func isWhole(j *job.Job, in *medium.Input, name string, opts Options) bool {
	if sniff.EndsAsHFR(in, in.Size()) {
		return true
	}
	hasEnd := true
	trial := job.New(j.Context(), job.Hooks{Warn: func(err error) { hasEnd = hasEnd && !errors.Is(err, tar.ErrNoEndMarker) }}, job.Options{Threads: 1})
	defer trial.Close()
	a := newArchive(trial, in, name, opts)
	a.catalog.countOnly = true
	kind, err := identify(in, name)
	if err != nil || !isForeign(kind) {
		return false
	}
	inner, err := a.open(in, kind)
	if inner != nil {
		_, err = io.Copy(io.Discard, inner.FromStart())
	} else if err == nil {
		err = errors.Join(a.driver.load(nil), a.driver.close())
	}
	return err == nil && hasEnd && !trial.Failed()
}
