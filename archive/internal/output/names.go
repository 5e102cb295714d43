package output

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/huffar/huffar/archive/internal/disk"
)

const maxLinks = 40 // as in Linux

// followLink returns the path that a symbolic link leads to, in one step.
func followLink(path string) (target string, isLink bool) {
	target, err := os.Readlink(path)
	if !filepath.IsAbs(target) {
		dir, _ := filepath.Split(path) // not cleaned, since "link/.." is not "."
		target = dir + target
	}
	return target, err == nil
}

// shorten leaves room for a suffix in a name of 255 bytes.
func shorten(name string) string {
	const longest = 230
	if len(name) > longest {
		return strings.ToValidUTF8(name[:longest], "")
	}
	return name
}

// freePath returns where to write for a name that leads to nothing. That is the
// name itself, unless it is a dangling link, which stays and is written through.
func freePath(name string, force bool) (string, error) {
	for range maxLinks {
		target, isLink := followLink(name)
		switch {
		case !isLink:
			return name, nil
		case !force:
			return "", fs.ErrExist
		}
		name = target
	}
	return "", errors.New("too many levels of symbolic links")
}

// renameBeside gives temp a free name like that of path, with the same extension:
// a.partial.hfr, or else a.partial-2.hfr and so on.
func renameBeside(temp, path string) (string, error) {
	dir, base := filepath.Split(path)
	stem := strings.TrimSuffix(strings.TrimSuffix(base, filepath.Ext(base)), ".tar")
	extension := base[len(stem):]
	for number := 1; ; number++ {
		mark := ".partial"
		if number > 1 {
			mark += "-" + strconv.Itoa(number)
		}
		name := dir + shorten(stem) + mark + extension
		if err := disk.Cwd.Rename(temp, name, false); !errors.Is(err, fs.ErrExist) {
			return name, err
		}
	}
}
