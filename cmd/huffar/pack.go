package main

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/cmdline"
	"github.com/huffar/huffar/cmd/huffar/internal/display"
	"github.com/huffar/huffar/cmd/huffar/internal/pathlist"
	"github.com/huffar/huffar/codec"
)

type packJob struct {
	inputs
	output string
	base   string
	to     *archive.Format
}

func (a *app) packCommand() *cli.Command {
	j := &packJob{inputs: inputs{app: a, opts: new(archive.PackOptions)}}
	return &cli.Command{
		Name:        "pack",
		ArgsUsage:   "[PATH...]",
		Usage:       "pack directories and files",
		Description: "A relative PATH is stored as typed. An absolute one, or one that climbs with .., is stored under its last part, unless --full-paths is given; . stores its contents. The archive gets its name only once it is whole and on the disk.",
		Flags: a.withCommon(slices.Concat(
			[]cli.Flag{&cli.GenericFlag{Name: "output", Aliases: []string{"o"}, Usage: "write the archive to FILE, or - (default: the last part of PATH, plus .hfr)",
				Value: cmdline.String("FILE", &j.output)},
				formatFlag(&j.to, "by the extension of FILE, or else hfr")},
			writingFlags(&j.opts.WriterOptions, &j.opts.FileOptions),
			[]cli.Flag{baseFlag(&j.base), a.chainFlag(),
				&cli.BoolFlag{Name: "checksum", Usage: "with --base, compare the content of files that seem unchanged", Destination: &j.opts.Checksum}},
			a.keys.rewritingFlags(&j.opts.WriterOptions),
			j.walkFlags(),
			j.listFlags(),
			j.storingFlags())...),
		UsageText: `
			# Pack a directory into photos.hfr
			huffar pack photos
			# Pack a project as small as can be, without what git ignores
			huffar pack -l 9 --gitignore --exclude .git -o src.hfr project
			# Store a tree on Monday, and on Tuesday only what has changed
			huffar pack -o mon.hfr photos
			huffar pack -o tue.hfr --base mon.hfr photos
			# Make a zip for someone without huffar
			huffar pack -o for-them.zip photos
			# Copy a tree through a pipe
			huffar pack -o - photos | huffar extract - -C copy
			# Pack just what find names
			find project ! -name '*.key' | huffar pack --no-recursion -T - -o public.hfr
			# Store the output of a program
			seq 1000 | huffar pack -o numbers.hfr --stdin-name numbers.txt -`,
		Action: j.run,
	}
}

// storingFlags returns the options that control stored names and metadata.
func (j *packJob) storingFlags() []cli.Flag {
	return []cli.Flag{
		&cli.GenericFlag{Name: "stdin-name", Usage: "store standard input, given as the PATH -, under NAME",
			Value: cmdline.String("NAME", &j.opts.StdinName)},
		&cli.BoolFlag{Name: "owner", Usage: "store owners and groups", Destination: &j.opts.Owner},
		&cli.BoolFlag{Name: "xattrs", Usage: "store extended attributes, ACLs included", Destination: &j.opts.Xattrs},
		&cli.GenericFlag{Name: "prefix", Usage: "put DIR before every name", Value: cmdline.Func("DIR", j.setPrefix)},
		&cli.BoolFlag{Name: "normal-modes", Usage: "store mode 755 for directories and programs, and 644 for other files", Destination: &j.opts.NormalModes},
		&cli.GenericFlag{Name: "mtime", Usage: "store TIME as every time: 2026-01-31, RFC 3339 or @SECONDS",
			Value: cmdline.Parsed("TIME", &j.opts.ModTime, parseTime)},
	}
}

func (j *packJob) setPrefix(dir string) error {
	if !filepath.IsLocal(dir) {
		return errors.New("give a relative path that has no .. part")
	}
	j.opts.Prefix = dir
	return nil
}

func (j *packJob) run(c *cli.Context) (err error) {
	start := time.Now()
	if err := j.checkInputs(c.Args().Slice()); err != nil {
		return err
	}
	if j.output == "" && (c.NArg() != 1 || j.hasList()) {
		return errUnnamed()
	}
	paths, err := j.gather(c, 0)
	if err != nil {
		return err
	}
	if j.output == "" {
		j.output, err = j.defaultOutput(paths)
		if err != nil {
			return err
		}
	}
	dest, err := j.destination(j.output)
	if err != nil {
		return err
	}
	format, known, err := outputFormat(j.output, j.to)
	if err != nil {
		return err
	}
	if !known {
		j.warnOfMisleadingName(j.output)
	}
	j.opts.Format = format
	j.opts.Level = levelFor(c, format, j.opts.Level)
	if err := j.checkBase(c); err != nil {
		return err
	}
	j.warnOfIgnoredOptions(format, &j.opts.WriterOptions)
	if j.opts.ModTime == nil {
		j.opts.MaxModTime, err = sourceDateEpoch()
		if err != nil {
			return err
		}
	}
	j.opts.Threads = j.threads
	j.opts.Memory = j.memory
	j.opts.Stdin = os.Stdin
	j.opts.Hooks = j.hooks("")

	if err := j.keys.encrypt(&j.opts.WriterOptions); err != nil {
		return err
	}
	return j.withBase(c, j.base, func(base *archive.Source) error {
		j.opts.Base = base
		return j.pack(dest, paths, start)
	})
}

