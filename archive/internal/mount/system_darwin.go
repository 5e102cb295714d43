package mount

import (
	"fmt"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

// The kernel refuses a whole listing that has a longer name.
const maxNameLength = 255

// acceptsPushes reports whether the kernel accepts content that it has not asked for.
const acceptsPushes = false

// checkSystem has nothing to add: macFUSE itself refuses to stack mounts.
func checkSystem(string) error { return nil }

func adaptOptions(*fuse.MountOptions) {}

// needsOpen reports whether the kernel must have an answer when a file, and when
// a directory, is opened.
func needsOpen(*fuse.InitIn) (file, dir bool) { return true, true }

// explainRefusal returns the likely cause of a failure to mount.
func explainRefusal(err error) error { return fmt.Errorf("%w (is macFUSE installed?)", err) }

// detach unmounts at once, even if files are open.
func detach(path string) error { return unix.Unmount(path, unix.MNT_FORCE) }
