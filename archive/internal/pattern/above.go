package pattern

import "strings"

// IgnoresOrAbove reports whether the rules leave out name, or a directory above it.
func (r *Rules) IgnoresOrAbove(name string, isDir bool) bool {
	for r != nil && name != "" {
		if r.Ignores(name, isDir) {
			return true
		}
		name, isDir = name[:max(0, strings.LastIndexByte(name, '/'))], true
	}
	return false
}
