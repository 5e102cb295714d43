package pathlist

import (
	"os"
	"path/filepath"
	"strings"
)

// Expand returns the paths that a path with * or ? stands for, since
// shells on Windows leave that to the program. Capital and small letters are the
// same, "*.*" is every name, and [ is an ordinary character. A relative path starts
// from dir. A path that matches nothing is returned as it is, to be reported.
func Expand(dir, path string) []string {
	volume := filepath.VolumeName(path) // which may be \\?\C:
	if !strings.ContainsAny(path[len(volume):], "*?") {
		return []string{path}
	}
	if volume != "" || os.IsPathSeparator(path[0]) {
		dir = ""
	}
	found := []string{volume}
	for part := range strings.SplitAfterSeq(filepath.ToSlash(path[len(volume):]), "/") {
		var next []string
		for _, start := range found {
			next = append(next, expandPart(dir, start, part)...)
		}
		found = next
	}
	var existing []string
	for _, path := range found {
		if _, err := os.Lstat(filepath.Join(dir, path)); !os.IsNotExist(err) {
			existing = append(existing, filepath.FromSlash(path))
		}
	}
	if len(existing) == 0 {
		return []string{path}
	}
	return existing
}

// expandPart adds to start each name that part, which may end in a slash, stands for.
func expandPart(dir, start, part string) (paths []string) {
	if !strings.ContainsAny(part, "*?") {
		return []string{start + part}
	}
	glob, wantsDir := strings.CutSuffix(strings.ToLower(strings.ReplaceAll(part, "[", "[[]")), "/")
	if glob == "*.*" {
		glob = "*"
	}
	parent := filepath.Join(dir, start+".")
	children, err := os.ReadDir(parent)
	if os.IsPermission(err) {
		return []string{start + part} // so that packing reports the error
	}
	for _, child := range children {
		if matched, _ := filepath.Match(glob, strings.ToLower(child.Name())); !matched {
			continue
		}
		if !wantsDir {
			paths = append(paths, start+child.Name())
		} else if info, err := os.Stat(filepath.Join(parent, child.Name())); err == nil && info.IsDir() {
			paths = append(paths, start+child.Name()+"/")
		}
	}
	return paths
}
