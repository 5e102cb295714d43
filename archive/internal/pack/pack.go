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
	"iter"
	"os"
	"sync"
	"time"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/output"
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

	WriterNeeds int64 // the least memory that the writer can do with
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

	output disk.Info    // the zero Info unless the archive is a file
	file   *output.File // nil unless that will be renamed
	writer entry.Writer

	linked map[linkedFile]string // the first name of each file that has several; nil if no links are made
	owners disk.Owners
	finder walk.Finder

	// These are used again for each file.
	entry entry.Entry
	whole wholeContent
}

// linkedFile has more than an ID, since that passes to a new file when the old is deleted.
type linkedFile struct {
	id            disk.ID
	size, modTime int64
}

// New checks that the paths exist, and that their names don't clash.
func New(j *job.Job, paths []string, opts Options) (*Packer, error) {
	p := &Packer{job: j, loaders: reserveLoaders(j, opts.WriterNeeds), opts: opts, linked: map[linkedFile]string{}}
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
func (p *Packer) SetOutput(w io.Writer) {
	switch f := w.(type) {
	case *os.File:
		p.output, _ = disk.StatFile(f) // what has no stat is not in the tree
	case *output.File:
		p.output, p.file = f.Info, f
	}
}

// Run adds all the files to w, and closes it or aborts it.
func (p *Packer) Run(w entry.Writer) (job.Stats, error) {
	if p.stdin {
		p.job.ShowAsRead()
	} else if p.job.ShowsTotal() {
		ctx, stop := context.WithCancel(p.job.Context())
		var sizing sync.WaitGroup
		sizing.Go(func() { p.job.Expect(p.tree.Size(ctx)) })
		defer sizing.Wait()
		defer stop()
	}

	if err := p.addAll(p.tree.Files(), w); err != nil {
		return job.Stats{}, err
	}
	p.warnOfDoubts()
	err := w.Close()
	return w.Stats(), err
}

// addAll adds the files and then standard input, or aborts w.
func (p *Packer) addAll(files iter.Seq[walk.File], w entry.Writer) error {
	p.writer = w
	defer p.finder.Close()
	ahead := loading{loaders: p.loaders, xattrs: p.opts.Xattrs, wanted: func(f *walk.File) bool { return !p.isOutput(f) }}
	ahead.preparer, _ = w.(entry.Preparer)
	err := ahead.run(p.job, files, p.addFile)
	if err == nil && p.stdin {
		err = p.addStdin()
	}
	if err != nil {
		w.Abort(err)
	}
	return err
}

func (p *Packer) warnOfDoubts() {
	for _, doubt := range p.tree.Doubts() {
		p.job.Warn(doubt)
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

// describe returns the entry for a file, which is good until the next call. If the
// file is not stored, it returns nil, and an error if the job must end.
func (p *Packer) describe(f *loadedFile) (*entry.Entry, error) {
	switch {
	case f.Err != nil:
		return nil, p.skip(f.Path(), f.Err)
	case f.Name == "":
		p.noteUnstoredDir(&f.File)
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

func (f *loadedFile) identity() linkedFile { return linkedFile{f.ID, f.Size, f.ModTime.UnixNano()} }

// noteLinks makes a file that has been stored the target of its further names.
func (p *Packer) noteLinks(e *entry.Entry, f *loadedFile) {
	if e.Kind == format.File && f.Linked && p.linked != nil {
		p.linked[f.identity()] = e.Name
	}
}

func (p *Packer) addFile(f *loadedFile) error {
	e, err := p.describe(f)
	if e == nil {
		return err
	}
	whole := &f.whole
	if f.parts != nil && f.parts.count == 1 {
		whole = f.parts.next()
	}
	if entry.HasContent(e.Kind) && !e.Bare && (whole == nil || !whole.Last) {
		err = p.addLarge(e, f)
	} else {
		p.whole.reset(whole)
		err = p.writer.Add(e, &p.whole)
		p.job.Advance(e.Size)
	}
	if err != nil {
		return p.skip(f.Path(), err)
	}
	p.noteLinks(e, f)
	p.job.Handled(e.Name)
	return nil
}

// addLarge adds a file that is not in memory as a whole.
func (p *Packer) addLarge(e *entry.Entry, f *loadedFile) error {
	file, err := p.finder.Open(p.job.Context(), &f.File)
	if err != nil {
		return err
	}
	content := &fileContent{job: p.job, file: file, info: f.Info}
	if f.parts != nil {
		// Parts and handle must be of one file, whichever has the name meanwhile.
		if now, err := file.Stat(); err == nil && now.ID == f.ID {
			content.parts = f.parts
		}
	}
	err = p.writer.Add(e, content)
	switch {
	case err == nil:
		if change := content.change(); change != nil {
			p.warn(f.Path(), change)
		}
	case content.failed && p.writer.Err() != nil:
		const why = "part of it was already packed, so the archive can't be finished (exclude it to pack the rest)"
		p.job.Stop(job.ErrorIn(f.Path(), fmt.Errorf("%w; %s", withoutName(err), why)))
	}
	return cmp.Or(err, file.Close())
}

func (p *Packer) addStdin() error {
	if p.opts.Stdin == nil {
		return job.Invalid("StdinName needs Stdin")
	}
	e := p.stdinEntry()
	if err := p.writer.Add(e, progressReader{job.Reader(p.job.Context(), p.opts.Stdin), p.job}); err != nil {
		return err
	}
	p.job.Handled(e.Name)
	return nil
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
