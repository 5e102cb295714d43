package extract

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// mode returns the mode that an entry gets on disk.
func (x *extractor) mode(h *entry.Header) fs.FileMode {
	// Without its own owner, a setuid program would run as whoever extracts it.
	if !x.opts.Owner || h.Kind != format.Dir && h.Owner == nil {
		return h.Mode &^ entry.SetIDs &^ x.umask
	}
	return h.Mode &^ x.umask
}

func (x *extractor) setsOwner(h *entry.Header) bool  { return x.opts.Owner && h.Owner != nil }
func (x *extractor) setsXattrs(h *entry.Header) bool { return x.opts.Xattrs && len(h.Xattrs) > 0 }

// canCreateWithMode reports whether a file can have its final mode from the start.
func (x *extractor) canCreateWithMode(h *entry.Header) bool {
	return x.mode(h) == x.mode(h).Perm() && !x.setsOwner(h) && !x.setsXattrs(h)
}

func isNotAllowed(err error) bool {
	return errors.Is(err, fs.ErrPermission) || errors.Is(err, errors.ErrUnsupported)
}

// restore sets what an entry has besides content; its mode only if asked, or if
// the rest may have changed that. What fails is reported, but the entry stays.
func (x *extractor) restore(dir disk.Dir, base string, h *entry.Header, setMode bool) {
	x.restoreAs(dir, base, h, x.mode(h), setMode)
}

func (x *extractor) restoreAs(dir disk.Dir, base string, h *entry.Header, mode fs.FileMode, setMode bool) {
	name := h.Name
	report := func(what string, err error) {
		if err != nil {
			x.job.Fail(job.ErrorIn(name, fmt.Errorf("can't set its %s: %w", what, err)))
		}
	}
	// The owner comes first, since a new one clears capabilities and setuid.
	if x.setsOwner(h) {
		uid := h.Owner.UID
		gid := h.Owner.GID
		if !x.opts.NumericOwner {
			uid, gid = x.owners.Resolve(*h.Owner)
		}
		if err := dir.Chown(base, uid, gid); err != nil {
			report("owner", err)
			mode &^= entry.SetIDs
		}
	}
	if x.setsXattrs(h) {
		// Backwards, since an ACL sets the mode, which may bar writing the user's attributes.
		for _, attr := range slices.Backward(h.Xattrs) {
			report("attribute "+attr.Name, dir.SetXattr(base, attr))
		}
	}
	if h.Kind != format.Symlink && (setMode || x.setsOwner(h) || x.setsXattrs(h)) {
		// A disk without modes refuses each one. checkRestored says so, once.
		if err := dir.Chmod(base, mode); !x.readBack.traits.Foreign || !isNotAllowed(err) {
			report("mode", err)
		}
	}

	err := dir.SetModTime(base, h.ModTime)
	report("time", err)
	if err == nil && h.Kind != format.Symlink {
		x.checkRestored(dir, base, h, mode)
	}
}
