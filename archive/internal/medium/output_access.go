package medium

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/job"
)

const (
	accessList = "system.posix_acl_access"

	ownerBits  fs.FileMode = 0o700
	othersRead fs.FileMode = 0o004
)

// copyAccess makes the new file, which is still private and empty, grant what the old
// one grants. Where it can't, it grants less and warns.
func (f *fileOutput) copyAccess() {
	perm := f.old.Mode.Perm()
	warn := func(format string, args ...any) { f.job.Warn(job.ErrorIn(f.name, fmt.Errorf(format, args...))) }

	keepsOwner, keepsGroup := f.copyOwner()
	if !keepsOwner && perm&othersRead == 0 {
		warn("can't keep its owner, user %d, who may no longer be able to read it", f.old.UID)
	}
	hasList, err := f.copyXattrs(keepsGroup)
	switch common := perm & (perm >> 3) & 0o007; {
	case err != nil:
		warn("can't keep its access control list, so only its owner can use it now: %w", err)
		perm &= ownerBits
	case !keepsGroup && hasList:
		warn("can't keep its group, %d, so only its owner can use it now", f.old.GID)
		perm &= ownerBits
	case !keepsGroup && perm&^ownerBits != common<<3|common:
		// Users move between the group and the others, so both get only what both had.
		perm = perm&ownerBits | common<<3 | common
		warn("can't keep its group, %d, so its mode is now %03o", f.old.GID, uint32(perm))
	}
	_ = f.file.Chmod(perm) // not every disk has modes
}

func (f *fileOutput) copyOwner() (keepsOwner, keepsGroup bool) {
	old := f.old
	keepsOwner = old.UID == f.info.UID
	keepsGroup = old.GID == f.info.GID
	if keepsOwner && keepsGroup || disk.Cwd.Chown(f.temp, old.UID, old.GID) == nil {
		return true, true
	}
	return keepsOwner, keepsGroup || disk.Cwd.Chown(f.temp, f.info.UID, old.GID) == nil
}

// copyXattrs copies the old file's extended attributes, and reports whether an access
// control list is among them. That is copied only if withList is set, since its entry for
// the owning group would apply to another. The error is about the list.
func (f *fileOutput) copyXattrs(withList bool) (hasList bool, err error) {
	_ = disk.Cwd.RemoveXattr(f.temp, accessList) // it has one only if the directory has a default list
	xattrs, err := disk.Cwd.Xattrs(f.name, true)
	if errors.Is(err, errors.ErrUnsupported) {
		return false, nil
	}
	list := -1
	for i, x := range xattrs {
		switch {
		case x.Name == accessList, x.Name == "system.nfs4_acl":
			list = i
		case x.Name == "security.selinux":
			_ = disk.Cwd.SetXattr(f.temp, x) // the policy may forbid it, and has then chosen a label
		case strings.HasPrefix(x.Name, "security."), strings.HasPrefix(x.Name, "system."), strings.HasPrefix(x.Name, "trusted."):
			// These describe the old file's content or its place on the disk.
		default:
			if err := disk.Cwd.SetXattr(f.temp, x); err != nil {
				f.job.Warn(job.ErrorIn(f.name, fmt.Errorf("can't keep its attribute %s: %w", x.Name, err)))
			}
		}
	}
	if list >= 0 && withList && err == nil {
		err = disk.Cwd.SetXattr(f.temp, xattrs[list]) // last, since it may make the file read-only
	}
	return list >= 0, err
}
