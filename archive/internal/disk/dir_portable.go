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

type osSystem struct{}

func (osSystem) OpenRoot(name string) (*os.Root, error) { return os.OpenRoot(name) }
func (osSystem) Lstat(name string) (fs.FileInfo, error) { return os.Lstat(name) }
func (osSystem) Rename(old, name string) error          { return os.Rename(old, name) }
func (osSystem) Remove(name string) error               { return os.Remove(name) }
func (osSystem) Close() error                           { return nil }
func (osSystem) OpenFile(name string, flag int, perm fs.FileMode) (*os.File, error) {
	return os.OpenFile(name, flag, perm)
}

var Cwd = Dir{system: osSystem{}}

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

// realPath returns name's absolute path, with the links before its last part resolved.
func (d Dir) realPath(name string, follow bool) (path string, err error) {
	path = d.join(name)
	if follow {
		path, err = resolve(path)
	} else if dir, base := filepath.Split(path); d.path == "" {
		dir, err = resolve(dir + ".")
		path = filepath.Join(dir, base)
	}
	if err != nil {
		return "", withoutPath(err)
	}
	return filepath.Abs(path)
}

func (d Dir) OpenDir(name string, follow bool) (Dir, error) {
	if info, err := d.Stat(name, follow); err == nil && !info.Mode.IsDir() {
		return Dir{}, ErrNotDir
	}
	path, err := d.realPath(name, follow)
	if err != nil {
		return Dir{}, err
	}
	if follow {
		d = Cwd
		name = path
	}
	root, err := d.OpenRoot(name)
	return Dir{root, path}, withoutPath(err)
}

func (d Dir) Close()      { _ = d.system.Close() }
func (d Dir) Sync() error { return nil }

func (d Dir) list() (children []Child, err error) {
	f, err := d.OpenFile(".", os.O_RDONLY, 0)
	if err != nil {
		return nil, withoutPath(err)
	}
	defer f.Close()
	names, err := f.Readdirnames(-1)
	for _, name := range names {
		children = append(children, Child{Name: name})
	}
	return children, withoutPath(err)
}

func (d Dir) Stat(name string, follow bool) (Info, error) {
	path, err := d.realPath(name, follow)
	if err != nil {
		return Info{}, err
	}
	info, err := os.Lstat(path)
	return infoOf(info, path, err)
}

func StatFile(f *os.File) (Info, error) {
	path, _ := Cwd.realPath(f.Name(), true) // a pipe has none
	info, err := f.Stat()
	return infoOf(info, path, err)
}

func infoOf(info fs.FileInfo, path string, err error) (Info, error) {
	if err != nil {
		return Info{}, withoutPath(err)
	}
	mode := info.Mode()
	if runtime.GOOS == "windows" {
		mode = windowsMode(mode, isReparseLink(info, path))
		path = strings.ToUpper(path)
	}
	return Info{Mode: mode, Size: info.Size(), ModTime: info.ModTime(), ID: ID{path}}, nil
}

// isReparseLink reports whether an irregular file is a junction or another kind of link.
func isReparseLink(info fs.FileInfo, path string) bool {
	if info.Mode()&fs.ModeIrregular == 0 {
		return false
	}
	_, err := os.Readlink(path)
	return err == nil
}

func (d Dir) Readlink(name string) (string, error) {
	target, err := os.Readlink(d.join(name))
	return filepath.ToSlash(target), withoutPath(err)
}

func (d Dir) open(name string, flag int, perm fs.FileMode) (File, error) {
	f, err := d.OpenFile(name, flag, perm.Perm())
	return File{f}, withoutPath(err)
}

func (d Dir) Open(name string, follow bool) (File, error) {
	if follow {
		return Cwd.open(d.join(name), os.O_RDONLY, 0)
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
	return withoutPath(d.root().Mkdir(name, perm.Perm()))
}

func (d Dir) Symlink(name, target string) error {
	return withoutPath(d.root().Symlink(filepath.FromSlash(target), name))
}

func (d Dir) link(name string, from Dir, old string) error {
	return withoutPath(os.Link(from.join(old), d.join(name)))
}

func (d Dir) rename(old, name string) error               { return withoutPath(d.system.Rename(old, name)) }
func (d Dir) renameExclusive(string, string) error        { return errors.ErrUnsupported }
func (d Dir) RemoveDir(name string) error                 { return d.Remove(name) }
func (d Dir) Chmod(name string, m fs.FileMode) error      { return withoutPath(d.root().Chmod(name, m)) }
func (d Dir) Chown(string, uint32, uint32) error          { return errors.ErrUnsupported }
func (d Dir) SetXattr(string, format.Xattr) error         { return errors.ErrUnsupported }
func (d Dir) RemoveXattr(string, string) error            { return errors.ErrUnsupported }
func (d Dir) Xattrs(string, bool) ([]format.Xattr, error) { return nil, errors.ErrUnsupported }

func (d Dir) Remove(name string) error {
	err := d.system.Remove(name)
	if err != nil && runtime.GOOS == "windows" {
		err = os.Remove(d.join(name)) // wine 8 lacks the call that os.Root deletes with
	}
	return withoutPath(err)
}

func (d Dir) MakeNode(string, fs.FileMode, uint32, uint32) error { return errors.ErrUnsupported }

func (d Dir) Traits() Traits { return fatTraits }

func CheckReplaceable(parent, name string) error { return nil }

func CheckWritable(path string) error {
	info, err := os.Stat(path)
	if err == nil && info.Mode()&0o222 == 0 {
		return fs.ErrPermission
	}
	return err
}

func DupWritable(int, string) *os.File { return nil }

// Umask returns the usual value, since Windows has none.
func Umask() fs.FileMode { return 0o022 }

func (d Dir) SetModTime(name string, t time.Time) error {
	if info, err := d.Lstat(name); err != nil || info.Mode()&fs.ModeSymlink != 0 {
		return withoutPath(err)
	}
	if !time.Unix(0, t.UnixNano()).Equal(t) {
		return errors.New("only the years 1678 to 2262 can be set on this system")
	}
	return withoutPath(d.root().Chtimes(name, time.Time{}, t))
}

type File struct{ file *os.File }

func (f File) ReadAt(p []byte, offset int64) (int, error) {
	if err := fault("read"); err != nil {
		return 0, err
	}
	n, err := f.file.ReadAt(p, offset)
	return n, withoutPath(err)
}

func (f File) WriteAt(p []byte, offset int64) (int, error) {
	if err := fault("write"); err != nil {
		return 0, err
	}
	n, err := f.file.WriteAt(p, offset)
	return n, withoutPath(err)
}

func (f File) Stat() (Info, error)          { return StatFile(f.file) }
func (f File) Truncate(size int64) error    { return withoutPath(f.file.Truncate(size)) }
func (f File) Chmod(mode fs.FileMode) error { return withoutPath(f.file.Chmod(mode)) }
func (f File) HoleAt(int64) int64           { return 0 }
func (f File) sync() error                  { return withoutPath(f.file.Sync()) }
func (f File) close() error                 { return withoutPath(f.file.Close()) }

func SpareHandles() int { return 1024 }

// BirthTime is not used here: Windows gives a file that replaces another the birth time of that.
func BirthTime(*os.File) (time.Time, bool) { return time.Time{}, false }
