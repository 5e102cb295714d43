package pattern

import "strings"

// IgnoresOrAbove reports whether the rules leave out name, or a directory above it.
// path is as for IgnoresPath, or "". It may be the longer one: a list from find has
// each file's whole path, and a pattern may spell out any directory in that.
func (r *Rules) IgnoresOrAbove(name, path string, isDir bool) bool {
	for r != nil && (name != "" || path != "") {
		if r.IgnoresPath(name, path, isDir) {
			return true
		}
		name, path, isDir = parent(name), parent(path), true
	}
	return false
}

func parent(name string) string { return name[:max(0, strings.LastIndexByte(name, '/'))] }
