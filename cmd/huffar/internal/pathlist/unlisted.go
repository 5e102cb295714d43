package pathlist

import (
	"os"
	"path/filepath"
)

// FirstUnlisted returns a file that the paths lack though they name its directory,
// or "". Relative paths start from dir. It checks only a list that has both
// some path and its parent, as find prints them. In other lists, a directory means all of it.
func FirstUnlisted(dir string, paths []string) string {
	listed := make(map[string]bool, len(paths))
	for _, path := range paths {
		listed[filepath.Clean(path)] = true
	}
	hasNested := false
	for path := range listed {
		hasNested = hasNested || filepath.Dir(path) != path && listed[filepath.Dir(path)]
	}
	if !hasNested {
		return ""
	}
	for _, path := range paths {
		onDisk := path
		if !filepath.IsAbs(path) {
			onDisk = filepath.Join(dir, path)
		}
		if info, err := os.Lstat(onDisk); err != nil || !info.IsDir() {
			continue
		}
		children, _ := os.ReadDir(onDisk) // packing reports a failure
		for _, child := range children {
			if name := filepath.Join(path, child.Name()); !listed[name] {
				return name
			}
		}
	}
	return ""
}
