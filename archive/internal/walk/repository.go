package walk

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/pattern"
)

// repository is where git keeps the settings of a checkout, as gitrepository-layout(5)
// describes it. Its paths are absolute or start from dir, and end in a slash unless empty.
type repository struct {
	dir    disk.Dir
	top    string // the checkout
	own    string // what .git is, or names if it is a file
	common string // what the worktrees of one repository share
}

// findRepository reports whether top is that of a checkout. A .git that git
// would not accept, such as an empty one, makes none.
func findRepository(dir disk.Dir, top string) (repository, bool) {
	r := repository{dir: dir, top: top, own: top + ".git/"}
	info, err := dir.Stat(top+".git", true)
	if err != nil {
		return r, false
	}
	if !info.Mode.IsDir() {
		target, ok := strings.CutPrefix(r.line(top+".git"), "gitdir: ")
		if !ok {
			return r, false
		}
		r.own = from(top, target) + "/"
	}
	r.common = r.own
	if target := r.line(r.own + "commondir"); target != "" {
		r.common = from(r.own, target) + "/"
	}
	for _, needed := range []string{r.own + "HEAD", r.common + "objects", r.common + "refs"} {
		// What can't be read is assumed to exist, so that the failure to read its rules is reported.
		if _, err := dir.Stat(needed, false); err != nil && !errors.Is(err, fs.ErrPermission) {
			return r, false
		}
	}
	return r, true
}

// line returns the content of a file of one line, or "".
func (r repository) line(name string) string {
	text, _ := readRegular(r.dir, name, true)
	return strings.TrimRight(string(text), "\r\n")
}

// from returns the path that a file in dir means.
func from(dir, path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return dir + path
}

// expandHome is for the paths in a configuration.
func expandHome(path string) string {
	if rest, ok := strings.CutPrefix(path, "~/"); ok {
		if home, err := os.UserHomeDir(); err == nil {
			return filepath.Join(home, rest)
		}
	}
	return path
}

// rules returns those that hold in the whole checkout, beside its .gitignore files.
func (r repository) rules() (*pattern.Rules, error) {
	config := map[string]string{}
	filesLeft := 32 // includes may loop
	err := r.readConfig(config, r.common+"config", &filesLeft)
	if err == nil && isTrue(config["extensions.worktreeconfig"]) {
		err = r.readConfig(config, r.own+"config.worktree", &filesLeft)
	}
	if err != nil {
		return nil, err
	}

	var rules *pattern.Rules
	if isTrue(config["core.ignorecase"]) {
		rules = pattern.IgnoringCase()
	}
	files := []string{r.common + "info/exclude"}
	if path := config["core.excludesfile"]; path != "" {
		files = []string{from(r.top, expandHome(path)), files[0]}
	}
	for _, name := range files {
		text, err := readRules(r.dir, name, true)
		if err != nil {
			return rules, err
		}
		rules = rules.With("", pattern.Lines(text))
	}
	return rules, nil
}

func (r repository) readConfig(config map[string]string, name string, filesLeft *int) error {
	*filesLeft--
	text, err := readRules(r.dir, name, true)
	if err != nil {
		return err
	}
	for key, value := range settings(text) {
		config[key] = value
		if key == "include.path" && *filesLeft > 0 {
			dir, _ := filepath.Split(name)
			if err := r.readConfig(config, from(dir, expandHome(value)), filesLeft); err != nil {
				return err
			}
		}
	}
	return nil
}
