//go:build unix

package background

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"os/exec"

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
	child.Args, child.Env = os.Args, append(os.Environ(), childVariable+"=1")
	child.Stdin, child.Stderr = os.Stdin, os.Stderr
	news, err := child.StdoutPipe()
	if err != nil {
		return 0, err
	}
	if err := child.Start(); err != nil {
		return 0, err
	}
	defer context.AfterFunc(ctx, func() { _ = child.Process.Signal(unix.SIGTERM) })()

	if n, _ := news.Read(make([]byte, 1)); n == 1 {
		return 0, nil
	}
	err = child.Wait()
	if err != nil && child.ProcessState.ExitCode() < 0 {
		return 0, fmt.Errorf("the background process ended: %w", err)
	}
	return child.ProcessState.ExitCode(), nil
}

// Detach lets the child's parent return. The child leaves its session and its
// directory, and lets go of every standard stream whose end someone may wait for.
// So it keeps only standard error, and only if that is a file or a terminal.
func Detach() error {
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
	if _, err := os.Stdout.Write([]byte{'\n'}); err != nil {
		return fmt.Errorf("the process that asked for this is gone: %w", err)
	}

	streams := []int{unix.Stdin, unix.Stdout}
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
