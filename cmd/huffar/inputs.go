package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/cmdline"
	"github.com/huffar/huffar/cmd/huffar/internal/pathlist"
)

// inputs gathers the paths that a command packs, from its operands and its lists,
// each with the directory of the -C that holds for it.
type inputs struct {
	*app
	opts         *archive.PackOptions
	marks        []mark // each -C and -T, in order
	nulSeparated bool
}

// mark is a -C or a -T.
type mark struct{ dir, list string }

// walkFlags are those that choose what is read.
func (in *inputs) walkFlags() []cli.Flag {
	return slices.Concat(
		[]cli.Flag{&cli.GenericFlag{Name: "directory", Aliases: []string{"C"}, Usage: "read the paths from DIR; if repeated, each holds for the paths after it",
			Value: cmdline.NonEmpty("DIR", func(dir string) error { return in.mark(mark{dir: dir}) })}},
		in.excludeFlags(&in.opts.Exclude),
		[]cli.Flag{
			&cli.BoolFlag{Name: "exclude-caches", Usage: "leave out what is in a directory with a CACHEDIR.TAG", Destination: &in.opts.ExcludeCaches},
			&cli.BoolFlag{Name: "gitignore", Usage: "leave out what .gitignore files name", Destination: &in.opts.Gitignore},
			&cli.BoolFlag{Name: "follow", Usage: "read what symbolic links point to", Destination: &in.opts.Follow},
			&cli.BoolFlag{Name: "one-file-system", Usage: "do not enter directories where another file system is mounted", Destination: &in.opts.OneFileSystem},
			&cli.BoolFlag{Name: "no-recursion", Usage: "take a directory without what is in it", Destination: &in.opts.NoRecursion},
			&cli.BoolFlag{Name: "full-paths", Usage: "store an absolute path whole, less its first /", Destination: &in.opts.FullPaths},
			&cli.BoolFlag{Name: "devices", Usage: "store FIFOs and devices", Destination: &in.opts.Devices},
		})
}

// listFlags are those that name further paths.
func (in *inputs) listFlags() []cli.Flag {
	return []cli.Flag{
		&cli.GenericFlag{Name: "files-from", Aliases: []string{"T"}, Usage: "also pack the paths that FILE, or -, lists one to a line",
			Value: cmdline.NonEmpty("FILE", func(list string) error { return in.mark(mark{list: list}) })},
		&cli.BoolFlag{Name: "null", Aliases: []string{"0"}, Usage: "the list has a NUL byte after each path", Destination: &in.nulSeparated},
	}
}

func (in *inputs) mark(m mark) error {
	in.marks = append(in.marks, m)
	return nil
}

func (in *inputs) hasList() bool {
	return slices.ContainsFunc(in.marks, func(m mark) bool { return m.list != "" })
}

// source is an operand or a list, and where its paths start.
type source struct{ dir, operand, list string }

// sources puts the operands from the first on, and the lists, in the order given.
func (in *inputs) sources(c *cli.Context, first int) []source {
	operands := c.Args().Slice()
	var all []source
	var dirs []string
	dir, next := "", first
	takeOperands := func(end int) {
		for ; next < end; next++ {
			all = append(all, source{dir: dir, operand: operands[next]})
		}
	}
	for i, operandsBefore := range cmdline.OperandsBefore(c, "directory", "files-from") {
		takeOperands(operandsBefore)
		if m := in.marks[i]; m.list != "" {
			all = append(all, source{dir: dir, list: m.list})
		} else {
			dir, dirs = m.dir, append(dirs, m.dir)
		}
	}
	takeOperands(len(operands))

	// Options work in any position, so a lone -C holds for the paths before it too.
	if len(dirs) == 1 || !slices.ContainsFunc(all, func(s source) bool { return s.dir != "" }) {
		for i := range all {
			all[i].dir = dir
		}
	}
	for _, dir := range dirs {
		if !slices.ContainsFunc(all, func(s source) bool { return s.dir == dir }) {
			in.warn(fmt.Errorf("-C %s holds for no path: each -C is for the paths up to the next, and starts from the current directory", dir))
		}
	}
	return all
}

