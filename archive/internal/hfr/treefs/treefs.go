// Package treefs presents a tree as the interfaces of io/fs.
package treefs

import (
	"errors"
	"io"
	"io/fs"
	"path"
	"strings"
	"time"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/hfr/tree"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

var (
	errNotDir = errors.New("not a directory")
	errIsDir  = errors.New("is a directory")
)

// FS implements the file system of archive.Reader, which documents it.
type FS struct {
	Tree *tree.Tree
	// These convert to the public types, which this layer can't name.
	PublicError func(error) error
	PublicEntry func(*entry.Entry) any
}

func (f *FS) pathError(op, name string, err error) error {
	if err == nil {
		return nil
	}
	return &fs.PathError{Op: op, Path: name, Err: f.PublicError(err)}
}

// resolve follows the links before a name's last part, and that too if asked.
func (f *FS) resolve(name string, followLast bool) (index.Chain, error) {
	if name != "." && !fs.ValidPath(strings.ToValidUTF8(name, "?")) {
		return nil, fs.ErrInvalid
	}
	return f.Tree.Resolve(name, followLast)
}

// Open opens the named file or directory.
func (f *FS) Open(name string) (fs.File, error) {
	e, err := f.resolve(name, true)
	if err != nil {
		return nil, f.pathError("open", name, err)
	}
	opened := handle{fs: f, name: name, chain: e}
	if e.Kind() == format.Dir {
		return &openDir{handle: opened}, nil
	}
	file := &openFile{handle: opened}
	file.SectionReader = io.NewSectionReader(content{&file.handle}, 0, e.Size())
	return file, nil
}

// Stat describes the named file, or what it leads to.
func (f *FS) Stat(name string) (fs.FileInfo, error) { return f.stat("stat", name, true) }

// Lstat describes the named file, even if it is a symbolic link.
func (f *FS) Lstat(name string) (fs.FileInfo, error) { return f.stat("lstat", name, false) }

func (f *FS) stat(op, name string, follow bool) (fs.FileInfo, error) {
	e, err := f.resolve(name, follow)
	if err != nil {
		return nil, f.pathError(op, name, err)
	}
	return fileInfo{f, path.Base(name), e}, nil
}

// ReadLink returns the target of a symbolic link.
func (f *FS) ReadLink(name string) (string, error) {
	e, err := f.resolve(name, false)
	if err == nil && e.Kind() != format.Symlink {
		err = fs.ErrInvalid
	}
	if err != nil {
		return "", f.pathError("readlink", name, err)
	}
	return e.Header().Target, nil
}

// ReadFile returns a file's content.
func (f *FS) ReadFile(name string) ([]byte, error) {
	e, err := f.resolve(name, true)
	switch {
	case err != nil:
	case e.Kind() == format.Dir:
		err = errIsDir
	case e.Size() >= 1<<31:
		err = job.Classed(format.ErrLimit, "too large to read into memory at once")
	default:
		content := make([]byte, e.Size())
		_, err = f.Tree.ReadAt(e, content, 0)
		if err == nil {
			return content, nil
		}
	}
	return nil, f.pathError("read", name, err)
}

// ReadDir lists a directory, sorted by name.
func (f *FS) ReadDir(name string) ([]fs.DirEntry, error) {
	e, err := f.resolve(name, true)
	if err == nil && e.Kind() != format.Dir {
		err = errNotDir
	}
	if err != nil {
		return nil, f.pathError("readdir", name, err)
	}
	children, err := f.children(e.Name(), "", -1)
	return children, f.pathError("readdir", name, err)
}

// children lists the entries of dir that sort after the given name; at most limit, if that is positive.
func (f *FS) children(dir, after string, limit int) (children []fs.DirEntry, err error) {
	for c, err := range f.Tree.Children(dir, after) {
		if err != nil {
			return children, err
		}
		_, base := disk.Split(c.Name())
		children = append(children, fs.FileInfoToDirEntry(fileInfo{f, base, c}))
		if len(children) == limit {
			break
		}
	}
	return children, nil
}

type fileInfo struct {
	fs    *FS
	name  string
	chain index.Chain
}

func (i fileInfo) Name() string       { return i.name }
func (i fileInfo) Size() int64        { return i.chain.Size() }
func (i fileInfo) IsDir() bool        { return i.chain.Kind() == format.Dir }
func (i fileInfo) Sys() any           { return i.fs.PublicEntry(new(i.chain.Entry())) }
func (i fileInfo) ModTime() time.Time { return i.chain.Header().ModTime }
func (i fileInfo) Mode() fs.FileMode  { return entry.TypeBits(i.chain.Kind()) | i.chain.Header().Mode }

// handle is what open files and directories share.
type handle struct {
	fs     *FS
	name   string
	chain  index.Chain
	closed bool
}

func (h *handle) Stat() (fs.FileInfo, error) { return fileInfo{h.fs, path.Base(h.name), h.chain}, nil }

func (h *handle) Close() error {
	if h.closed {
		return h.fs.pathError("close", h.name, fs.ErrClosed)
	}
	h.closed = true
	return nil
}

type openFile struct {
	handle
	*io.SectionReader
}

// content reads an open file, within the bounds that its SectionReader keeps.
type content struct{ *handle }

func (c content) ReadAt(p []byte, offset int64) (int, error) {
	if c.closed {
		return 0, c.fs.pathError("read", c.name, fs.ErrClosed)
	}
	n, err := c.fs.Tree.ReadAt(c.chain, p, offset)
	return n, c.fs.PublicError(err)
}

type openDir struct {
	handle
	after string // the last name listed
}

func (d *openDir) Read([]byte) (int, error) { return 0, d.fs.pathError("read", d.name, errIsDir) }

func (d *openDir) ReadDir(n int) ([]fs.DirEntry, error) {
	if d.closed {
		return nil, d.fs.pathError("readdir", d.name, fs.ErrClosed)
	}
	children, err := d.fs.children(d.chain.Name(), d.after, n)
	if len(children) > 0 {
		d.after = children[len(children)-1].Name()
	} else if err == nil && n > 0 {
		return nil, io.EOF
	}
	return children, d.fs.pathError("readdir", d.name, err)
}
