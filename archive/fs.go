package archive

import (
	"io/fs"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/tree"
	"github.com/huffar/huffar/archive/internal/hfr/treefs"
)

func readerOf(t *tree.Tree) Reader {
	return Reader{&treefs.FS{Tree: t, PublicError: publicError, PublicEntry: func(e *entry.Entry) any { return publicEntry(e) }}}
}

// Open opens the named file or directory.
func (r *Reader) Open(name string) (fs.File, error) { return r.files.Open(name) }

// Stat describes the named file, or what it leads to.
func (r *Reader) Stat(name string) (fs.FileInfo, error) { return r.files.Stat(name) }

// Lstat describes the named file, even if it is a symbolic link.
func (r *Reader) Lstat(name string) (fs.FileInfo, error) { return r.files.Lstat(name) }

// ReadLink returns the target of a symbolic link.
func (r *Reader) ReadLink(name string) (string, error) { return r.files.ReadLink(name) }

// ReadFile returns a file's content. It refuses one of 2 GiB or more with
// [ErrLimit], since a small archive can claim any size; use Open for those.
func (r *Reader) ReadFile(name string) ([]byte, error) { return r.files.ReadFile(name) }

// ReadDir lists a directory, sorted by name.
func (r *Reader) ReadDir(name string) ([]fs.DirEntry, error) { return r.files.ReadDir(name) }
