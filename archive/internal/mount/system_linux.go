//go:build !(386 || arm || mips || mipsle)

package mount

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

// The kernel refuses a whole listing that has a longer name.
const maxNameLength = 1024

// acceptsPushes reports whether the kernel accepts content that it has not asked for.
const acceptsPushes = true

// checkSystem refuses to stack one FUSE mount on another, since only the upper
// one could be unmounted.
func checkSystem(path string) error {
	var stat unix.Statfs_t
	if err := unix.Statfs(path, &stat); err != nil {
		return err
	}
	here, _ := device(path)
	above, _ := device(filepath.Dir(path))
	if stat.Type == unix.FUSE_SUPER_MAGIC && here != above {
		return errors.New("something is mounted there already")
	}
	return nil
}

// adaptOptions lets root mount without the helper program.
func adaptOptions(opts *fuse.MountOptions) {
	opts.DirectMount = true
	opts.DirectMountFlags = unix.MS_RDONLY | unix.MS_NOSUID | unix.MS_NODEV
}

// needsOpen reports whether the kernel must have an answer when a file, and when
// a directory, is opened.
func needsOpen(kernel *fuse.InitIn) (file, dir bool) {
	return kernel.Flags64()&fuse.CAP_NO_OPEN_SUPPORT == 0, kernel.Flags64()&fuse.CAP_NO_OPENDIR_SUPPORT == 0
}

// explainRefusal returns the likely cause of a failure to mount.
func explainRefusal(err error) error {
	dev, devErr := os.OpenFile("/dev/fuse", os.O_RDWR, 0)
	if devErr != nil {
		return fmt.Errorf("FUSE is not available (a container needs --device /dev/fuse): %w", devErr)
	}
	dev.Close()
	if _, helperErr := helper(); helperErr != nil {
		return errors.New("without the right to mount, the program fusermount3 is needed; install the package fuse3")
	}
	// The helper has said why on standard error.
	return fmt.Errorf("the system refused: %s", strings.TrimSpace(err.Error()))
}

// helper finds the setuid program that mounts for ordinary users.
func helper() (path string, err error) {
	for _, name := range []string{"fusermount3", "/bin/fusermount3", "fusermount", "/bin/fusermount"} {
		path, err = exec.LookPath(name)
		if err == nil {
			break
		}
	}
	return path, err
}

// detach unmounts at once, even if files are open.
func detach(path string) error {
	err := unix.Unmount(path, unix.MNT_DETACH|unix.UMOUNT_NOFOLLOW)
	if !errors.Is(err, unix.EPERM) {
		return err
	}
	program, err := helper()
	if err != nil {
		return err
	}
	if out, err := exec.Command(program, "-u", "-z", path).CombinedOutput(); err != nil {
		return fmt.Errorf("%w: %s", err, bytes.TrimSpace(out))
	}
	return nil
}
