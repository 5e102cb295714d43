package archive

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sync"
	"time"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/walk"
)

// PackOptions say what [Pack] and [PackFile] store, and how.
type PackOptions struct {
	WriterOptions
	FileOptions // for PackFile
	Hooks

	Dir       string   // where relative paths start; "" means the working directory
	Exclude   []string // gitignore patterns, matched against the stored names
	Gitignore bool     // leave out what git would ignore
	Follow    bool     // store what symbolic links lead to
	Owner     bool     // store owners and groups
	Xattrs    bool     // store extended attributes

	ModTime    *time.Time // if set, the time of every entry
	MaxModTime *time.Time // if set, and ModTime is not, later times become this

	// If StdinName is set, the path "-" stands for a file of that name with
	// Stdin as its content. Its time is ModTime, MaxModTime or the start of 1970.
	Stdin     io.Reader
	StdinName string
}

// Pack writes an archive of the files and directories at paths to w.
//
// A relative path is stored as given, cleaned; "." stores its contents. A path
// that is absolute or climbs with ".." is stored under its last part. A path
// that is missing ends the job before anything is written. A file that can't be
// read is left out and reported, and the archive is still finished.
func Pack(ctx context.Context, w io.Writer, paths []string, opts *PackOptions) (Stats, error) {
	p, err := newPacker(ctx, paths, orDefault(opts))
	if err != nil {
		return Stats{}, err
	}
	if f, ok := w.(*os.File); ok {
		p.output, _ = disk.StatFile(f) // what has no stat is not in the tree
	}
	err = p.pack(cancelableWriter(ctx, w))
	return p.stats, p.report.result(err)
}

// PackFile is [Pack] to the named file. An existing archive is replaced only
// with Force, and not by one that an I/O error has left incomplete.
func PackFile(ctx context.Context, name string, paths []string, opts *PackOptions) (Stats, error) {
	p, err := newPacker(ctx, paths, orDefault(opts))
	if err != nil {
		return Stats{}, err
	}
	err = writeFile(ctx, name, p.opts.FileOptions, func(w io.Writer) (err error) {
		if f, ok := w.(*outputFile); ok {
			if p.output, err = f.file.Stat(); err != nil {
				return errorIn(name, err)
			}
			p.file = f
		}
		return p.pack(w)
	})
	return p.stats, p.report.result(err)
}

// packer feeds a walk of the disk to a Writer.
type packer struct {
	ctx    context.Context
	opts   PackOptions
	report *reporter
	tree   *walk.Tree
	stdin  bool

	output disk.Info
	file   *outputFile // nil unless PackFile writes a regular file
	writer *Writer
	linked map[linkedFile]string // the first name of each file that has several
	owners ownerNames
	finder walk.Finder
	loaded bytes.Reader
	stats  Stats
}

// linkedFile has more than an ID, since that passes to a new file when the old is deleted.
type linkedFile struct {
	id            disk.ID
	size, modTime int64
}

func newPacker(ctx context.Context, paths []string, opts PackOptions) (*packer, error) {
	p := &packer{ctx: ctx, opts: opts, report: newReporter(opts.Hooks), linked: map[linkedFile]string{}}
	if err := opts.check(); err != nil {
		return nil, err
	}
	var onDisk []string
	for _, path := range paths {
		if path == "-" && opts.StdinName != "" {
			p.stdin = true
		} else {
			onDisk = append(onDisk, path)
		}
	}
	if p.stdin {
		if _, err := (&Header{Name: opts.StdinName}).record(); err != nil {
			return nil, errorIn(opts.StdinName, err)
		}
	}
	var err error
	p.tree, err = walk.NewTree(onDisk, walk.Options{Dir: opts.Dir, Exclude: opts.Exclude, Gitignore: opts.Gitignore, Follow: opts.Follow})
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		err = errorIn(e.Path, e.Err)
	}
	return p, err
}

func (p *packer) pack(w io.Writer) (err error) {
	if p.writer, err = NewWriter(w, &p.opts.WriterOptions); err != nil {
		return err
	}
	if p.opts.Progress != nil && !p.stdin {
		ctx, stop := context.WithCancel(p.ctx)
		var sizing sync.WaitGroup
		sizing.Go(func() { p.report.progress(0, p.tree.Size(ctx)) })
		defer sizing.Wait()
		defer stop()
	}

	defer p.finder.Close()
	err = loadAhead(p.ctx, p.tree, &p.opts, p.addFile)
	if err == nil && p.stdin {
		err = p.addStdin()
	}
	if err != nil {
		p.writer.abort(err)
		return err
	}
	defer context.AfterFunc(p.ctx, func() { p.writer.out.fail(context.Cause(p.ctx)) })()
	err = p.writer.Close()
	p.stats = p.writer.Stats()
	return err
}

func (p *packer) warn(path string, err error) { p.report.warn(errorIn(path, err)) }

