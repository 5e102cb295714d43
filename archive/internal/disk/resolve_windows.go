package disk

import (
	"path/filepath"
	"strings"

	"golang.org/x/sys/windows"
)

// resolve returns a path without links to the same file. EvalSymlinks would leave
// junctions in it, and a loop through one would never be noticed.
func resolve(path string) (string, error) {
	if final, err := finalPath(path); err == nil {
		return final, nil
	}
	return filepath.EvalSymlinks(path) // some drives lack the call, and these errors are clearer
}

func finalPath(path string) (string, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	const shareAll = windows.FILE_SHARE_READ | windows.FILE_SHARE_WRITE | windows.FILE_SHARE_DELETE
	if len(filepath.VolumeName(path)) == len("C:") {
		path = `\\?\` + path // lifts the limit on its length
	}
	name, err := windows.UTF16PtrFromString(path)
	if err != nil {
		return "", err
	}
	handle, err := windows.CreateFile(name, 0, shareAll, nil, windows.OPEN_EXISTING, windows.FILE_FLAG_BACKUP_SEMANTICS, 0)
	if err != nil {
		return "", err
	}
	defer windows.CloseHandle(handle) //nolint:errcheck // nothing was written
	for buffer := make([]uint16, windows.MAX_PATH); ; {
		length, err := windows.GetFinalPathNameByHandle(handle, &buffer[0], uint32(len(buffer)), 0)
		if err != nil {
			return "", err
		}
		if int(length) >= len(buffer) {
			buffer = make([]uint16, length+1)
			continue
		}
		final := windows.UTF16ToString(buffer)
		if share, ok := strings.CutPrefix(final, `\\?\UNC\`); ok {
			return `\\` + share, nil
		}
		return strings.TrimPrefix(final, `\\?\`), nil
	}
}
