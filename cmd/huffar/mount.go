package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/urfave/cli/v2"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/background"
	"github.com/huffar/huffar/cmd/huffar/internal/cmdline"
)

type mountJob struct {
	*app
	cacheSize  *int64
	background bool
	allowOther bool
}

func (a *app) mountCommand() *cli.Command {
	j := &mountJob{app: a}
	return &cli.Command{
		Name:      "mount",
		ArgsUsage: "ARCHIVE DIR",
		Usage:     "show an archive as a read-only directory",
		Description: "Runs until DIR is unmounted or a signal comes. Only what is read gets fetched and decoded. " +
			"A damaged file gives an I/O error and is named on standard error. It needs FUSE, on Linux or macOS.",
		Flags: a.withReading(
			&cli.BoolFlag{Name: "background", Usage: "return once the mount is ready, and serve it from another process", Destination: &j.background},
			&cli.BoolFlag{Name: "allow-other", Usage: "let other users in, and enforce the stored modes", Destination: &j.allowOther},
			&cli.GenericFlag{Name: "cache", Usage: "keep at most SIZE of decoded data; default 256M",
				Value: cmdline.Parsed("SIZE", &j.cacheSize, parseSize)}),
		UsageText: `
			# Show an archive under mnt/
			mkdir -p mnt && huffar mount --background photos.hfr mnt
			# Unmount it (on macOS: umount mnt)
			fusermount3 -u mnt`,
		Action: onOperands(j.run),
	}
}

func (j *mountJob) run(operands []string) error {
	operand := operands[0]
	dir := operands[1]
	if operand != stdio && !isURL(operand) && isBelow(operand, dir) {
		return fmt.Errorf("mounting on %s would hide the archive %s; choose another directory", dir, operand)
	}
	if j.background && background.IsSupported && !background.IsChild() {
		return j.startInBackground()
	}
	var child *background.Child
	if j.background {
		child = background.NewChild()
	}
	j.repeats.showAll = true // the count would come only at the unmount
	return j.readArchive(operand, func(src *archive.Source, subject string) error {
		opts := &archive.MountOptions{Hooks: j.hooks(subject), Threads: j.threads, Memory: j.memory, Name: subject, AllowOther: j.allowOther}
		if j.cacheSize != nil {
			opts.CacheSize = max(*j.cacheSize, 1) // 0 would be the default
		}
		err := interruptibly(func(ctx context.Context) error {
			ctx, stop := context.WithCancelCause(ctx)
			defer stop(nil)
			opts.Ready = func() {
				if !j.quiet {
					j.stderr.Println(subject + ": mounted on " + dir)
				}
				if child == nil {
					return
				}
				if err := child.Detach(operand == stdio); err != nil {
					stop(err)
				}
			}
			return archive.Mount(ctx, src, dir, opts)
		})
		return advise(err, errors.ErrUnsupported, "'huffar list', 'cat' and 'extract' read an archive on every system")
	})
}

// startInBackground mounts in a child process. If the child fails, it exits with the same code.
func (j *mountJob) startInBackground() error {
	var exitCode int
	err := interruptibly(func(ctx context.Context) (err error) {
		exitCode, err = background.Start(ctx)
		return err
	})
	if err == nil && exitCode != 0 {
		os.Exit(exitCode) // the child has printed the error
	}
	return err
}

// isBelow reports whether a file lies somewhere under dir.
func isBelow(file, dir string) bool {
	top, err := os.Stat(dir)
	if err != nil {
		return false
	}
	path, err := filepath.Abs(file)
	if err == nil {
		path, err = filepath.EvalSymlinks(path)
	}
	for err == nil && path != filepath.Dir(path) {
		path = filepath.Dir(path)
		if above, err := os.Stat(path); err == nil && os.SameFile(above, top) {
			return true
		}
	}
	return false
}
