package pattern

import (
	"fmt"
	"io/fs"
	"slices"
	"strings"
)

// Rules is an immutable list of rules in gitignore syntax. A nil *Rules
// ignores nothing.
type Rules struct {
	outer  *Rules // consulted when no rule here matches
	prefix string // the directory that the rules apply below, with its slash
	rules  []rule
}

type rule struct {
	glob     *glob
	keeps    bool // it began with !
	dirsOnly bool // it ended with /
	anchored bool // it matches the name below prefix, not just its last part
}

// Lines splits the content of a .gitignore file as git does.
func Lines(gitignoreFile []byte) []string {
	var lines []string
	for line := range strings.Lines(strings.TrimPrefix(string(gitignoreFile), "\ufeff")) {
		lines = append(lines, strings.TrimSuffix(strings.TrimSuffix(line, "\n"), "\r"))
	}
	return lines
}

// With returns r and the rules in lines, which apply below dir ("" is the
// top) and outrank those of r. As in git, a malformed line matches nothing.
func (r *Rules) With(dir string, lines []string) *Rules {
	var rules []rule
	for _, line := range lines {
		if line = trimUnquotedSpaces(line); line == "" || line[0] == '#' {
			continue
		}
		if parsed, err := parseRule(line, byByte); err == nil {
			rules = append(rules, parsed)
		}
	}
	if len(rules) == 0 {
		return r
	}
	if dir != "" {
		dir += "/"
	}
	return &Rules{outer: r, prefix: dir, rules: rules}
}

// Excludes returns the rules for patterns that a user typed. Beyond gitignore
// syntax, {a,b} gives alternatives, ./ anchors as / does, ? is a character
// rather than a byte, and # and spaces are ordinary. A malformed pattern is
// an error that wraps [fs.ErrInvalid].
func Excludes(patterns []string) (*Rules, error) {
	var rules []rule
	for _, pattern := range patterns {
		lines, err := expandBraces(pattern)
		if err != nil {
			return nil, &syntaxError{pattern, err}
		}
		for _, line := range lines {
			if strings.HasPrefix(strings.TrimPrefix(line, "!"), "./") {
				line = strings.Replace(line, "./", "/", 1)
			}
			parsed, err := parseRule(line, byCharacter)
			if err != nil {
				return nil, &syntaxError{pattern, err}
			}
			rules = append(rules, parsed)
		}
	}
	if len(rules) == 0 {
		return nil, nil
	}
	return &Rules{rules: rules}, nil
}

type syntaxError struct {
	pattern string
	cause   error
}

func (e *syntaxError) Error() string {
	return fmt.Sprintf("bad exclude pattern '%s': %v", e.pattern, e.cause)
}

func (e *syntaxError) Unwrap() error { return fs.ErrInvalid }

// Ignores reports whether the rules leave out name itself. The caller is to
// leave out everything below an ignored directory.
func (r *Rules) Ignores(name string, isDir bool) bool {
	base := baseName(name)
	for ; r != nil; r = r.outer {
		below, ok := strings.CutPrefix(name, r.prefix)
		if !ok {
			continue
		}
		for _, rule := range slices.Backward(r.rules) {
			subject := base
			if rule.anchored {
				subject = below
			}
			if (isDir || !rule.dirsOnly) && rule.glob.match(subject) {
				return !rule.keeps
			}
		}
	}
	return false
}

func parseRule(line string, next unit) (r rule, err error) {
	line, r.keeps = strings.CutPrefix(line, "!")
	line, r.dirsOnly = strings.CutSuffix(line, "/")
	r.anchored = strings.Contains(line, "/")
	r.glob, err = compile(strings.TrimPrefix(line, "/"), next)
	return r, err
}

func trimUnquotedSpaces(line string) string {
	trimmed := strings.TrimRight(line, " ")
	backslashes := len(trimmed) - len(strings.TrimRight(trimmed, `\`))
	if backslashes%2 == 1 && len(trimmed) < len(line) {
		return line[:len(trimmed)+1]
	}
	return trimmed
}

func baseName(name string) string { return name[strings.LastIndexByte(name, '/')+1:] }
