package disk

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
)

// CheckWindowsName reports why Windows would refuse a name or, worse, take it
// for another file, a drive, a stream or a device.
func CheckWindowsName(name string) error {
	for part := range strings.SplitSeq(name, "/") {
		if i := strings.IndexFunc(part, func(r rune) bool { return r < ' ' || strings.ContainsRune(`\:*?"<>|`, r) }); i >= 0 {
			return fmt.Errorf("a name can't hold %q on Windows", part[i])
		}
		if strings.HasSuffix(part, ".") || strings.HasSuffix(part, " ") {
			return errors.New("a name can't end in a dot or a space on Windows")
		}
		stem, _, _ := strings.Cut(part, ".")
		stem = strings.ToUpper(strings.TrimRight(stem, " "))
		if isDevice(stem) {
			return fmt.Errorf("%s is reserved for a device on Windows", stem)
		}
	}
	return nil
}

func isDevice(stem string) bool {
	number := []rune(stem[min(3, len(stem)):])
	isPort := (strings.HasPrefix(stem, "COM") || strings.HasPrefix(stem, "LPT")) && len(number) == 1 && strings.ContainsRune("0123456789¹²³", number[0])
	return isPort || slices.Contains([]string{"CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"}, stem)
}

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
