package main

import (
	"context"
	"fmt"
	"io/fs"
	"math"
	"os"
	"time"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/cmdline"
	"github.com/huffar/huffar/cmd/huffar/internal/console"
)

const namesHelp = "A NAME is an entry, or a directory with all below it. When no entry has that name, it is a glob (*, ?, [], **)."

func (a *app) extractCommand() *cmdline.Command {
	var opts archive.ExtractOptions
	dir := "."
	return &cmdline.Command{
		Name:     "extract",
		Aliases:  []string{"unpack"},
		Synonyms: []string{"x", "decompress", "restore", "unzip"},
		Operands: "ARCHIVE [NAME...]",
		Summary:  "extract everything, or the named entries",
		Details: []string{
			namesHelp,
			"Directories merge, and an existing file is kept and reported. Nothing is written outside the destination. A damaged archive gives up every entry whose checksums hold.",
		},
		Options: a.withCommon(
			cmdline.String("-C, --directory DIR", "write under DIR, which is created if missing (default: .)", &dir),
			cmdline.Switch("-f, --force", "replace existing files", &opts.Force),
			cmdline.Switch("--skip-existing", "keep existing files without an error", &opts.SkipExisting),
			excludeOption(&opts.Exclude),
			cmdline.Int("--strip N", "drop the first N parts of each name", &opts.Strip, 0, math.MaxInt32),
			parsedOption("--max-size SIZE", "refuse to write more than SIZE in all, such as 500M or 2GB", &opts.MaxSize, parseSize),
			cmdline.Switch("--owner", "restore owners and groups, setuid and setgid", &opts.Owner),
			cmdline.Switch("--xattrs", "restore extended attributes, ACLs included", &opts.Xattrs)),
		Examples: []cmdline.Example{
			{Purpose: "Extract everything under restored/", Line: "huffar extract photos.hfr -C restored"},
			{Purpose: "Bring back one directory, replacing what is there", Line: "huffar extract -f photos.hfr photos/2025"},
			{Purpose: "Extract the JPEG files without the top directory, up to 2 GB", Line: "huffar extract photos.hfr '**/*.jpg' --strip 1 --max-size 2GB -C jpegs"},
		},
		Run: func(operands []string) error {
			opts.Names, opts.Threads = operands[1:], a.threads
			return a.extract(operands[0], dir, &opts)
		},
	}
}

func (a *app) extract(operand, dir string, opts *archive.ExtractOptions) error {
	if opts.Force && opts.SkipExisting {
		return cmdline.Usagef("give either --force or --skip-existing, not both")
	}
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
			a.summarize(err, start, "%s: extracted %s", subject, contents(stats))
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

func (a *app) catCommand() *cmdline.Command {
	var opts archive.ReadOptions
	return &cmdline.Command{
		Name:     "cat",
		Synonyms: []string{"print", "read", "show"},
		Operands: "ARCHIVE NAME...",
		Summary:  "write entries to standard output",
		Details:  []string{namesHelp},
		Options:  a.withCommon(excludeOption(&opts.Exclude)),
		Examples: []cmdline.Example{
			{Purpose: "Read one file", Line: "huffar cat photos.hfr photos/notes.txt"},
			{Purpose: "Count the lines of every text file", Line: "huffar cat photos.hfr '**/*.txt' | wc -l"},
		},
		Run: func(operands []string) error {
			opts.Names, opts.Threads = operands[1:], a.threads
			return a.readArchive(operands[0], func(src *archive.Source, subject string) error {
				opts.Hooks = a.hooks(subject)
				if stdoutIsFile() {
					defer a.showProgress(&opts.Hooks, "writing")()
				}
				return archive.Cat(context.Background(), src, os.Stdout, &opts)
			})
		},
	}
}

// stdoutIsFile reports whether a bar would stay clear of the data, which a
// terminal shows and a pipe may lead to one.
func stdoutIsFile() bool {
	info, err := os.Stdout.Stat()
	return err == nil && info.Mode()&(fs.ModeNamedPipe|fs.ModeSocket) == 0 && !console.IsTerminal(os.Stdout)
}
