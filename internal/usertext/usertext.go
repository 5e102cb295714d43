// Package usertext reads what users type and save: lists, patterns, keys and
// passphrases, as the editors and shells of any system leave them.
package usertext

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
	"strings"
	"unicode/utf16"

	"golang.org/x/text/unicode/norm"
)

// Lines returns the lines of a file in UTF-8, without line ends and byte-order
// marks. The file may be in UTF-16 or UTF-32, and lines may end in LF, CRLF or CR.
// Bytes of any other encoding are kept as they are. There is at least one line.
func Lines(file []byte) ([]string, error) {
	text, err := decode(file)
	if err != nil {
		return nil, err
	}
	text = strings.TrimSuffix(text, "\x1a") // ends a DOS text file
	lineEnd := "\n"
	if !strings.Contains(text, lineEnd) {
		lineEnd = "\r"
	}
	lines := strings.Split(text, lineEnd)
	for i, line := range lines {
		// Files that were joined together have a byte-order mark at each seam.
		lines[i] = strings.TrimLeft(strings.TrimRight(line, "\r"), "\ufeff")
	}
	return lines, nil
}

// Spellings returns each text, and then its Unicode normal forms, without
// repeats or empty strings. Systems differ in which form a keyboard gives.
func Spellings(texts ...string) []string {
	var all []string
	for _, text := range texts {
		for _, s := range []string{text, norm.NFC.String(text), norm.NFD.String(text), norm.NFKC.String(text), norm.NFKD.String(text)} {
			if s != "" && !slices.Contains(all, s) {
				all = append(all, s)
			}
		}
	}
	return all
}

// decode converts UTF-16 and UTF-32 to UTF-8, and returns anything else as it is.
func decode(file []byte) (string, error) {
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if len(file) >= 4 && len(file)%4 == 0 && order.Uint32(file) == '\ufeff' {
			runes := make([]rune, len(file)/4)
			for i := range runes {
				runes[i] = rune(order.Uint32(file[4*i:]))
			}
			return string(runes), nil
		}
	}
	order := utf16Order(file)
	if order == nil {
		return string(file), nil
	}
	if len(file)%2 != 0 {
		return "", errors.New("it is UTF-16, but ends in the middle of a character")
	}
	units := make([]uint16, len(file)/2)
	for i := range units {
		units[i] = order.Uint16(file[2*i:])
	}
	return string(utf16.Decode(units)), nil
}

// utf16Order recognises UTF-16 by its byte-order mark, or else by a NUL byte on the
// same side of most characters. A NUL-separated list of a few one-letter names
// looks like that too, so a short file also needs a two-byte line feed.
func utf16Order(file []byte) binary.ByteOrder {
	const shortFile = 8
	switch {
	case bytes.HasPrefix(file, []byte{0xff, 0xfe}):
		return binary.LittleEndian
	case bytes.HasPrefix(file, []byte{0xfe, 0xff}):
		return binary.BigEndian
	}
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		narrow := 0
		lineFeed := false
		for i := 0; i+1 < len(file); i += 2 {
			if unit := order.Uint16(file[i:]); unit > 0 && unit < 0x100 {
				narrow++
				lineFeed = lineFeed || unit == '\n'
			}
		}
		if narrow > len(file)/4 && (lineFeed || len(file) > shortFile) {
			return order
		}
	}
	return nil
}
