// Package pattern matches entry names against globs and gitignore rules, and
// finds the name that a mistyped one was meant to be. Names are arbitrary
// bytes, separated by slashes.
package pattern

import (
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// IsGlob reports whether s holds a wildcard.
func IsGlob(s string) bool { return strings.ContainsAny(s, "*?[") }

// Glob returns a test of whole names. The wildcards *, ? and [] stay within
// one part of a name; ** as a part of its own spans any number of them. A
// backslash quotes the next character. A malformed pattern matches nothing.
func Glob(pattern string) func(name string) bool {
	g, err := compile(pattern, byCharacter)
	if err != nil {
		return func(string) bool { return false }
	}
	g.addComposed(pattern)
	return g.match
}

// A unit returns the byte or character at the start of a non-empty string: what ? matches.
type unit func(s string) (r rune, size int)

// byByte is the unit of .gitignore files.
func byByte(s string) (rune, int) { return rune(s[0]), 1 }

// byCharacter is the unit of typed patterns. Bytes that aren't UTF-8 stay distinct from
// each other and from every character.
func byCharacter(s string) (rune, int) {
	r, size := utf8.DecodeRuneInString(s)
	if r == utf8.RuneError && size == 1 {
		r = utf8.MaxRune + rune(s[0])
	}
	return r, size
}

// A glob is a compiled pattern. Matching backtracks only to the latest * or **, which
// is sufficient, so its time is bounded by the pattern's length times the name's.
type glob struct {
	parts    []part
	next     unit
	composed *glob // if not nil, it is tried on the composed name too
}

// A part matches what lies between two slashes, or any number of such parts.
type part struct {
	anyDepth bool
	tokens   []token
}

// A token is a star, one unit from a class, or else literal text.
type token struct {
	star    bool
	class   *class
	literal string
}

func (g *glob) match(name string) bool {
	return g.matchExactly(name) || g.composed != nil && g.composed.matchExactly(Composed(name))
}

// matchesBelow reports whether g matches the parts of dir and has more parts after them.
func (g *glob) matchesBelow(dir string) bool {
	parts := g.parts
	for name := range strings.SplitSeq(dir, "/") {
		if len(parts) == 0 || parts[0].anyDepth || !g.matchPart(parts[0].tokens, name) {
			return false
		}
		parts = parts[1:]
	}
	return len(parts) > 0
}

func (g *glob) matchExactly(name string) bool {
	p := 0
	at := 0
	retryPart := -1
	retryAt := 0
	for at <= len(name) {
		if p < len(g.parts) && g.parts[p].anyDepth {
			p++
			retryPart = p
			retryAt = at
			continue
		}
		end := partEnd(name, at)
		switch {
		case p < len(g.parts) && g.matchPart(g.parts[p].tokens, name[at:end]):
			p = p + 1
			at = end + 1
		case retryPart < 0:
			return false
		default:
			retryAt = partEnd(name, retryAt) + 1
			p = retryPart
			at = retryAt
		}
	}
	return p == len(g.parts)
}

func partEnd(name string, start int) int {
	if i := strings.IndexByte(name[start:], '/'); i >= 0 {
		return start + i
	}
	return len(name)
}

func (g *glob) matchPart(tokens []token, s string) bool {
	// A literal ending, as in *.log, rules out most names at once.
	if n := len(tokens); n > 0 && !strings.HasSuffix(s, tokens[n-1].literal) {
		return false
	}
	t := 0
	at := 0
	retryToken := -1
	retryAt := 0
	for at < len(s) {
		if t < len(tokens) {
			if tokens[t].star {
				t++
				retryToken = t
				retryAt = at
				continue
			}
			if size := g.consume(&tokens[t], s[at:]); size > 0 {
				t = t + 1
				at = at + size
				continue
			}
		}
		if retryToken < 0 {
			return false
		}
		_, size := g.next(s[retryAt:])
		retryAt += size
		t = retryToken
		at = retryAt
	}
	return t == len(tokens) || t == len(tokens)-1 && tokens[t].star
}

// consume returns how many bytes at the start of s the token matches.
func (g *glob) consume(t *token, s string) int {
	if t.class != nil {
		if r, size := g.next(s); t.class.has(r) {
			return size
		}
	} else if strings.HasPrefix(s, t.literal) {
		return len(t.literal)
	}
	return 0
}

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
