package main

import (
	"context"
	"fmt"
	"io/fs"
	"math"
	"os"
	"slices"
	"time"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/cmdline"
	"github.com/huffar/huffar/cmd/huffar/internal/console"
	"github.com/urfave/cli/v2"
)

const formatsHelp = "ARCHIVE may also be a zip, 7z, RAR, tar, cpio, ar, .deb or .rpm, or be compressed with gzip, zstd, bzip2, xz, lz4, lzip or lzma."

const namesHelp = "A NAME is an entry, or a directory with all below it. When no entry has that name, it is a glob (*, ?, [], **)."

func (a *app) extractCommand() *cli.Command {
	var opts archive.ExtractOptions
	dir := "."
	names := &nameLists{app: a}
	return &cli.Command{
		Name:      "extract",
		Aliases:   []string{"unpack", "x"},
		ArgsUsage: "ARCHIVE [NAME...]",
		Usage:     "extract everything, or the named entries",
		Description: formatsHelp + "\n" + namesHelp + "\n" +
			"Directories merge, and an existing file is kept and reported. Nothing is written outside the destination. A damaged archive gives up every entry whose checksums hold.",
		Flags: a.withReading(slices.Concat([]cli.Flag{
			&cli.GenericFlag{Name: "directory", Aliases: []string{"C"}, Usage: "write under DIR, which is created if missing (default: .)",
				Value: cmdline.String("DIR", &dir)},
			&cli.BoolFlag{Name: "force", Aliases: []string{"f"}, Usage: "replace existing files", Destination: &opts.Force},
			&cli.BoolFlag{Name: "skip-existing", Usage: "keep existing files without an error", Destination: &opts.SkipExisting},
		}, names.flags(), a.excludeFlags(&opts.Exclude), []cli.Flag{
			foreignFlag(&opts.ForeignOptions),
			&cli.GenericFlag{Name: "strip", Usage: "drop the first N parts of each name",
				Value: cmdline.Int(&opts.Strip, 0, math.MaxInt32)},
			&cli.GenericFlag{Name: "strip-components", Usage: "the same as --strip", Value: cmdline.Int(&opts.Strip, 0, math.MaxInt32)},
			&cli.GenericFlag{Name: "max-size", Usage: "refuse to write more than SIZE in all, such as 500M or 2GB",
				Value: cmdline.Parsed("SIZE", &opts.MaxSize, parseSize)},
			&cli.BoolFlag{Name: "owner", Usage: "restore owners and groups, setuid and setgid", Destination: &opts.Owner},
			&cli.BoolFlag{Name: "numeric-owner", Usage: "like --owner, but by the stored numbers and not the names", Destination: &opts.NumericOwner},
			&cli.BoolFlag{Name: "xattrs", Usage: "restore extended attributes, ACLs included", Destination: &opts.Xattrs},
			&cli.BoolFlag{Name: "devices", Usage: "restore FIFOs and devices", Destination: &opts.Devices},
			&cli.BoolFlag{Name: "no-same-permissions", Usage: "apply the umask to the stored permissions", Destination: &opts.NoSamePermissions},
			&cli.BoolFlag{Name: "keep-directory-symlink", Usage: "write through links to directories inside the destination", Destination: &opts.KeepDirectorySymlink},
			&cli.BoolFlag{Name: "no-sparse", Usage: "write runs of zeros out, as a swap file needs", Destination: &opts.NoSparse},
		})...),
		UsageText: `
			# Extract everything under restored/
			huffar extract photos.hfr -C restored
			# Bring back one directory, replacing what is there
			huffar extract -f photos.hfr photos/2025
			# Extract the JPEG files without the top directory, up to 2 GB
			huffar extract photos.hfr '**/*.jpg' --strip 1 --max-size 2GB -C jpegs`,
		Action: func(c *cli.Context) (err error) {
			operands := c.Args().Slice()
			opts.Names, err = names.after(operands[1:])
			if err != nil || names.selectNothing(opts.Names) {
				return err
			}
			opts.Threads = a.threads
			opts.Memory = a.memory
			return a.extract(operands[0], dir, &opts)
		},
	}
}

