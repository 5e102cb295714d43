package pathlist

import (
	"os"
	"path/filepath"
)

// FirstUnlisted returns a file that the paths lack though they name its directory,
// or "". Relative paths start from dir. It looks only if some path has its parent
// among them, as in the output of find; other lists mean their directories whole.
func FirstUnlisted(dir string, paths []string) string {
	listed := make(map[string]bool, len(paths))
	for _, path := range paths {
		listed[filepath.Clean(path)] = true
	}
	nests := false
	for path := range listed {
		nests = nests || filepath.Dir(path) != path && listed[filepath.Dir(path)]
	}
	if !nests {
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
		children, _ := os.ReadDir(onDisk) // packing tells of a failure
		for _, child := range children {
			if name := filepath.Join(path, child.Name()); !listed[name] {
				return name
			}
		}
	}
	return ""
}
