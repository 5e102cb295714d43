package walk

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/pattern"
)

// ignores is what git would ignore in one directory: the rules of the
// .gitignore files from the top of its repository down, and of
// .git/info/exclude. A user's global rules are left out, so that the same tree
// gives everyone the same archive. The zero value ignores nothing.
type ignores struct {
	active bool
	rules  *pattern.Rules
	dir    string // from the top of the repository
}

// ignoresAbove gathers the rules that reach a directory from outside it.
func ignoresAbove(path string) (ignores, error) {
	g := ignores{active: true}
	path, err := filepath.Abs(path)
	if err == nil {
		path, err = filepath.EvalSymlinks(path)
	}
	if err != nil {
		return g, err
	}
	var parts []string
	for !exists(filepath.Join(path, ".git")) {
		if filepath.Dir(path) == path {
			return g, nil
		}
		path, parts = filepath.Dir(path), append(parts, filepath.Base(path))
	}
	for _, part := range slices.Backward(parts) {
		if g, err = g.load(disk.Cwd, path+"/", g.dir == ""); err != nil {
			return g, err
		}
		g, path = g.below(part), filepath.Join(path, part)
	}
	return g, nil
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// enter adds the rules of a directory, given its sorted children.
func (g ignores) enter(dir disk.Dir, children []disk.Child) (ignores, error) {
	has := func(name string) bool {
		_, found := slices.BinarySearchFunc(children, disk.Child{Name: name}, disk.CompareChildren)
		return found
	}
	if !g.active || !has(".git") && !has(".gitignore") {
		return g, nil
	}
	return g.load(dir, "", has(".git"))
}

func (g ignores) load(dir disk.Dir, prefix string, isTop bool) (ignores, error) {
	files := []string{".gitignore"}
	if isTop {
		g, files = ignores{active: true}, []string{".git/info/exclude", ".gitignore"}
	}
	for _, name := range files {
		text, err := readRegular(dir, prefix+name)
		if err != nil {
			return g, fmt.Errorf("its rules in %s can't be read: %w", prefix+name, err)
		}
		g.rules = g.rules.With(g.dir, pattern.Lines(text))
	}
	return g, nil
}

// readRegular takes anything but a regular file for empty, as git does a link.
func readRegular(dir disk.Dir, name string) ([]byte, error) {
	info, err := dir.Stat(name, false)
	if errors.Is(err, fs.ErrPermission) {
		return nil, err
	}
	if err != nil || !info.Mode.IsRegular() {
		return nil, nil
	}
	f, err := dir.Open(name, false)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return io.ReadAll(io.NewSectionReader(f, 0, info.Size))
}

// below returns the rules for a subdirectory. The repository's own files are
// not for ignoring: "*.pack" or "logs/" would take out part of its history.
func (g ignores) below(base string) ignores {
	if !g.active || base == ".git" {
		return ignores{}
	}
	g.dir = g.path(base)
	return g
}

func (g ignores) path(base string) string { return strings.TrimPrefix(g.dir+"/"+base, "/") }

func (g ignores) ignores(base string, isDir bool) bool {
	return g.active && base != ".git" && g.rules.Ignores(g.path(base), isDir)
}
