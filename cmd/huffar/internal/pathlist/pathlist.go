// Package pathlist reads lists of paths, as editors and shells on any system save them.
package pathlist

import (
	"errors"
	"path"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/huffar/huffar/cmd/huffar/internal/keyfile"
	"github.com/huffar/huffar/internal/usertext"
)

var errNUL = errors.New("the list holds NUL bytes; give -0 if they separate its names, or else save it as UTF-8")

// Parse returns the paths in a list that has one on each line, or, with
// nulSeparated, a NUL byte after each. Empty items are dropped. Spaces are kept,
// and so are bytes that are not UTF-8, since names may hold both.
func Parse(data []byte, nulSeparated bool) ([]string, error) {
	if nulSeparated {
		return slices.DeleteFunc(strings.Split(string(data), "\x00"), func(s string) bool { return s == "" }), nil
	}
	lines, err := usertext.Lines(data)
	if err != nil {
		return nil, err
	}
	var paths []string
	for _, line := range lines {
		switch {
		case strings.Contains(line, "\x00"):
			return nil, errNUL
		case strings.Trim(line, " \t\x1a") != "":
			paths = append(paths, line)
		}
	}
	if len(paths) > 0 && keyfile.IsPrivate(strings.Join(paths[:min(len(paths), 5)], "\n")) { // messages would quote it
		return nil, errors.New("it is a private key, and no list")
	}
	return paths, nil
}

// Patterns returns the patterns in a list that has one on each line. A line that
// starts with "# " is a comment, and so is a malformed pattern that starts with "#";
// "#*#" is a pattern. A line with spaces around it counts both with and without them, since a pattern that misses is not noticed.
func Patterns(data []byte) ([]string, error) {
	lines, err := Parse(data, false)
	if errors.Is(err, errNUL) {
		return nil, errors.New("the list holds NUL bytes; save it as UTF-8, with a pattern on each line")
	}
	var patterns []string
	for _, line := range lines {
		trimmed := strings.TrimSpace(line)
		if words := strings.Fields(trimmed); len(words) == 0 || strings.Trim(words[0], "#") == "" || trimmed[0] == '#' && isMalformed(trimmed) {
			continue
		}
		patterns = append(patterns, line)
		if trimmed != line && !strings.HasSuffix(trimmed, `\`) {
			patterns = append(patterns, trimmed)
		}
	}
	return patterns, err
}

func isMalformed(pattern string) bool {
	_, err := path.Match(pattern, "")
	return err != nil || strings.Contains(pattern, "[:")
}

// AdviceFor returns advice for a listed path that does not exist, or "". Each of these
// oddities is valid in a name, so Parse cannot correct it.
func AdviceFor(path string) string {
	switch {
	case strings.Contains(path, "\n"):
		return "that path holds a line end; if the list has one path on each line, leave out -0"
	case strings.TrimSpace(path) != path:
		return "that path starts or ends with a space, which counts as part of it; remove it from the list"
	case !utf8.ValidString(path):
		return "that path is not UTF-8; if the list is in a code page, save it as UTF-8"
	}
	return ""
}
