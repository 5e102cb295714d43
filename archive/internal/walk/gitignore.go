package walk

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/pattern"
)

// ignores is what git would ignore in one directory: the rules of the
// .gitignore files from the top of its repository down, and those
// of the repository itself. A user's global rules are left out, so that the same tree
// gives everyone the same archive. The zero value ignores nothing.
type ignores struct {
	active bool
	rules  *pattern.Rules
	dir    string // from the top of the repository
}

// ignoresAbove gathers the rules that reach a directory from outside it.
func ignoresAbove(path string) (ignores, error) {
	g := ignores{active: true}
	path, err := realPath(path)
	if err != nil {
		return g, err
	}
	var parts []string
	for {
		if _, ok := findRepository(disk.Cwd, path+"/"); ok {
			break
		}
		if filepath.Dir(path) == path {
			return g, nil
		}
		path, parts = filepath.Dir(path), append(parts, filepath.Base(path))
	}
	for _, part := range slices.Backward(parts) {
		g, err = g.load(disk.Cwd, path+"/")
		if err != nil {
			return g, err
		}
		g, path = g.relativeTo(part), filepath.Join(path, part)
	}
	return g, nil
}

// enter adds the rules of a directory, given its children.
func (g ignores) enter(dir disk.Dir, children disk.Children) (ignores, error) {
	if !g.active || !children.Has(".git") && !children.Has(".gitignore") {
		return g, nil
	}
	return g.load(dir, "")
}

// load adds the rules of the directory that prefix leads to from dir. At the top
// of a repository, those from above end.
func (g ignores) load(dir disk.Dir, prefix string) (ignores, error) {
	if repo, ok := findRepository(dir, prefix); ok {
		g = ignores{active: true}
		var err error
		g.rules, err = repo.rules()
		if err != nil {
			return g, err
		}
	}
	// Git treats a .gitignore that is a link as empty.
	text, err := readRules(dir, prefix+".gitignore", false)
	g.rules = g.rules.With(g.dir, pattern.Lines(text))
	return g, err
}

// readRules treats anything but a regular file as empty.
func readRules(dir disk.Dir, name string, follow bool) ([]byte, error) {
	text, err := readRegular(dir, name, follow)
	if err != nil {
		return nil, fmt.Errorf("its rules in %s can't be read: %w", name, err)
	}
	return text, nil
}

func readRegular(dir disk.Dir, name string, follow bool) ([]byte, error) {
	info, err := dir.Stat(name, follow)
	if errors.Is(err, fs.ErrPermission) {
		return nil, err
	}
	if err != nil || !info.Mode.IsRegular() {
		return nil, nil
	}
	f, err := dir.OpenWaiting(context.Background(), name, follow)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return io.ReadAll(io.NewSectionReader(f, 0, info.Size))
}

// below returns the rules for a subdirectory. The repository's own files are
// not for ignoring: "*.pack" or "logs/" would take out part of its history.
func (g ignores) relativeTo(base string) ignores {
	if !g.active || base == ".git" {
		return ignores{}
	}
	g.dir = g.path(base)
	return g
}

func (g ignores) path(base string) string { return strings.TrimPrefix(g.dir+"/"+base, "/") }

func (g ignores) ignores(base string, isDir bool) bool {
	return g.active && base != ".git" && g.rules.Ignores(g.path(base), "", isDir)
}
