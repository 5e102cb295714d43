//go:build !(linux || darwin) || portabledisk

package disk

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"github.com/huffar/huffar/format"
)

// This file serves systems other than Linux and macOS through os.Root, and
// lacks hard link detection, holes, owners, attributes and link times. The
// portabledisk tag selects it anywhere, for testing. Names are documented
// beside their Unix twins.

type Dir struct {
	system
	path string
}

// system is what os.Root shares with package os itself.
type system interface {
	OpenRoot(name string) (*os.Root, error)
	OpenFile(name string, flag int, perm fs.FileMode) (*os.File, error)
	Lstat(name string) (fs.FileInfo, error)
	Rename(old, name string) error
	Remove(name string) error
	Close() error
}

type anywhere struct{}

func (anywhere) OpenRoot(name string) (*os.Root, error) { return os.OpenRoot(name) }
func (anywhere) Lstat(name string) (fs.FileInfo, error) { return os.Lstat(name) }
func (anywhere) Rename(old, name string) error          { return os.Rename(old, name) }
func (anywhere) Remove(name string) error               { return os.Remove(name) }
func (anywhere) Close() error                           { return nil }
func (anywhere) OpenFile(name string, flag int, perm fs.FileMode) (*os.File, error) {
	return os.OpenFile(name, flag, perm)
}

var Cwd = Dir{system: anywhere{}}

// ID is a file's real path, folded where the system ignores case.
type ID struct{ path string }

func (id ID) SameFileSystem(other ID) bool {
	return filepath.VolumeName(id.path) == filepath.VolumeName(other.path)
}

func (d Dir) join(name string) string {
	if d.path == "" || filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(d.path, name)
}

// real returns name's absolute path, with the links before its last part resolved.
func (d Dir) real(name string, follow bool) (path string, err error) {
	path = d.join(name)
	if follow {
		path, err = resolve(path)
	} else if dir, base := filepath.Split(path); d.path == "" {
		dir, err = resolve(dir + ".")
		path = filepath.Join(dir, base)
	}
	if err != nil {
		return "", bare(err)
	}
	return filepath.Abs(path)
}

func (d Dir) OpenDir(name string, follow bool) (Dir, error) {
	if info, err := d.Stat(name, follow); err == nil && !info.Mode.IsDir() {
		return Dir{}, ErrNotDir
	}
	path, err := d.real(name, follow)
	if err != nil {
		return Dir{}, err
	}
	if follow {
		d, name = Cwd, path
	}
	root, err := d.OpenRoot(name)
	return Dir{root, path}, bare(err)
}

func (d Dir) Close()      { _ = d.system.Close() }
func (d Dir) Sync() error { return nil }

func (d Dir) list() (children []Child, err error) {
	f, err := d.OpenFile(".", os.O_RDONLY, 0)
	if err != nil {
		return nil, bare(err)
	}
	defer f.Close()
	names, err := f.Readdirnames(-1)
	for _, name := range names {
		children = append(children, Child{Name: name})
	}
	return children, bare(err)
}

func (d Dir) Stat(name string, follow bool) (Info, error) {
	path, err := d.real(name, follow)
	if err != nil {
		return Info{}, err
	}
	info, err := os.Lstat(path)
	return infoOf(info, path, err)
}

func StatFile(f *os.File) (Info, error) {
	path, _ := Cwd.real(f.Name(), true) // a pipe has none
	info, err := f.Stat()
	return infoOf(info, path, err)
}

func infoOf(info fs.FileInfo, path string, err error) (Info, error) {
	if err != nil {
		return Info{}, bare(err)
	}
	mode := info.Mode()
	if runtime.GOOS == "windows" {
		path, mode = strings.ToUpper(path), windowsMode(mode, leadsElsewhere(info, path))
	}
	return Info{Mode: mode, Size: info.Size(), ModTime: info.ModTime(), ID: ID{path}}, nil
}

// leadsElsewhere reports whether an irregular file is a junction or another kind of link.
func leadsElsewhere(info fs.FileInfo, path string) bool {
	if info.Mode()&fs.ModeIrregular == 0 {
		return false
	}
	_, err := os.Readlink(path)
	return err == nil
}

func (d Dir) Readlink(name string) (string, error) {
	target, err := os.Readlink(d.join(name))
	return filepath.ToSlash(target), bare(err)
}

