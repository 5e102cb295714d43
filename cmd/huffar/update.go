package main

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/cmdline"
	"github.com/huffar/huffar/cmd/huffar/internal/display"
)

func (a *app) updateCommand() *cli.Command {
	opts := new(archive.UpdateOptions)
	j := &packJob{inputs: inputs{app: a, opts: &opts.PackOptions}}
	return &cli.Command{
		Name:      "update",
		Aliases:   []string{"add"},
		ArgsUsage: "ARCHIVE [PATH...]",
		Usage:     "add new files to an archive, and replace changed ones",
		Description: "Files are chosen and named as by pack. One has changed if its size, time or other stored metadata differs. A missing ARCHIVE is made.\n" +
			"A new file takes the archive's place once it is whole and on the disk, and holds nothing of what was replaced or removed. If nothing changes, the archive is left alone.",
		Flags: a.withCommon(slices.Concat(
			[]cli.Flag{
				&cli.BoolFlag{Name: "delete", Usage: "also remove the entries under the PATHs whose files are gone", Destination: &opts.Delete},
				&cli.BoolFlag{Name: "checksum", Usage: "compare the content of files that seem unchanged", Destination: &opts.Checksum},
				dryRunFlag(&opts.DryRun),
			},
			a.rewritingFlags(&opts.WriterOptions, &opts.FileOptions, "force"),
			j.walkFlags(), j.listFlags(), j.storingFlags())...),
		UsageText: `
			# Bring an archive up to date
			huffar update --delete photos.hfr photos
			# See what that would change
			huffar update -n --delete photos.hfr photos
			# Add a directory
			huffar add photos.hfr project`,
		Action: func(c *cli.Context) error {
			name := c.Args().First()
			if err := cmp.Or(checkChangeable(name), j.checkInputs(c.Args().Tail())); err != nil {
				return err
			}
			if _, err := os.Stat(name); err != nil {
				if err := a.checkNewName(name); err != nil {
					return err
				}
			}
			paths, err := j.gather(c, 1)
			if err != nil {
				return err
			}
			if opts.ModTime == nil {
				opts.MaxModTime, err = sourceDateEpoch()
				if err != nil {
					return err
				}
			}
			opts.Stdin = os.Stdin
			a.keys.beforePrompt = func() error { return checkExist(paths, opts.Dirs) }
			return a.change(name, "updating", &opts.WriterOptions, &opts.Hooks, &opts.ChangeOptions, func(ctx context.Context, dest *archive.Destination) (archive.ChangeStats, error) {
				stats, err := archive.UpdateAt(ctx, dest, paths, opts)
				return stats, j.diagnose(err)
			})
		},
	}
}

func dryRunFlag(dryRun *bool) cli.Flag {
	return &cli.BoolFlag{Name: "dry-run", Aliases: []string{"n"}, Usage: "print what would change, and change nothing", Destination: dryRun}
}

// rewritingFlags returns the options of a command that makes an archive from others,
// except for those named in without.
func (a *app) rewritingFlags(w *archive.WriterOptions, f *archive.FileOptions, without ...string) []cli.Flag {
	flags := slices.DeleteFunc(writingFlags(w, f), func(f cli.Flag) bool { return slices.Contains(without, f.Names()[0]) })
	w.Level = 0
	w.DefaultLevel = defaultLevel
	for _, flag := range flags {
		switch flag, _ := flag.(*cli.GenericFlag); {
		case flag == nil:
		case flag.Name == "method":
			flag.Usage = "the method for new data (default: the archive's)"
		case flag.Name == "level":
			flag.Usage = "from 1 (fastest) to 9 (smallest), for what is packed (default: the archive's)"
		}
	}
	return append(flags, a.keys.rewritingFlags(w)...)
}

// checkChangeable refuses an operand that names no file.
func checkChangeable(name string) error {
	if name == stdio || isWeb(name) || name == "" {
		return cmdline.Usagef("only a file or an s3:// object can be changed, and '%s' names none", name)
	}
	return nil
}

// change completes the options for update or remove, runs the job and prints its summary.
func (a *app) change(name, label string, w *archive.WriterOptions, hooks *archive.Hooks, opts *archive.ChangeOptions, run func(context.Context, *archive.Destination) (archive.ChangeStats, error)) error {
	start := time.Now()
	dest, err := a.destination(name)
	if err != nil {
		return err
	}
	if err := a.keys.encrypt(w); err != nil {
		return err
	}
	w.Threads = a.threads
	w.Memory = a.memory
	*hooks = a.hooks(name)
	opts.Identities = a.keys.identities
	var changes []string
	if opts.DryRun {
		opts.Changed = func(name string, action archive.Action) {
			changes = append(changes, actionNames[action]+" "+display.Escape(name))
		}
		hooks.Entry = nil
	}

	var stats archive.ChangeStats
	err = interruptibly(func(ctx context.Context) (err error) {
		defer a.showProgress(hooks, label)()
		stats, err = run(ctx, dest)
		return withSubject(name, err)
	})
	if is[*interruption](err) {
		return err
	}
	out := bufio.NewWriter(os.Stdout)
	for _, line := range changes {
		fmt.Fprintln(out, line)
	}
	if err := out.Flush(); err != nil {
		return err
	}

	if stats.Written {
		a.keys.warnIfLockedOut(w.Encrypt)
	}
	outcome := "now " + packedSummary(stats.Stats) + encryptionClause(w.Encrypt)
	switch {
	case opts.DryRun:
		outcome = "dry run"
	case !stats.Written && w.Encrypt != nil:
		outcome = "left unchanged, with the keys that it had"
	case !stats.Written:
		outcome = "left unchanged"
	}
	a.summarize(err, start, "%s: %d added, %d replaced, %d removed; %s", name, stats.Added, stats.Replaced, stats.Removed, outcome)
	return err
}
