package pattern

import (
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// IsASCII reports whether s has only one spelling in Unicode.
func IsASCII(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r >= utf8.RuneSelf })
}

// Composed returns s with its accents joined to their letters. Keyboards give
// "é" as one character and macOS has stored it as two, and both look the same.
func Composed(s string) string { return norm.NFC.String(s) }

// HasOtherSpellings reports whether s has accents, composed or not.
func HasOtherSpellings(s string) bool {
	return !norm.NFC.IsNormalString(s) || !norm.NFD.IsNormalString(s)
}

// addComposed makes g, which was compiled from pattern, match accents whether they are composed or not.
func (g *glob) addComposed(pattern string) {
	if !IsASCII(pattern) {
		g.composed, _ = compile(Composed(pattern), g.next) // nil if it is malformed; g still matches
	}
}
