package compare

import (
	"io/fs"
	"runtime"
	"time"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/unixmode"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/remedy"
)

// compareMetadata accepts all that an extraction to this disk could have made of e.
func (c *comparison) compareMetadata(e *entry.Entry, info disk.Info) error {
	got := info.Mode & disk.Permissions
	want := e.Mode
	// Without --owner, extraction drops setuid and setgid, and the owner that goes with them.
	dropsSetIDs := want&entry.SetIDs != 0 && got&entry.SetIDs == 0
	if dropsSetIDs {
		want &^= entry.SetIDs
	}
	inheritsSetgid := e.Kind == format.Dir && got&^want&fs.ModeSetgid != 0
	if inheritsSetgid {
		want |= fs.ModeSetgid
	}
	const ownerWrites = 0o200
	sameMode := got == want
	sameOwner := e.Owner == nil || dropsSetIDs || c.isOwner(*e.Owner, info)
	isWindows := runtime.GOOS == "windows"
	if isWindows { // it has only a mark for read-only files
		sameMode = e.Kind == format.Dir || (got^want)&ownerWrites == 0
		sameOwner = true
	}
	diskIgnoresModes := c.traits.Foreign && !isWindows

	switch {
	case !sameMode && !diskIgnoresModes:
		return differs("its mode is %04o on disk, but %04o in the archive", unixmode.Bits(got), unixmode.Bits(e.Mode))
	case entry.HasContent(e.Kind) && info.ModTime.Sub(e.ModTime).Abs() > max(c.traits.TimeStep, e.TimeStep-1):
		return differs("its content is the same, but its time is %s on disk and %s in the archive",
			info.ModTime.Format(time.RFC3339Nano), e.ModTime.Format(time.RFC3339Nano))
	case !sameOwner && !diskIgnoresModes:
		return differs("it belongs to %d:%d on disk, but to %d:%d in the archive", info.UID, info.GID, e.Owner.UID, e.Owner.GID)
	case !sameMode || !sameOwner:
		c.tolerate(e.Name, "its mode or owner differs, which this kind of disk may not keep")
	case dropsSetIDs && !isWindows:
		c.tolerate(e.Name, "it is setuid or setgid only in the archive, as after extracting without %s", remedy.Owner)
	case inheritsSetgid:
		c.tolerate(e.Name, "it is setgid only on disk, as after extracting into a shared directory")
	}
	return nil
}

// isOwner accepts the stored numbers, and those that the stored names have here.
func (c *comparison) isOwner(owner format.Owner, info disk.Info) bool {
	if owner.UID == info.UID && owner.GID == info.GID {
		return true
	}
	uid, gid := c.owners.Resolve(owner)
	return uid == info.UID && gid == info.GID
}

// tolerate warns of the first difference of a kind.
func (c *comparison) tolerate(name, difference string, args ...any) {
	if c.tolerated[difference] {
		return
	}
	if c.tolerated == nil {
		c.tolerated = map[string]bool{}
	}
	c.tolerated[difference] = true
	c.job.Warn(job.ErrorIn(name, remedy.Errorf(difference+"; further such entries are not named", args...)))
}
