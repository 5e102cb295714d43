// Package pack turns files on disk into entries. It gives them to a writer of any
// format in the order of their names, while loaders read the small ones ahead.
package pack

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"sync"
	"time"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/write"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/walk"
	"github.com/huffar/huffar/format"
)

// Options are those of the same names in archive.PackOptions.
type Options struct {
	walk.Options
	Owner, Xattrs       bool
	ModTime, MaxModTime *time.Time
	Stdin               io.Reader
	StdinName           string
	Prefix              string
	NormalModes         bool

	WriterMemory int64 // the least memory that the writer needs
}

// Packer is one pack of some paths.
type Packer struct {
	job     *job.Job
	opts    Options
	tree    *walk.Tree
	loaders int
	stdin   bool   // it is among the paths
	prefix  string // empty, or ends with a slash

	unreadable map[string]bool // the walk's names for which Scan has reported a fault

	output medium.OutputTraits
	writer entry.Writer

	linked map[fileIdentity]string // the first name of each file that has several; nil if no links are made
	owners disk.Owners
	entry  entry.Entry // reused for each file
}

// fileIdentity has more than an ID, since a new file can get the ID of a deleted one.
type fileIdentity struct {
	id            disk.ID
	size, modTime int64
}

// New checks that the paths exist, and that their names don't clash.
func New(j *job.Job, paths []string, opts Options) (*Packer, error) {
	p := &Packer{job: j, loaders: reserveLoaders(j, opts.WriterMemory), opts: opts, linked: map[fileIdentity]string{}}
	j.Forecast(p.forecast)
	if opts.Dirs != nil && len(opts.Dirs) != len(paths) {
		return nil, job.Invalid("Dirs has %d directories for %d paths", len(opts.Dirs), len(paths))
	}
	var err error
	p.prefix, err = cleanPrefix(opts.Prefix)
	if err != nil {
		return nil, err
	}
	opts.Followed = p.withoutPrefix(opts.Followed)
	var onDisk, dirs []string
	for i, path := range paths {
		if path == "-" && opts.StdinName != "" {
			p.stdin = true
			continue
		}
		onDisk = append(onDisk, path)
		if opts.Dirs != nil {
			dirs = append(dirs, opts.Dirs[i])
		}
	}
	if p.stdin {
		if _, err := (&entry.Header{Name: opts.StdinName}).Record(); err != nil {
			return nil, job.ErrorIn(opts.StdinName, err)
		}
	}
	opts.Dirs = dirs
	p.tree, err = walk.NewTree(onDisk, opts.Options)
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		err = job.ErrorIn(e.Path, e.Err)
	}
	return p, err
}

// SetOutput tells where the archive's bytes go, so that it is not packed into itself.
func (p *Packer) SetOutput(out medium.OutputTraits) {
	p.output = out
}

// Run adds all the files to w, and closes it or aborts it. If added is not nil, it is
// given the name of each entry.
func (p *Packer) Run(w *write.Writer, added func(name string)) (job.Stats, error) {
	return p.run(w, w, func(e *entry.Entry, content write.Content) error {
		err := w.AddContent(&e.Header, content)
		if err == nil && added != nil {
			added(e.Name)
		}
		return err
	})
}

// RunForeign is Run for a writer of another format.
func (p *Packer) RunForeign(w entry.Writer) (job.Stats, error) {
	return p.run(w, nil, func(e *entry.Entry, content write.Content) error { return w.Add(e, content) })
}

func (p *Packer) run(w entry.Writer, hfr *write.Writer, add AddFunc) (job.Stats, error) {
	if p.stdin {
		p.job.ShowAsRead()
	} else if p.job.ShowsTotal() {
		ctx, stop := context.WithCancel(p.job.Context())
		var sizing sync.WaitGroup
		sizing.Go(func() { p.job.Expect(p.tree.Size(ctx)) })
		defer sizing.Wait()
		defer stop()
	}

	q := p.newQueue(p.tree.Files(), w, hfr)
	var err error
	for err == nil {
		err = q.AddNext(add)
	}
	q.Close()
	if err == io.EOF { //nolint:errorlint // a wrapped EOF is a failure
		err = nil
	}
	if err == nil && p.stdin {
		err = p.AddStdin(add)
	}
	if err != nil {
		w.Abort(err)
		return job.Stats{}, err
	}
	p.warnOfPatterns()
	err = w.Close()
	return w.Stats(), err
}

