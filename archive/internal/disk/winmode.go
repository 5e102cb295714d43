package disk

import "io/fs"

// windowsMode returns the mode to store for one that package os gives on Windows.
// That calls every reparse point but a symbolic link irregular. Of those, a
// junction is a link; the others, such as what OneDrive manages, read as the
// plain files and directories that they stand for.
func windowsMode(mode fs.FileMode, isLink bool) fs.FileMode {
	if isLink || mode&fs.ModeSymlink != 0 {
		return fs.ModeSymlink | fs.ModePerm
	}
	return mode &^ fs.ModeIrregular &^ 0o022
}