// checkBase checks the options that go with --base, and leaves the level to the base unless it is given.
func (j *packJob) checkBase(c *cli.Context) error {
	if !c.IsSet("base") {
		if c.IsSet("identity") {
			return cmdline.Usagef("pack takes -i only with --base; to encrypt, give -r, -R or a passphrase")
		}
		for _, name := range []string{"checksum", "chain"} {
			if c.IsSet(name) {
				return cmdline.Usagef("pack takes --%s only with --base", name)
			}
		}
		return nil
	}
	if j.opts.Format != archive.FormatHFR {
		return cmdline.Usagef("--base is for a .hfr: a %v can't be an increment", j.opts.Format)
	}
	if !c.IsSet("level") {
		j.opts.Level = 0
		j.opts.DefaultLevel = defaultLevel
	}
	return nil
}

func (j *packJob) pack(dest *archive.Destination, paths []string, start time.Time) error {
	var recodable int64
	if m := j.opts.Method; m != nil && *m == codec.Dense {
		j.opts.Recodable = func(bytes int64) { recodable += bytes }
	}
	return interruptibly(func(ctx context.Context) (err error) {
		var stats archive.Stats
		stop := j.showProgress(&j.opts.Hooks, "packing")
		stats, err = archive.PackTo(ctx, dest, paths, j.opts)
		stop()
		j.summarize(err, start, "%s: packed %s%s", outputName(j.output), packedSummary(stats), encryptionClause(j.opts.Encrypt))
		if err == nil {
			j.keys.warnIfLockedOut(j.opts.Encrypt)
			j.suggestRecoding(recodable, stats)
		}
		return suggestForce(j.diagnose(err), j.opts.Force)
	})
}

// suggestRecoding speaks up if files that are compressed already make up much of the archive.
func (j *packJob) suggestRecoding(recodable int64, stats archive.Stats) {
	if !j.quiet && recodable >= max(64<<10, stats.Packed/4) {
		j.stderr.Println(display.Bytes(recodable) + " of the input is compressed already; --recode can shrink that too, but extracting is slower")
	}
}

// diagnose traces an error about one input to the option or list that named it.
func (j *packJob) diagnose(err error) error {
	input, ok := errors.AsType[*archive.Error](err)
	switch {
	case !ok:
	case input.Entry == j.opts.StdinName && errors.Is(input, fs.ErrInvalid):
		return cmdline.Usagef("bad value '%s' for --stdin-name: %v", input.Entry, input.Err)
	case j.hasList():
		return advise(err, fs.ErrNotExist, pathlist.AdviceFor(input.Entry))
	}
	return err
}

// suggestForce attaches advice to an error about an existing output.
func suggestForce(err error, force bool) error {
	if force {
		return err
	}
	return advise(err, fs.ErrExist, "give -f (--force) to replace it")
}

func (j *packJob) checkInputs(paths []string) error {
	fromStdin := slices.Contains(paths, stdio)
	switch {
	case len(paths) == 0 && !j.hasList():
		return cmdline.Usagef("missing PATH: name what to pack, or give --files-from")
	case slices.Contains(paths, ""):
		return cmdline.Usagef("a PATH is empty; the current directory is '.'")
	case j.nulSeparated && !j.hasList():
		return cmdline.Usagef("-0 describes the list of --files-from, which was not given")
	case fromStdin && j.opts.StdinName == "":
		return cmdline.Usagef("standard input needs a name in the archive: give --stdin-name NAME")
	case !fromStdin && j.opts.StdinName != "":
		return cmdline.Usagef("--stdin-name names the PATH -, which was not given")
	}
	return nil
}

func errUnnamed() error {
	return cmdline.Usagef("name the archive with -o FILE; there is a default only for a single PATH")
}

// defaultOutput names the archive after its only input.
func (j *packJob) defaultOutput(paths []string) (string, error) {
	if len(paths) != 1 {
		return "", errUnnamed()
	}
	path := paths[0]
	if path == stdio {
		path = j.opts.StdinName
	} else if !filepath.IsAbs(path) {
		path = filepath.Join(j.opts.Dirs[0], path)
	}
	path, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	if filepath.Dir(path) == path {
		return "", cmdline.Usagef("name the archive with -o FILE; the root has no name to give it")
	}
	return filepath.Base(path) + "." + cmp.Or(j.to, new(archive.FormatHFR)).String(), nil
}
