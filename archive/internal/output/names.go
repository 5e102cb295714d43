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

// freePath returns where to write for a name that leads to nothing. That is the
// name itself, unless it is a dangling link, which stays and is written through.
func freePath(name string, force bool) (string, error) {
	const maxLinks = 40 // as in Linux
	for range maxLinks {
		target, err := os.Readlink(name)
		switch {
		case err != nil:
			return name, nil
		case !force:
			return "", fs.ErrExist
		case !filepath.IsAbs(target):
			dir, _ := filepath.Split(name) // not cleaned, since "link/.." is not "."
			target = dir + target
		}
		name = target
	}
	return "", errors.New("too many levels of symbolic links")
}

// renameBeside gives temp a free name like that of path, with the same extension:
// a.partial.hfr, or else a.partial-2.hfr and so on.
func renameBeside(temp, path string) (string, error) {
	const longestStem = 200 // leaves room in a name of 255 bytes
	dir, base := filepath.Split(path)
	stem := strings.TrimSuffix(strings.TrimSuffix(base, filepath.Ext(base)), ".tar")
	extension := base[len(stem):]
	if len(stem) > longestStem {
		stem = strings.ToValidUTF8(stem[:longestStem], "")
	}
	for number := 1; ; number++ {
		mark := ".partial"
		if number > 1 {
			mark += "-" + strconv.Itoa(number)
		}
		name := dir + stem + mark + extension
		if err := disk.Cwd.Rename(temp, name, false); !errors.Is(err, fs.ErrExist) {
			return name, err
		}
	}
}
