// Package pathlist reads lists of paths, as editors and shells on any system save them.
package pathlist

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

var errNUL = errors.New("the list holds NUL bytes; give -0 if they separate its names, or else save it as UTF-8")

// Parse returns the paths in a list that has one on each line, or, with
// nulSeparated, a NUL byte after each. Empty items are dropped. Spaces are kept,
// and so are bytes that are not UTF-8, since names may hold both.
func Parse(data []byte, nulSeparated bool) ([]string, error) {
	if nulSeparated {
		return slices.DeleteFunc(strings.Split(string(data), "\x00"), func(s string) bool { return s == "" }), nil
	}
	text, err := decode(data)
	if err != nil {
		return nil, err
	}
	if strings.Contains(text, "\x00") {
		return nil, errNUL
	}
	lineEnd := "\n"
	if !strings.Contains(text, lineEnd) {
		lineEnd = "\r"
	}
	var paths []string
	for line := range strings.SplitSeq(text, lineEnd) {
		// Lists that were joined together have a byte-order mark at each seam.
		line = strings.TrimLeft(strings.TrimRight(line, "\r"), "\ufeff")
		if strings.Trim(line, " \t\x1a") != "" { // 0x1a ends a DOS text file
			paths = append(paths, line)
		}
	}
	return paths, nil
}

// Patterns returns the patterns in a list that has one on each line. A line that
// starts with "# " is a comment, but "#*#" is a pattern. One with spaces around it
// counts both with and without them, since a pattern that misses is not noticed.
func Patterns(data []byte) ([]string, error) {
	lines, err := Parse(data, false)
	if errors.Is(err, errNUL) {
		return nil, errors.New("the list holds NUL bytes; save it as UTF-8, with a pattern on each line")
	}
	var patterns []string
	for _, line := range lines {
		trimmed := strings.TrimSpace(line)
		if words := strings.Fields(trimmed); len(words) == 0 || strings.Trim(words[0], "#") == "" {
			continue
		}
		patterns = append(patterns, line)
		if trimmed != line && !strings.HasSuffix(trimmed, `\`) {
			patterns = append(patterns, trimmed)
		}
	}
	return patterns, err
}

// Doubt returns what may be wrong with the list, given a path from it that does
// not exist, or "". Each of these is lawful in a name, so Parse cannot mend it.
func Doubt(path string) string {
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

// decode converts UTF-16 to UTF-8, and returns anything else as it is.
func decode(data []byte) (string, error) {
	order := utf16Order(data)
	if order == nil {
		return string(data), nil
	}
	if len(data)%2 != 0 {
		return "", errors.New("the list is UTF-16, but ends in the middle of a character")
	}
	units := make([]uint16, len(data)/2)
	for i := range units {
		units[i] = order.Uint16(data[2*i:])
	}
	return string(utf16.Decode(units)), nil
}

// utf16Order recognises UTF-16 by its byte-order mark. Without one, it goes by
// a two-byte line feed together with NUL bytes on that side of most characters,
// which a NUL-separated list of real names does not have.
func utf16Order(data []byte) binary.ByteOrder {
	switch {
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}):
		return binary.LittleEndian
	case bytes.HasPrefix(data, []byte{0xfe, 0xff}):
		return binary.BigEndian
	}
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		narrow, lineFeed := 0, false
		for i := 0; i+1 < len(data); i += 2 {
			if unit := order.Uint16(data[i:]); unit < 0x100 {
				narrow++
				lineFeed = lineFeed || unit == '\n'
			}
		}
		if lineFeed && narrow > len(data)/4 {
			return order
		}
	}
	return nil
}
