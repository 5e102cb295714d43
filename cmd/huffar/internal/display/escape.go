// Package display turns names and numbers into text for people and for JSON.
// Its functions append to a buffer, since a listing may have millions of rows.
package display

import (
	"encoding/base64"
	"unicode/utf8"
)

const hexDigits = "0123456789abcdef"

// isControl reports whether a terminal may act on r instead of showing it: the
// C0 and C1 controls, and those that break lines or reverse the text after them.
func isControl(r rune) bool {
	return r < 0x20 || 0x7f <= r && r < 0xa0 || 0x2028 <= r && r <= 0x202e || 0x2066 <= r && r <= 0x2069
}

// plainPrefix returns the length of the printable ASCII that s starts with,
// stopping also at a quote or a backslash.
func plainPrefix(s string) int {
	i := 0
	for i+4 <= len(s) && special[s[i]]|special[s[i+1]]|special[s[i+2]]|special[s[i+3]] == 0 {
		i += 4
	}
	for i < len(s) && special[s[i]] == 0 {
		i++
	}
	return i
}

// special is 1 for each byte that ends a plain prefix.
var special = func() (table [256]uint8) {
	for c := range table {
		if c < ' ' || c > '~' || c == '"' || c == '\\' {
			table[c] = 1
		}
	}
	return table
}()

// Escape returns s with control characters and bytes that are not UTF-8 spelled
// out as \n, \t, \r, \x1b or \u009b.
func Escape(s string) string { return string(AppendEscaped(nil, s)) }

// AppendEscaped appends Escape(s).
func AppendEscaped(b []byte, s string) []byte {
	for {
		n := plainPrefix(s)
		b = append(b, s[:n]...)
		s = s[n:]
		if s == "" {
			return b
		}
		r, n := utf8.DecodeRuneInString(s)
		switch {
		case r == '\n':
			b = append(b, `\n`...)
		case r == '\t':
			b = append(b, `\t`...)
		case r == '\r':
			b = append(b, `\r`...)
		case n == 1 && (r == utf8.RuneError || isControl(r)):
			b = AppendHex(append(b, `\x`...), uint32(s[0]), 2)
		case isControl(r):
			b = AppendHex(append(b, `\u`...), uint32(r), 4)
		default:
			b = append(b, s[:n]...)
		}
		s = s[n:]
	}
}

// AppendJSONString appends s as a JSON string that is safe on a terminal. Bytes
// that are not UTF-8 become U+FFFD.
func AppendJSONString(b []byte, s string) []byte {
	b = append(b, '"')
	for {
		n := plainPrefix(s)
		b = append(b, s[:n]...)
		s = s[n:]
		if s == "" {
			return append(b, '"')
		}
		r, n := utf8.DecodeRuneInString(s)
		switch {
		case r == '"' || r == '\\':
			b = append(b, '\\', s[0])
		case r == utf8.RuneError || isControl(r):
			b = AppendHex(append(b, `\u`...), uint32(r), 4)
		default:
			b = append(b, s[:n]...)
		}
		s = s[n:]
	}
}

// AppendJSONName appends the member "key":s of a JSON object. If s is not UTF-8,
// a member key_base64 follows with its exact bytes.
func AppendJSONName(b []byte, key, s string) []byte {
	b = append(append(append(b, '"'), key...), `":`...)
	b = AppendJSONString(b, s)
	if utf8.ValidString(s) {
		return b
	}
	b = append(append(append(b, `,"`...), key...), `_base64":"`...)
	return append(base64.StdEncoding.AppendEncode(b, []byte(s)), '"')
}

// Byte names one byte value: 'a', '\n' or 0xff.
func Byte(c byte) string {
	if c >= ' ' && c <= '~' || c == '\n' || c == '\t' || c == '\r' {
		return "'" + Escape(string(rune(c))) + "'"
	}
	return string(AppendHex([]byte("0x"), uint32(c), 2))
}
