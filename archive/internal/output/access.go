package output

import (
	"io/fs"

	"github.com/huffar/huffar/archive/internal/disk"
)

// takeOverAccess gives the file, beside the mode that it has, the owner, group and
// access control list of the one that it replaces, as far as the user may.
func (f *File) takeOverAccess() {
	old := f.Replaces
	xattrs, _ := disk.Cwd.Xattrs(f.Name, true) // not every disk has them
	for _, x := range xattrs {
		if x.Name == "system.posix_acl_access" {
			_ = disk.Cwd.SetXattr(f.temp, x)
		}
	}
	if old.UID == f.Info.UID && old.GID == f.Info.GID {
		return
	}
	err := disk.Cwd.Chown(f.temp, old.UID, old.GID)
	if err == nil || old.GID == f.Info.GID {
		return
	}
	if err := disk.Cwd.Chown(f.temp, f.Info.UID, old.GID); err != nil {
		// The user's own group must not gain what only the old one had.
		const group, others fs.FileMode = 0o070, 0o007
		perm := old.Mode.Perm()
		_ = f.file.Chmod(perm&^group | perm&(perm&others<<3))
	}
}
