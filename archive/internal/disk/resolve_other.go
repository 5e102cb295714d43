//go:build !windows && (!(linux || darwin) || portabledisk)

package disk

import "path/filepath"

// resolve returns a path without links to the same file.
func resolve(path string) (string, error) { return filepath.EvalSymlinks(path) }
