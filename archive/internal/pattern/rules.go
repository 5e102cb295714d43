package pattern

import (
	"strings"
)

// Rules is an immutable list of rules in gitignore syntax. A nil *Rules
// ignores nothing.
type Rules struct {
	outer       *Rules // consulted when no rule here matches
	prefix      string // the directory that the rules apply below, with its slash
	rules       []rule
	ignoresCase bool // ASCII letters match in either case; the rules are in lower case
}

type rule struct {
	glob     *glob
	negated  bool // it began with !
	dirsOnly bool // it ended with /
	anchored bool // it matches the name below prefix, not just its last part

	exclusion *exclusion // nil for a line of a .gitignore file
}

// Lines splits the content of a .gitignore file as git does.
func Lines(gitignoreFile []byte) []string {
	var lines []string
	for line := range strings.Lines(strings.TrimPrefix(string(gitignoreFile), "\ufeff")) {
		lines = append(lines, strings.TrimSuffix(strings.TrimSuffix(line, "\n"), "\r"))
	}
	return lines
}

// IgnoringCase returns an empty list. Rules that are added to it ignore ASCII case,
// as git does under core.ignorecase.
func IgnoringCase() *Rules { return &Rules{ignoresCase: true} }

// lowerASCII leaves other bytes alone, even those that are not UTF-8.
func lowerASCII(s string) string {
	b := []byte(s)
	for i, c := range b {
		if 'A' <= c && c <= 'Z' {
			b[i] = c - 'A' + 'a'
		}
	}
	return string(b)
}

// With returns r and the rules in lines, which apply below dir ("" is the
// top) and take precedence over those of r. As in git, a malformed line matches nothing.
func (r *Rules) With(dir string, lines []string) *Rules {
	ignoresCase := r != nil && r.ignoresCase
	var rules []rule
	for _, line := range lines {
		if ignoresCase {
			line = strings.ReplaceAll(lowerASCII(line), "[:upper:]", "[:lower:]")
		}
		line = trimUnquotedSpaces(line)
		if line == "" || line[0] == '#' {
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
	if ignoresCase {
		dir = lowerASCII(dir)
	}
	return &Rules{outer: r, prefix: dir, rules: rules, ignoresCase: ignoresCase}
}

// Ignores reports whether the rules exclude name itself. The caller must skip
// everything below an excluded directory. path is "", or the file's path with slashes
// if that is absolute or starts with "..", and so differs from the stored name.
func (r *Rules) Ignores(name, path string, isDir bool) bool {
	if r != nil && r.ignoresCase {
		name = lowerASCII(name)
	}
	for ; r != nil; r = r.outer {
		below, ok := strings.CutPrefix(name, r.prefix)
		if !ok {
			continue
		}
		for i := len(r.rules) - 1; i >= 0; i-- {
			if rule := &r.rules[i]; rule.matches(below, path, isDir) {
				if rule.exclusion != nil {
					r.markUsed(name, path, isDir, isDir && !rule.negated)
				}
				return !rule.negated
			}
		}
	}
	return false
}

// IgnoresOrAbove reports whether the rules exclude name or one of its parents. path is
// as for Ignores, or "". It may have more parts than name, and a pattern may match
// any directory in it.
func (r *Rules) IgnoresOrAbove(name, path string, isDir bool) bool {
	for r != nil && (name != "" || path != "") {
		if r.Ignores(name, path, isDir) {
			return true
		}
		name = parent(name)
		path = parent(path)
		isDir = true
	}
	return false
}

func parent(name string) string { return name[:max(0, strings.LastIndexByte(name, '/'))] }

func (r *rule) matches(name, path string, isDir bool) bool {
	switch {
	case r.dirsOnly && !isDir:
		return false
	case name == "": // a directory above what is packed, which has only a path
		return r.exclusion != nil && r.appliesToPath(path) && r.matchesPath(path)
	case !r.anchored:
		return r.glob.match(baseName(name))
	case r.glob.match(name):
		return true
	case r.exclusion == nil:
		return false
	}
	return name == r.exclusion.literal || r.appliesToPath(path) && r.matchesPath(path)
}

func parseRule(line string, next unit) (r rule, err error) {
	line, r.negated = strings.CutPrefix(line, "!")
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