func (d Dir) open(name string, flag int, perm fs.FileMode) (File, error) {
	f, err := d.OpenFile(name, flag, perm.Perm())
	return File{f}, bare(err)
}

func (d Dir) Open(name string, follow bool) (File, error) {
	if follow {
		d, name = Cwd, d.join(name)
	}
	return d.open(name, os.O_RDONLY, 0)
}

func (d Dir) Create(name string, perm fs.FileMode) (File, error) {
	if _, err := d.Lstat(name); err == nil {
		return File{}, fs.ErrExist // Windows would report a directory otherwise
	}
	return d.open(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, perm)
}

func (d Dir) Reopen(name string) (File, error) { return d.open(name, os.O_WRONLY, 0) }

// root is for calls that are never made on Cwd.
func (d Dir) root() *os.Root { return d.system.(*os.Root) }

func (d Dir) Mkdir(name string, perm fs.FileMode) error {
	return bare(d.root().Mkdir(name, perm.Perm()))
}

func (d Dir) Symlink(name, target string) error {
	return bare(d.root().Symlink(filepath.FromSlash(target), name))
}

func (d Dir) link(name string, from Dir, old string) error {
	return bare(os.Link(from.join(old), d.join(name)))
}

func (d Dir) rename(old, name string) error               { return bare(d.system.Rename(old, name)) }
func (d Dir) renameExclusive(string, string) error        { return errors.ErrUnsupported }
func (d Dir) RemoveDir(name string) error                 { return d.Remove(name) }
func (d Dir) Chmod(name string, m fs.FileMode) error      { return bare(d.root().Chmod(name, m)) }
func (d Dir) Chown(string, uint32, uint32) error          { return errors.ErrUnsupported }
func (d Dir) SetXattr(string, format.Xattr) error         { return errors.ErrUnsupported }
func (d Dir) RemoveXattr(string, string) error            { return errors.ErrUnsupported }
func (d Dir) Xattrs(string, bool) ([]format.Xattr, error) { return nil, errors.ErrUnsupported }

func (d Dir) Remove(name string) error {
	err := d.system.Remove(name)
	if err != nil && runtime.GOOS == "windows" {
		err = os.Remove(d.join(name)) // wine 8 lacks the call that os.Root deletes with
	}
	return bare(err)
}

func (d Dir) MakeNode(string, fs.FileMode, uint32, uint32) error { return errors.ErrUnsupported }

func (d Dir) Traits() Traits { return foreignTraits }

func CheckReplaceable(parent, name string) error { return nil }

func CheckWritable(path string) error {
	info, err := os.Stat(path)
	if err == nil && info.Mode()&0o222 == 0 {
		return fs.ErrPermission
	}
	return err
}

func DupWritable(int, string) *os.File { return nil }

// Umask is the usual one, which Windows has no other notion of.
func Umask() fs.FileMode { return 0o022 }

func (d Dir) SetModTime(name string, t time.Time) error {
	if info, err := d.Lstat(name); err != nil || info.Mode()&fs.ModeSymlink != 0 {
		return bare(err)
	}
	if !time.Unix(0, t.UnixNano()).Equal(t) {
		return errors.New("only the years 1678 to 2262 can be set on this system")
	}
	return bare(d.root().Chtimes(name, time.Time{}, t))
}

type File struct{ file *os.File }

func (f File) ReadAt(p []byte, offset int64) (int, error) {
	if err := fault("read"); err != nil {
		return 0, err
	}
	n, err := f.file.ReadAt(p, offset)
	return n, bare(err)
}

func (f File) WriteAt(p []byte, offset int64) (int, error) {
	if err := fault("write"); err != nil {
		return 0, err
	}
	n, err := f.file.WriteAt(p, offset)
	return n, bare(err)
}

func (f File) Stat() (Info, error)          { return StatFile(f.file) }
func (f File) Truncate(size int64) error    { return bare(f.file.Truncate(size)) }
func (f File) Chmod(mode fs.FileMode) error { return bare(f.file.Chmod(mode)) }
func (f File) HoleAt(int64) int64           { return 0 }
func (f File) sync() error                  { return bare(f.file.Sync()) }
func (f File) close() error                 { return bare(f.file.Close()) }

func SpareHandles() int { return 1024 }
