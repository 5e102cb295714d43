//go:build unix

package background

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"strconv"

	"golang.org/x/sys/unix"
)

// IsSupported reports whether this system can do it.
const IsSupported = true

// Start runs the child, and returns 0 once that has detached. If it exits instead,
// Start returns its exit code. If ctx ends first, the child is told to stop.
func Start(ctx context.Context) (exitCode int, err error) {
	program, err := os.Executable()
	if err != nil {
		return 0, err
	}
	child := exec.Command(program)
	child.Args = os.Args
	child.Env = append(os.Environ(), childVariable+"=1")
	child.Stdin = os.Stdin
	child.Stderr = os.Stderr
	ready, err := child.StdoutPipe()
	if err != nil {
		return 0, err
	}
	if err := child.Start(); err != nil {
		return 0, err
	}
	defer context.AfterFunc(ctx, func() { _ = child.Process.Signal(unix.SIGTERM) })()

	if n, _ := ready.Read(make([]byte, 1)); n == 1 {
		return 0, nil
	}
	err = child.Wait()
	if err != nil && child.ProcessState.ExitCode() < 0 {
		return 0, fmt.Errorf("the background process ended: %w", err)
	}
	return child.ProcessState.ExitCode(), nil
}

// Child is the process that Start has started.
type Child struct{ inherited []int }

// NewChild notes the descriptors that this process has inherited. They stay open until
// Detach, since an argument such as /dev/fd/3 may name one. They are recognised by their
// lack of close-on-exec, so call it before the process opens any such descriptor itself.
func NewChild() *Child {
	c := new(Child)
	for _, dir := range []string{"/proc/self/fd", "/dev/fd"} {
		names, _ := os.ReadDir(dir) // a system has one or the other
		for _, name := range names {
			fd, _ := strconv.Atoi(name.Name())
			if flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFD, 0); fd > unix.Stderr && err == nil && flags&unix.FD_CLOEXEC == 0 {
				unix.CloseOnExec(fd) // or fusermount would hold it
				c.inherited = append(c.inherited, fd)
			}
		}
	}
	return c
}

// Detach lets the child's parent return. The child leaves its session and its
// directory, and closes every inherited descriptor, since someone may wait for its end or its lock.
// It keeps only standard error if that is a file or a terminal, and standard input if asked.
func (c *Child) Detach(keepStdin bool) error {
	null, err := os.OpenFile(os.DevNull, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	defer null.Close()
	if _, err := unix.Setsid(); err != nil {
		return os.NewSyscallError("setsid", err)
	}
	if err := os.Chdir("/"); err != nil {
		return err
	}
	for _, fd := range c.inherited {
		_ = unix.Close(fd) // nothing was written to it
	}
	if _, err := os.Stdout.Write([]byte{'\n'}); err != nil {
		return fmt.Errorf("the process that asked for this is gone: %w", err)
	}

	streams := []int{unix.Stdout}
	if !keepStdin {
		streams = append(streams, unix.Stdin)
	}
	if info, err := os.Stderr.Stat(); err != nil || info.Mode()&(fs.ModeNamedPipe|fs.ModeSocket) != 0 {
		streams = append(streams, unix.Stderr)
	}
	for _, fd := range streams {
		if err := unix.Dup2(int(null.Fd()), fd); err != nil {
			return os.NewSyscallError("dup2", err)
		}
	}
	return nil
}
