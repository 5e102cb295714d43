package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/cmdline"
	"github.com/huffar/huffar/cmd/huffar/internal/hugeheap"
	"github.com/huffar/huffar/cmd/huffar/internal/pathlist"
)

type packJob struct {
	*app
	opts         archive.PackOptions
	output       string
	listFile     string
	nulSeparated bool
}

func (a *app) packCommand() *cmdline.Command {
	j := &packJob{app: a}
	return &cmdline.Command{
		Name:     "pack",
		Synonyms: []string{"a", "add", "archive", "c", "compress", "create", "zip"},
		Operands: "[PATH...]",
		Summary:  "pack directories and files",
		Details: []string{
			"A relative PATH is stored as typed. An absolute one, or one that climbs with .., is stored under its last part, and . stores its contents. The archive gets its name only once it is whole and on the disk.",
		},
		Options: a.withCommon(slices.Concat(
			[]cmdline.Option{cmdline.String("-o, --output FILE", "write the archive to FILE, or - (default: the last part of PATH, plus .hfr)", &j.output)},
			writingOptions(&j.opts.WriterOptions, &j.opts.FileOptions),
			walkOptions(&j.opts),
			[]cmdline.Option{
				cmdline.String("-T, --files-from FILE", "also pack the paths that FILE, or -, lists one to a line", &j.listFile),
				cmdline.Switch("-0, --null", "the list has a NUL byte after each path", &j.nulSeparated),
				cmdline.String("--stdin-name NAME", "store standard input, given as the PATH -, under NAME", &j.opts.StdinName),
				cmdline.Switch("--owner", "store owners and groups", &j.opts.Owner),
				cmdline.Switch("--xattrs", "store extended attributes, ACLs included", &j.opts.Xattrs),
				parsedOption("--mtime TIME", "store TIME as every time: 2026-01-31, RFC 3339 or @SECONDS", &j.opts.ModTime, parseTime),
			})...),
		Examples: []cmdline.Example{
			{Purpose: "Pack a directory into photos.hfr", Line: "huffar pack photos"},
			{Purpose: "Pack a project as small as can be, without what git ignores", Line: "huffar pack -l 9 --gitignore --exclude .git -o src.hfr project"},
			{Purpose: "Copy a tree through a pipe", Line: "huffar pack -o - photos | huffar extract - -C copy"},
			{Purpose: "Store the output of a program", Line: "seq 1000 | huffar pack -o numbers.hfr --stdin-name numbers.txt -"},
		},
		Run: j.run,
	}
}

// walkOptions are those that choose what is read.
func walkOptions(opts *archive.PackOptions) []cmdline.Option {
	return []cmdline.Option{
		cmdline.String("-C, --directory DIR", "read the paths from DIR", &opts.Dir),
		excludeOption(&opts.Exclude),
		cmdline.Switch("--gitignore", "leave out what .gitignore files name", &opts.Gitignore),
		cmdline.Switch("--follow", "read what symbolic links point to", &opts.Follow),
	}
}

func (j *packJob) run(paths []string) (err error) {
	start := time.Now()
	if err := j.checkInputs(paths); err != nil {
		return err
	}
	if j.output == "" {
		if j.output, err = j.defaultOutput(paths); err != nil {
			return err
		}
	}
	if err := checkOutput(j.output); err != nil {
		return err
	}
	if j.opts.ModTime == nil {
		if j.opts.MaxModTime, err = sourceDateEpoch(); err != nil {
			return err
		}
	}
	j.opts.Threads, j.opts.Stdin, j.opts.Hooks = j.threads, os.Stdin, j.hooks("")
	if j.listFile != "" {
		if paths, err = j.appendListed(paths); err != nil {
			return err
		}
	}

	return interruptibly(func(ctx context.Context) (err error) {
		var stats archive.Stats
		hugeheap.Grow()
		stop := j.showProgress(&j.opts.Hooks, "packing")
		if j.output == stdio {
			stats, err = archive.Pack(ctx, os.Stdout, paths, &j.opts)
		} else {
			stats, err = archive.PackFile(ctx, j.output, paths, &j.opts)
		}
		stop()
		j.summarize(err, start, "%s: packed %s", outputName(j.output), shrinkage(stats))
		return suggestForce(j.diagnose(err), j.opts.Force)
	})
}

// diagnose traces an error about one input to the option or list that named it.
func (j *packJob) diagnose(err error) error {
	input, ok := errors.AsType[*archive.Error](err)
	switch {
	case !ok:
	case input.Entry == j.opts.StdinName && errors.Is(input, fs.ErrInvalid):
		return cmdline.Usagef("bad value '%s' for --stdin-name: %v", input.Entry, input.Err)
	case j.listFile != "":
		return advise(err, fs.ErrNotExist, pathlist.Doubt(input.Entry))
	}
	return err
}

// suggestForce adds the way out to an error about an existing output.
func suggestForce(err error, force bool) error {
	if force {
		return err
	}
	return advise(err, fs.ErrExist, "give -f (--force) to replace it")
}

func (j *packJob) checkInputs(paths []string) error {
	fromStdin := slices.Contains(paths, stdio)
	switch {
	case len(paths) == 0 && j.listFile == "":
		return cmdline.Usagef("missing PATH: name what to pack, or give --files-from")
	case slices.Contains(paths, ""):
		return cmdline.Usagef("a PATH is empty; the current directory is '.'")
	case j.nulSeparated && j.listFile == "":
		return cmdline.Usagef("-0 describes the list of --files-from, which was not given")
	case fromStdin && j.opts.StdinName == "":
		return cmdline.Usagef("standard input needs a name in the archive: give --stdin-name NAME")
	case !fromStdin && j.opts.StdinName != "":
		return cmdline.Usagef("--stdin-name names the PATH -, which was not given")
	case fromStdin && j.listFile == stdio:
		return cmdline.Usagef("standard input cannot be both the list of --files-from and a file to pack")
	}
	return nil
}

// defaultOutput names the archive after its only input.
func (j *packJob) defaultOutput(paths []string) (string, error) {
	errUnnamed := cmdline.Usagef("name the archive with -o FILE; there is a default only for a single PATH")
	if len(paths) != 1 || j.listFile != "" {
		return "", errUnnamed
	}
	path := paths[0]
	if path == stdio {
		path = j.opts.StdinName
	} else if !filepath.IsAbs(path) {
		path = filepath.Join(j.opts.Dir, path)
	}
	path, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	if filepath.Dir(path) == path {
		return "", cmdline.Usagef("name the archive with -o FILE; the root has no name to give it")
	}
	return filepath.Base(path) + ".hfr", nil
}

// appendListed appends the paths of --files-from.
func (j *packJob) appendListed(paths []string) ([]string, error) {
	var data []byte
	var err error
	name := j.listFile
	if name == stdio {
		name = "standard input"
		data, err = io.ReadAll(os.Stdin)
	} else {
		data, err = os.ReadFile(name)
	}
	if err != nil {
		return nil, err
	}
	listed, err := pathlist.Parse(data, j.nulSeparated)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if len(listed) == 0 {
		j.opts.Warn(errors.New(name + ": the list names no files"))
	}
	for i, path := range listed {
		if path == stdio { // in a list, it is a file like any other
			listed[i] = "./-"
		}
	}
	return append(paths, listed...), nil
}
