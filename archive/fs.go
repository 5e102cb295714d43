package archive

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
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

var (
	errNotDir = errors.New("not a directory")
	errIsDir  = errors.New("is a directory")
)

func pathError(op, name string, err error) error {
	if err == nil {
		return nil
	}
	return &fs.PathError{Op: op, Path: name, Err: publicError(err)}
}

// resolve follows the links before a name's last part, and that too if asked.
func (r *Reader) resolve(name string, followLast bool) (index.Chain, error) {
	if name != "." && !fs.ValidPath(strings.ToValidUTF8(name, "?")) {
		return nil, fs.ErrInvalid
	}
	return r.tree.Resolve(name, followLast)
}

// Open opens the named file or directory.
func (r *Reader) Open(name string) (fs.File, error) {
	e, err := r.resolve(name, true)
	if err != nil {
		return nil, pathError("open", name, err)
	}
	opened := handle{reader: r, name: name, chain: e}
	if e.Kind() == format.Dir {
		return &openDir{handle: opened}, nil
	}
	f := &openFile{handle: opened}
	f.SectionReader = io.NewSectionReader(content{&f.handle}, 0, e.Size())
	return f, nil
}

// Stat describes the named file, or what it leads to.
func (r *Reader) Stat(name string) (fs.FileInfo, error) { return r.stat("stat", name, true) }

// Lstat describes the named file, even if it is a symbolic link.
func (r *Reader) Lstat(name string) (fs.FileInfo, error) { return r.stat("lstat", name, false) }

func (r *Reader) stat(op, name string, follow bool) (fs.FileInfo, error) {
	e, err := r.resolve(name, follow)
	if err != nil {
		return nil, pathError(op, name, err)
	}
	return fileInfo{path.Base(name), e}, nil
}

// ReadLink returns the target of a symbolic link.
func (r *Reader) ReadLink(name string) (string, error) {
	e, err := r.resolve(name, false)
	if err == nil && e.Kind() != format.Symlink {
		err = fs.ErrInvalid
	}
	if err != nil {
		return "", pathError("readlink", name, err)
	}
	return e.Header().Target, nil
}

// ReadFile returns a file's content. It refuses one of 2 GiB or more with
// [ErrLimit], since a small archive can claim any size; use Open for those.
func (r *Reader) ReadFile(name string) ([]byte, error) {
	e, err := r.resolve(name, true)
	switch {
	case err != nil:
	case e.Kind() == format.Dir:
		err = errIsDir
	case e.Size() >= 1<<31:
		err = job.Classed(ErrLimit, "too large to read into memory at once")
	default:
		content := make([]byte, e.Size())
		_, err = r.tree.ReadAt(e, content, 0)
		if err == nil {
			return content, nil
		}
	}
	return nil, pathError("read", name, err)
}

// ReadDir lists a directory, sorted by name.
func (r *Reader) ReadDir(name string) ([]fs.DirEntry, error) {
	e, err := r.resolve(name, true)
	if err == nil && e.Kind() != format.Dir {
		err = errNotDir
	}
	if err != nil {
		return nil, pathError("readdir", name, err)
	}
	children, err := r.children(e.Name(), "", -1)
	return children, pathError("readdir", name, err)
}

// children lists the entries of dir that sort after the given name; at most limit, if that is positive.
func (r *Reader) children(dir, after string, limit int) (children []fs.DirEntry, err error) {
	for c, err := range r.tree.Children(dir, after) {
		if err != nil {
			return children, err
		}
		_, base := disk.Split(c.Name())
		children = append(children, fs.FileInfoToDirEntry(fileInfo{base, c}))
		if len(children) == limit {
			break
		}
	}
	return children, nil
}

type fileInfo struct {
	name  string
	chain index.Chain
}

func (i fileInfo) Name() string       { return i.name }
func (i fileInfo) Size() int64        { return i.chain.Size() }
func (i fileInfo) IsDir() bool        { return i.chain.Kind() == format.Dir }
func (i fileInfo) Sys() any           { return publicEntry(new(i.chain.Entry())) }
func (i fileInfo) ModTime() time.Time { return i.chain.Header().ModTime }
func (i fileInfo) Mode() fs.FileMode  { return entry.TypeBits(i.chain.Kind()) | i.chain.Header().Mode }

// handle is what open files and directories share.
type handle struct {
	reader *Reader
	name   string
	chain  index.Chain
	closed bool
}

func (h *handle) Stat() (fs.FileInfo, error) { return fileInfo{path.Base(h.name), h.chain}, nil }

func (h *handle) Close() error {
	if h.closed {
		return pathError("close", h.name, fs.ErrClosed)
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
		return 0, pathError("read", c.name, fs.ErrClosed)
	}
	n, err := c.reader.tree.ReadAt(c.chain, p, offset)
	return n, publicError(err)
}

type openDir struct {
	handle
	after string // the last name listed
}

func (d *openDir) Read([]byte) (int, error) { return 0, pathError("read", d.name, errIsDir) }

func (d *openDir) ReadDir(n int) ([]fs.DirEntry, error) {
	if d.closed {
		return nil, pathError("readdir", d.name, fs.ErrClosed)
	}
	children, err := d.reader.children(d.chain.Name(), d.after, n)
	if len(children) > 0 {
		d.after = children[len(children)-1].Name()
	} else if err == nil && n > 0 {
		return nil, io.EOF
	}
	return children, pathError("readdir", d.name, err)
}
