package main

import (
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
// each with the directory of the -C that applies to it.
type inputs struct {
	*app
	opts         *archive.PackOptions
	pathOptions  []pathOption // each -C and -T, in order
	nulSeparated bool
}

// pathOption is a -C or a -T.
type pathOption struct{ dir, list string }

// walkFlags returns the options that choose which files are read.
func (in *inputs) walkFlags() []cli.Flag {
	return slices.Concat(
		[]cli.Flag{&cli.GenericFlag{Name: "directory", Aliases: []string{"C"}, Usage: "read the paths from DIR; if repeated, each holds for the paths after it",
			Value: cmdline.NonEmpty("DIR", func(dir string) error { return in.addPathOption(pathOption{dir: dir}) })}},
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

// listFlags returns the options that read paths from a list.
func (in *inputs) listFlags() []cli.Flag {
	return []cli.Flag{
		&cli.GenericFlag{Name: "files-from", Aliases: []string{"T"}, Usage: "also pack the paths that FILE, or -, lists one to a line",
			Value: cmdline.NonEmpty("FILE", func(list string) error { return in.addPathOption(pathOption{list: list}) })},
		&cli.BoolFlag{Name: "null", Aliases: []string{"0"}, Usage: "the list has a NUL byte after each path", Destination: &in.nulSeparated},
	}
}

func (in *inputs) addPathOption(m pathOption) error {
	in.pathOptions = append(in.pathOptions, m)
	return nil
}

func (in *inputs) hasList() bool {
	return slices.ContainsFunc(in.pathOptions, func(m pathOption) bool { return m.list != "" })
}

// pathSource is an operand or a list, with the directory that its paths are relative to.
type pathSource struct{ dir, operand, list string }

// pathSources returns the operands from index first on, and the lists, in command-line order.
func (in *inputs) pathSources(c *cli.Context, first int) []pathSource {
	operands := c.Args().Slice()
	var all []pathSource
	var dirs []string
	dir := ""
	next := first
	takeOperands := func(end int) {
		for ; next < end; next++ {
			all = append(all, pathSource{dir: dir, operand: operands[next]})
		}
	}
	for i, operandsBefore := range cmdline.OperandsBefore(c, "directory", "files-from") {
		takeOperands(operandsBefore)
		if m := in.pathOptions[i]; m.list != "" {
			all = append(all, pathSource{dir: dir, list: m.list})
		} else {
			dir = m.dir
			dirs = append(dirs, m.dir)
		}
	}
	takeOperands(len(operands))

	// Options work in any position, so a single -C applies to the paths before it too.
	if len(dirs) == 1 || !slices.ContainsFunc(all, func(s pathSource) bool { return s.dir != "" }) {
		for i := range all {
			all[i].dir = dir
		}
	}
	for _, dir := range dirs {
		if !slices.ContainsFunc(all, func(s pathSource) bool { return s.dir == dir }) {
			in.warn(fmt.Errorf("-C %s holds for no path: each -C is for the paths up to the next, and starts from the current directory", dir))
		}
	}
	return all
}

// gather returns the paths, and sets their directories in the options.
// The operands before index first are not paths.
func (in *inputs) gather(c *cli.Context, first int) ([]string, error) {
	if slices.Contains(c.Args().Slice()[first:], stdio) {
		if err := in.reserveStdin("a file to pack"); err != nil {
			return nil, err
		}
	}
	var paths, dirs, listed []string
	for _, s := range in.pathSources(c, first) {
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
		paths = append(paths, more...)
		dirs = append(dirs, slices.Repeat([]string{s.dir}, len(more))...)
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
	paths, err := in.readNames(list, in.nulSeparated)
	for i, path := range paths {
		if path == stdio { // in a list, it is a file like any other
			paths[i] = "./-"
		}
	}
	return paths, err
}

// warnOfUnlisted warns if a list from find omits a file but names its directory, so that
// the file is packed anyway. It stays silent if an option may be there to exclude the file.
func (in *inputs) warnOfUnlisted(dir string, listed []string) {
	o := in.opts
	if o.NoRecursion || len(o.Exclude) > 0 || o.Gitignore || o.ExcludeCaches || o.OneFileSystem {
		return
	}
	if path := pathlist.FirstUnlisted(dir, listed); path != "" {
		in.warn(fmt.Errorf("%s is not in the list, but is packed with its directory; for just what is listed, give --no-recursion", path))
	}
}

// firstShortened returns a path that loses its parent directories although the user
// likely wants them, or "". A few absolute directories are meant to be stored under their
// last parts. A list, or files from several directories, likely comes from find and is not.
func firstShortened(paths, listed []string) string {
	external := outermost(paths)
	isFile := func(path string) bool {
		info, err := os.Lstat(path)
		return err == nil && !info.IsDir()
	}
	scattered := slices.ContainsFunc(external, func(path string) bool { return filepath.Dir(path) != filepath.Dir(external[0]) })
	fromList := len(outermost(listed)) > 0
	if i := slices.IndexFunc(external, isFile); i >= 0 && (scattered || fromList) {
		return external[i]
	}
	if scattered && fromList {
		return external[0]
	}
	return ""
}

// outermost returns the cleaned paths that are absolute or start with "..", except for
// those inside another of them.
func outermost(paths []string) []string {
	var external []string
	isGiven := map[string]bool{}
	for _, path := range paths {
		path = filepath.Clean(path)
		if filepath.IsAbs(path) || strings.HasPrefix(filepath.ToSlash(path)+"/", "../") {
			external = append(external, path)
			isGiven[path] = true
		}
	}
	return slices.DeleteFunc(external, func(path string) bool {
		for dir := filepath.Dir(path); dir != path; path, dir = dir, filepath.Dir(dir) {
			if isGiven[dir] {
				return true
			}
		}
		return false
	})
}
