package archive

import (
	"errors"
	"io"
	"io/fs"
	"path"
	"strings"
	"time"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/format"
)

var (
	errNotDir   = errors.New("not a directory")
	errIsDir    = errors.New("is a directory")
	errLinkLoop = errors.New("too many levels of symbolic links")
)

func pathError(op, name string, err error) error {
	if err == nil {
		return nil
	}
	return &fs.PathError{Op: op, Path: name, Err: err}
}

// impliedEntry stands for a directory that has no entry; "" is the top.
func impliedEntry(name string) entry {
	return entry{{Name: name, Kind: format.Dir, Mode: 0o755, Seconds: time.Time{}.Unix()}}
}

// lookup returns what has exactly this name, or nil.
func (r *Reader) lookup(name string) (entry, error) {
	if name == "" {
		return impliedEntry(name), nil
	}
	switch e, err := r.index.first(name); {
	case e == nil || !within(e.name(), name):
		return nil, err
	case e.name() != name:
		return impliedEntry(name), nil
	default:
		return e, nil
	}
}

// resolve follows the links before a name's last part, and that too if asked.
func (r *Reader) resolve(name string, followLast bool) (entry, error) {
	if name != "." && !fs.ValidPath(strings.ToValidUTF8(name, "?")) {
		return nil, fs.ErrInvalid
	}
	// Nothing lies below a link, so a name that is there has none in its way.
	if e, err := r.lookup(name); err != nil || e != nil && (e.kind() != format.Symlink || !followLast) {
		return e, err
	}

	const maxLinks = 40
	at, links := impliedEntry(""), 0
	for rest := name; rest != ""; {
		var part, next string
		switch part, rest, _ = strings.Cut(rest, "/"); {
		case at.kind() != format.Dir, part == ".." && at.name() == "":
			return nil, fs.ErrNotExist
		case part == "" || part == ".":
			continue
		case part == "..":
			next, _ = disk.Split(at.name())
		default:
			next = path.Join(at.name(), part)
		}
		switch e, err := r.lookup(next); {
		case err != nil:
			return nil, err
		case e == nil:
			return nil, fs.ErrNotExist
		case e.kind() != format.Symlink || rest == "" && !followLast:
			at = e
		case path.IsAbs(e[0].Extra.Target):
			return nil, fs.ErrNotExist
		default:
			if links++; links > maxLinks {
				return nil, errLinkLoop
			}
			rest = e[0].Extra.Target + "/" + rest
		}
	}
	return at, nil
}

// Open opens the named file or directory.
func (r *Reader) Open(name string) (fs.File, error) {
	e, err := r.resolve(name, true)
	if err != nil {
		return nil, pathError("open", name, err)
	}
	opened := handle{reader: r, name: name, entry: e}
	if e.kind() == format.Dir {
		return &openDir{handle: opened}, nil
	}
	f := &openFile{handle: opened}
	f.SectionReader = io.NewSectionReader(readerAtFunc(f.readAt), 0, e.size())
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
	if err == nil && e.kind() != format.Symlink {
		err = fs.ErrInvalid
	}
	if err != nil {
		return "", pathError("readlink", name, err)
	}
	return e[0].Extra.Target, nil
}

// ReadFile returns a file's content. It refuses one of 2 GiB or more with
// [ErrLimit], since a small archive can claim any size; use Open for those.
func (r *Reader) ReadFile(name string) ([]byte, error) {
	e, err := r.resolve(name, true)
	switch {
	case err != nil:
	case e.kind() == format.Dir:
		err = errIsDir
	case e.size() >= 1<<31:
		err = classed{ErrLimit, "too large to read into memory at once"}
	default:
		content := make([]byte, e.size())
		if _, err = r.cache.readAt(e, content, 0); err == nil {
			return content, nil
		}
	}
	return nil, pathError("read", name, err)
}

// ReadDir lists a directory, sorted by name.
func (r *Reader) ReadDir(name string) ([]fs.DirEntry, error) {
	e, err := r.resolve(name, true)
	if err == nil && e.kind() != format.Dir {
		err = errNotDir
	}
	if err != nil {
		return nil, pathError("readdir", name, err)
	}
	children, err := r.children(e.name(), "", -1)
	return children, pathError("readdir", name, err)
}

// children lists what comes after one name in dir; at most limit, if that is positive.
func (r *Reader) children(dir, after string, limit int) (children []fs.DirEntry, err error) {
	prefix := strings.TrimPrefix(dir+"/", "/")
	for seek := true; seek; {
		// No name has a NUL, so this is the first possible one past all below after.
		from := prefix + after + "\x01"
		seek = false
		for e, err := range r.index.from(from) {
			if err != nil || !strings.HasPrefix(e.name(), prefix) || limit > 0 && len(children) == limit {
				return children, err
			}
			base, _, deeper := strings.Cut(e.name()[len(prefix):], "/")
			if deeper {
				e = impliedEntry(prefix + base)
			}
			children, after = append(children, fs.FileInfoToDirEntry(fileInfo{base, e})), base
			if seek = e.kind() == format.Dir; seek {
				break
			}
		}
	}
	return children, nil
}

type fileInfo struct {
	name  string
	entry entry
}

func (i fileInfo) Name() string       { return i.name }
func (i fileInfo) Size() int64        { return i.entry.size() }
func (i fileInfo) IsDir() bool        { return i.entry.kind() == format.Dir }
func (i fileInfo) Sys() any           { return i.entry.public() }
func (i fileInfo) ModTime() time.Time { return modTime(i.entry[0]) }
func (i fileInfo) Mode() fs.FileMode {
	return typeBits(i.entry.kind()) | disk.FileMode(uint32(i.entry[0].Mode))
}

// handle is what open files and directories share.
type handle struct {
	reader *Reader
	name   string
	entry  entry
	closed bool
}

func (h *handle) Stat() (fs.FileInfo, error) { return fileInfo{path.Base(h.name), h.entry}, nil }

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

func (f *openFile) readAt(p []byte, offset int64) (int, error) {
	if f.closed {
		return 0, pathError("read", f.name, fs.ErrClosed)
	}
	return f.reader.cache.readAt(f.entry, p, offset)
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
	children, err := d.reader.children(d.entry.name(), d.after, n)
	if len(children) > 0 {
		d.after = children[len(children)-1].Name()
	} else if err == nil && n > 0 {
		return nil, io.EOF
	}
	return children, pathError("readdir", d.name, err)
}