// gather returns the paths, and sets their directories in the options. The
// operands before the first are not paths.
func (in *inputs) gather(c *cli.Context, first int) ([]string, error) {
	if slices.Contains(c.Args().Slice()[first:], stdio) {
		if err := in.takeStdin("a file to pack"); err != nil {
			return nil, err
		}
	}
	var paths, dirs, listed []string
	for _, s := range in.sources(c, first) {
		var more []string
		if s.list == "" {
			more = expandWildcards(s.dir, s.operand)
		} else {
			var err error
			more, err = in.readPaths(s.list)
			if err != nil {
				return nil, err
			}
			listed = append(listed, more...)
			in.warnOfUnlisted(s.dir, more)
		}
		paths, dirs = append(paths, more...), append(dirs, slices.Repeat([]string{s.dir}, len(more))...)
	}
	in.opts.Dirs = dirs
	if path := firstShortened(paths, listed); path != "" && !in.opts.FullPaths {
		in.warn(fmt.Errorf("%s is stored as %s, and other such paths likewise; to keep their folders, give --full-paths or relative paths", path, filepath.Base(path)))
	}
	return paths, nil
}

// expandWildcards does on Windows what a shell does elsewhere.
func expandWildcards(dir, operand string) []string {
	if runtime.GOOS != "windows" {
		return []string{operand}
	}
	return pathlist.Expand(dir, operand)
}

func (in *inputs) readPaths(list string) ([]string, error) {
	data, subject, err := in.readList(list, "--files-from")
	if err != nil {
		return nil, err
	}
	paths, err := pathlist.Parse(data, in.nulSeparated)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", subject, err)
	}
	if len(paths) == 0 {
		in.warn(errors.New(subject + ": the list names no files"))
	}
	for i, path := range paths {
		if path == stdio { // in a list, it is a file like any other
			paths[i] = "./-"
		}
	}
	return paths, nil
}

// warnOfUnlisted is for a list from find that leaves out some files but names their
// directory, which brings them back. Options that choose files may be meant to prevent that.
func (in *inputs) warnOfUnlisted(dir string, listed []string) {
	o := in.opts
	if o.NoRecursion || len(o.Exclude) > 0 || o.Gitignore || o.ExcludeCaches || o.OneFileSystem {
		return
	}
	if path := pathlist.FirstUnlisted(dir, listed); path != "" {
		in.warn(fmt.Errorf("%s is not in the list, but is packed with its directory; for just what is listed, give --no-recursion", path))
	}
}

// firstShortened returns a path whose folders the user would likely miss, or "".
// Whoever types a few absolute directories expects their last parts. But the
// output of find is a tree: a list, or files from several folders.
func firstShortened(paths, listed []string) string {
	outsiders := outermost(paths)
	isFile := func(path string) bool {
		info, err := os.Lstat(path)
		return err == nil && !info.IsDir()
	}
	scattered := slices.ContainsFunc(outsiders, func(path string) bool { return filepath.Dir(path) != filepath.Dir(outsiders[0]) })
	fromList := len(outermost(listed)) > 0
	if i := slices.IndexFunc(outsiders, isFile); i >= 0 && (scattered || fromList) {
		return outsiders[i]
	}
	if scattered && fromList {
		return outsiders[0]
	}
	return ""
}

// outermost returns the paths that are absolute or climb, and lie in no other, cleaned.
func outermost(paths []string) []string {
	var outsiders []string
	isGiven := map[string]bool{}
	for _, path := range paths {
		path = filepath.Clean(path)
		if filepath.IsAbs(path) || strings.HasPrefix(filepath.ToSlash(path)+"/", "../") {
			outsiders, isGiven[path] = append(outsiders, path), true
		}
	}
	return slices.DeleteFunc(outsiders, func(path string) bool {
		for dir := filepath.Dir(path); dir != path; path, dir = dir, filepath.Dir(dir) {
			if isGiven[dir] {
				return true
			}
		}
		return false
	})
}
