package pattern

import "strings"

// IgnoresOrAbove reports whether the rules exclude name or one of its parents. path is
// as for IgnoresPath, or "". It may have more parts than name, and a pattern may match
// any directory in it.
func (r *Rules) IgnoresOrAbove(name, path string, isDir bool) bool {
	for r != nil && (name != "" || path != "") {
		if r.IgnoresPath(name, path, isDir) {
			return true
		}
		name = parent(name)
		path = parent(path)
		isDir = true
	}
	return false
}

func parent(name string) string { return name[:max(0, strings.LastIndexByte(name, '/'))] }