// skip reports a file that can't be packed, and returns an error if the job must end.
func (p *packer) skip(path string, err error) error {
	if e, ok := errors.AsType[*Error](err); ok {
		err = e.Err
	}
	switch expected := errors.Is(err, fs.ErrPermission) || errors.Is(err, fs.ErrInvalid) || errors.Is(err, ErrLimit); {
	case p.ctx.Err() != nil:
		return context.Cause(p.ctx)
	case p.writer.out.failure() != nil:
		return p.writer.out.failure()
	case p.writer.err != nil:
		return errorIn(path, fmt.Errorf("%w; part of it was already packed, so the archive can't be finished (exclude it to pack the rest)", err))
	case errors.Is(err, fs.ErrNotExist):
		p.warn(path, errors.New("skipped: it vanished while packing"))
	case !expected && p.file != nil && p.file.replacing():
		return errorIn(path, fmt.Errorf("%w; the earlier %s is kept", err, p.file.name))
	default:
		p.report.fail(errorIn(path, err))
	}
	return nil
}

func (p *packer) isOutput(f *walk.File) bool {
	_, base := disk.Split(f.Name)
	is := func(output disk.Info) bool { return output.ID != disk.ID{} && output.ID == f.ID && f.Mode.IsRegular() }
	return is(p.output) || p.file != nil && is(p.file.replaces) && (!f.Linked || base == p.file.base)
}

// skipOutput is silent unless the archive was named as an input, as by a shell's *.
func (p *packer) skipOutput(f *walk.File) error {
	switch named, alone := p.tree.Names(f); {
	case alone && !p.stdin:
		return errorIn(f.Path(), errors.New("is both the input and the output"))
	case named:
		p.warn(f.Path(), errors.New("skipped: it is the output"))
	}
	return nil
}

func (p *packer) addFile(f *loadedFile) error {
	switch {
	case f.Err != nil:
		return p.skip(f.Path(), f.Err)
	case p.isOutput(&f.File):
		return p.skipOutput(&f.File)
	case f.Warning != nil:
		p.warn(f.Path(), f.Warning)
	}
	h := Header{Name: f.Name, Mode: f.Mode, ModTime: p.modTime(f.ModTime), Target: f.target, Xattrs: f.xattrs}
	identity := linkedFile{f.ID, f.Size, f.ModTime.UnixNano()}
	switch f.Mode.Type() {
	case 0:
		if f.Linked && p.linked[identity] != "" {
			h.Type, h.Target = TypeHardlink, p.linked[identity]
		}
	case fs.ModeDir:
		h.Type = TypeDir
	case fs.ModeSymlink:
		h.Type = TypeSymlink
	default:
		p.warn(f.Path(), fmt.Errorf("skipped: a %s can't be stored", kindOfMode(f.Mode)))
		return nil
	}
	// The owner of a setuid program is part of what the bit means.
	if p.opts.Owner || f.Mode.IsRegular() && f.Mode&setIDs != 0 {
		h.Owner = p.owners.describe(f.UID, f.GID)
	}
	if f.xattrErr != nil {
		p.report.fail(errorIn(f.Path(), fmt.Errorf("stored without its attributes: %w", f.xattrErr)))
	}

	var err error
	if h.Type == TypeFile && f.content == nil {
		err = p.addLarge(&h, &f.File)
	} else {
		p.loaded.Reset(f.content)
		if err = p.writer.Add(&h, &p.loaded); f.Mode.IsRegular() {
			p.report.progress(f.Size, 0)
		}
	}
	if err != nil {
		return p.skip(f.Path(), err)
	}
	if h.Type == TypeFile && f.Linked {
		p.linked[identity] = f.Name
	}
	p.report.entry(f.Name)
	return nil
}

// addLarge reads a file straight into its segments.
func (p *packer) addLarge(h *Header, f *walk.File) error {
	dir, base, err := p.finder.Find(f)
	if err != nil {
		return err
	}
	file, err := dir.Open(base, f.Followed)
	if err != nil {
		return err
	}
	content := &fileContent{ctx: p.ctx, report: p.report, file: file, info: f.Info}
	if err = p.writer.Add(h, content); err == nil {
		if change := content.change(); change != nil {
			p.warn(f.Path(), change)
		}
	}
	return cmp.Or(err, file.Close())
}

func (p *packer) addStdin() error {
	h := &Header{Name: p.opts.StdinName, Mode: 0o644, ModTime: time.Unix(0, 0)}
	if p.opts.MaxModTime != nil {
		h.ModTime = *p.opts.MaxModTime
	}
	h.ModTime = p.modTime(h.ModTime)
	if p.opts.Stdin == nil {
		return invalid("StdinName needs Stdin")
	}
	if err := p.writer.Add(h, progressReader{cancelableReader(p.ctx, p.opts.Stdin), p.report}); err != nil {
		return err
	}
	p.report.entry(h.Name)
	return nil
}

func (p *packer) modTime(t time.Time) time.Time {
	switch {
	case p.opts.ModTime != nil:
		return *p.opts.ModTime
	case p.opts.MaxModTime != nil && t.After(*p.opts.MaxModTime):
		return *p.opts.MaxModTime
	}
	return t
}
