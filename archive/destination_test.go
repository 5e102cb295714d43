package archive_test

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
)

// memoryPlace is a medium that the jobs know nothing of.
type memoryPlace struct {
	archive []byte // nil if there is none
	aborts  int
}

func (p *memoryPlace) destination() *archive.Destination {
	return (*archive.Destination)(medium.Wrap(p))
}

func (p *memoryPlace) source() *archive.Source {
	return archive.NewSource(bytes.NewReader(p.archive), int64(len(p.archive)))
}

func (p *memoryPlace) Memory() int64            { return 0 }
func (p *memoryPlace) Holds(*medium.Input) bool { return false }

func (p *memoryPlace) Lock(*job.Job, medium.Options) (*medium.Input, error) {
	if p.archive == nil {
		return nil, fs.ErrNotExist
	}
	return medium.NewInput(bytes.NewReader(p.archive), int64(len(p.archive))), nil
}

func (p *memoryPlace) Create(_ *job.Job, opts medium.Options) (medium.Output, error) {
	if p.archive != nil && !opts.Force && opts.IfUnchanged == nil {
		return nil, fs.ErrExist
	}
	return &memoryOutput{place: p}, nil
}

type memoryOutput struct {
	bytes.Buffer
	place *memoryPlace
}

func (o *memoryOutput) Hole(int64) bool             { return false }
func (o *memoryOutput) Abort()                      { o.place.aborts++ }
func (o *memoryOutput) Traits() medium.OutputTraits { return medium.OutputTraits{Atomic: true} }

func (o *memoryOutput) Commit(medium.Outcome) error {
	o.place.archive = o.Bytes()
	return nil
}

func TestAnOutputInMemoryServesEveryJobAsAFileDoes(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	for _, name := range []string{"a", "b"} {
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(prose(uint64(name[0]), 5000)), 0o600))
	}
	force := archive.FileOptions{Force: true, NoSync: true}
	packing := archive.PackOptions{Dir: dir, FileOptions: force}
	other := &memoryPlace{archive: build(t, &archive.WriterOptions{Parity: 5}, file("c", "content"))}
	place, name := new(memoryPlace), filepath.Join(dir, "a.hfr")

	type dest = *archive.Destination
	for i, step := range []func(dest) (any, error){
		func(d dest) (any, error) { return archive.PackTo(ctx, d, []string{"a"}, &packing) },
		func(d dest) (any, error) {
			return archive.UpdateAt(ctx, d, []string{"b"}, &archive.UpdateOptions{PackOptions: packing})
		},
		func(d dest) (any, error) { return archive.RemoveFrom(ctx, d, []string{"a"}, nil) },
		func(d dest) (any, error) {
			return archive.MergeTo(ctx, d, []archive.Part{{Source: place.source()}, {Source: other.source()}}, &archive.MergeOptions{FileOptions: force})
		},
		func(d dest) (any, error) {
			return archive.ConvertTo(ctx, place.source(), d, &archive.ConvertOptions{To: archive.FormatTar, FileOptions: force})
		},
		func(d dest) (any, error) {
			return archive.RepairTo(ctx, other.source(), d, &archive.RepairOptions{FileOptions: force})
		},
	} {
		wantResult, err := step(archive.NewFileDestination(name))
		must(t, err)
		want, err := os.ReadFile(name)
		must(t, err)
		if result, err := step(place.destination()); err != nil || result != wantResult || !bytes.Equal(place.archive, want) {
			t.Fatalf("step %d: %v, %v and %d bytes; a file gets %v and %d bytes", i, result, err, len(place.archive), wantResult, len(want))
		}
	}

	twice := []archive.Part{{Source: other.source()}, {Source: other.source()}}
	_, err := archive.MergeTo(ctx, place.destination(), twice, &archive.MergeOptions{FileOptions: force})
	if !errors.Is(err, archive.ErrConflict) || place.aborts != 1 || !bytes.Equal(place.archive, other.archive) {
		t.Errorf("a job that fails with %v has aborted %d times", err, place.aborts)
	}
}