func (p *Packer) warnOfPatterns() {
	for _, warning := range p.tree.PatternWarnings() {
		p.job.Warn(warning)
	}
}

func (p *Packer) warn(path string, err error) { p.job.Warn(job.ErrorIn(path, err)) }

// skip reports a file that can't be packed, and returns an error if the job must end.
func (p *Packer) skip(path string, err error) error {
	ended := p.job.Err()
	if ended == nil && p.writer != nil {
		ended = p.writer.Err()
	}
	if ended != nil {
		return ended
	}
	err = withoutName(err)
	if errors.Is(err, fs.ErrNotExist) {
		p.warn(path, errors.New("skipped: it vanished while packing"))
	} else {
		p.job.Fail(job.ErrorIn(path, err))
	}
	return nil
}

// withoutName drops the entry's name from a writer's error, for the file's path to take its place.
func withoutName(err error) error {
	if e, ok := errors.AsType[*job.Error](err); ok {
		return e.Err
	}
	return err
}

// describe returns the entry for a file, which is valid until the next call. If the
// file is not stored, it returns nil, and an error if the job must end.
func (p *Packer) describe(f *loadedFile) (*entry.Entry, error) {
	switch {
	case f.Err != nil:
		return nil, p.skip(f.Path(), f.Err)
	case f.Name == "":
		p.warnOfUnstoredDir(&f.File)
		return nil, nil
	case p.isOutput(&f.File):
		return nil, p.skipOutput(&f.File)
	case f.Warning != nil:
		p.warn(f.Path(), f.Warning)
	}
	kind, ok := entry.KindOf(f.Mode)
	if !ok || kind.IsSpecial() && !p.opts.Devices {
		return nil, p.skipSpecial(&f.File, ok)
	}

	e := &p.entry
	*e = entry.Entry{Header: entry.Header{
		Name: p.prefix + f.Name, Kind: kind, Mode: p.mode(f.Mode), ModTime: p.modTime(f.ModTime), Target: f.target, Xattrs: f.xattrs,
		Major: f.Major, Minor: f.Minor, Followed: f.ViaLink,
	}}
	if kind == format.File {
		e.Size = f.Size
		if f.Linked && p.linked[f.identity()] != "" {
			e.Kind, e.Target, e.Bare = format.Hardlink, p.linked[f.identity()], !entry.CopiesLinks(p.writer)
		}
	}
	// The owner of a setuid program is part of what the bit means.
	if p.opts.Owner || kind == format.File && e.Mode&entry.SetIDs != 0 {
		e.Owner = p.owners.Describe(f.UID, f.GID)
	}
	if f.xattrErr != nil {
		p.job.Fail(job.ErrorIn(f.Path(), fmt.Errorf("stored without its attributes: %w", f.xattrErr)))
	}
	return e, nil
}

func (f *loadedFile) identity() fileIdentity { return fileIdentity{f.ID, f.Size, f.ModTime.UnixNano()} }

// recordLinkTarget makes a stored file the target of its further names.
func (p *Packer) recordLinkTarget(e *entry.Entry, f *loadedFile) {
	if e.Kind == format.File && f.Linked && p.linked != nil {
		p.linked[f.identity()] = e.Name
	}
}

func (p *Packer) stdinEntry() *entry.Entry {
	modTime := *cmp.Or(p.opts.ModTime, p.opts.MaxModTime, new(time.Unix(0, 0)))
	return &entry.Entry{Header: entry.Header{Name: p.prefix + p.opts.StdinName, Mode: 0o644, ModTime: modTime}}
}

func (p *Packer) modTime(t time.Time) time.Time {
	switch {
	case p.opts.ModTime != nil:
		return *p.opts.ModTime
	case p.opts.MaxModTime != nil && t.After(*p.opts.MaxModTime):
		return *p.opts.MaxModTime
	}
	return t
}