func (a *app) extract(operand, dir string, opts *archive.ExtractOptions) error {
	if opts.Force && opts.SkipExisting {
		return cmdline.Usagef("give either --force or --skip-existing, not both")
	}
	if isURL(dir) {
		return cmdline.Usagef("cannot extract to %s: only whole archives are kept at an address", dir)
	}
	a.keys.beforePrompt = func() error { return checkDir(dir, true) }
	start := time.Now()
	err := a.readArchive(operand, func(src *archive.Source, subject string) error {
		return interruptibly(func(ctx context.Context) error {
			opts.Hooks = a.hooks(subject)
			stop := a.showProgress(&opts.Hooks, "extracting")
			stats, err := archive.Extract(ctx, src, dir, opts)
			stop()
			if err == nil && stats.Entries == 0 && opts.Strip > 0 && !opts.SkipExisting {
				opts.Warn(fmt.Errorf("nothing is left after --strip %d", opts.Strip))
			}
			a.summarize(err, start, "%s: extracted %s", subject, contentSummary(stats))
			return err
		})
	})
	if !opts.Force && !opts.SkipExisting {
		err = advise(err, fs.ErrExist, "give -f (--force) to replace existing files, or --skip-existing to keep them")
	}
	if opts.MaxSize != nil {
		err = advise(err, archive.ErrLimit, "raise --max-size, or name fewer entries; 'huffar list' gives their sizes")
	}
	if dir == "." && len(opts.Names) == 1 && isDir(opts.Names[0]) {
		err = advise(err, archive.ErrNoMatch, "to extract into that directory, give -C "+opts.Names[0])
	}
	return err
}

func isDir(name string) bool {
	info, err := os.Stat(name)
	return err == nil && info.IsDir()
}

func (a *app) catCommand() *cli.Command {
	var opts archive.ReadOptions
	names := &nameLists{app: a}
	return &cli.Command{
		Name:        "cat",
		ArgsUsage:   "ARCHIVE [NAME...]",
		Usage:       "write entries to standard output",
		Description: formatsHelp + "\n" + namesHelp,
		Flags:       a.withReading(slices.Concat(names.flags(), a.excludeFlags(&opts.Exclude), []cli.Flag{foreignFlag(&opts.ForeignOptions)})...),
		UsageText: `
			# Read one file
			huffar cat photos.hfr photos/notes.txt
			# Count the lines of every text file
			huffar cat photos.hfr '**/*.txt' | wc -l`,
		Action: func(c *cli.Context) (err error) {
			operands := c.Args().Slice()
			opts.Names, err = names.after(operands[1:])
			if err != nil || names.selectNothing(opts.Names) {
				return err
			}
			if len(opts.Names) == 0 {
				return cmdline.Usagef("missing NAME: cat takes ARCHIVE NAME..., or a list with -T")
			}
			opts.Threads = a.threads
			opts.Memory = a.memory
			return a.readArchive(operands[0], func(src *archive.Source, subject string) error {
				opts.Hooks = a.hooks(subject)
				a.quiet = a.quiet || !stdoutIsFile()
				defer a.showProgress(&opts.Hooks, "writing")()
				return archive.Cat(context.Background(), src, os.Stdout, &opts)
			})
		},
	}
}

// stdoutIsFile reports whether standard output is neither a terminal nor a pipe,
// which may lead to one. Otherwise a bar would get mixed up with the data.
func stdoutIsFile() bool {
	info, err := os.Stdout.Stat()
	return err == nil && info.Mode()&(fs.ModeNamedPipe|fs.ModeSocket) == 0 && !console.IsTerminal(os.Stdout)
}
