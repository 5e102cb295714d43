package pattern

import (
	"fmt"
	"io/fs"
	"path"
	"path/filepath"
	"strings"
	"sync/atomic"
)

// exclusion is shared by all rules that one typed pattern expands to.
type exclusion struct {
	typed string
	// literal is the pattern read as a plain name, which also matches. A user who pastes
	// the path "a [1]/tmp" does not mean a wildcard.
	literal string
	// isPath says that the pattern is absolute or starts with "..", and has no wildcard
	// in its first part. Only such a pattern is matched against paths on disk. Otherwise
	// "**/tmp/**" would exclude all of /tmp/project.
	isPath bool
	used   atomic.Bool
}

// Excludes returns the rules for patterns that a user typed. Beyond gitignore
// syntax, {a,b} gives alternatives, ./ anchors as / does, ? is a character
// rather than a byte, and # and spaces are ordinary. On Windows a backslash
// separates, as it does in paths. A malformed pattern is an error that wraps
// [fs.ErrInvalid].
func Excludes(patterns []string) (*Rules, error) {
	var rules []rule
	for _, typed := range patterns {
		more, err := parseExclusion(typed)
		if err != nil {
			return nil, syntaxError{fmt.Errorf("bad exclude pattern '%s': %w", typed, err)}
		}
		rules = append(rules, more...)
	}
	if len(rules) == 0 {
		return nil, nil
	}
	return &Rules{rules: rules}, nil
}

// parseExclusion returns a rule for each alternative of a typed pattern.
func parseExclusion(typed string) ([]rule, error) {
	pattern := filepath.ToSlash(typed)
	body := strings.TrimPrefix(pattern, "!")
	cleaned := path.Clean(body)
	e := &exclusion{typed: typed, literal: strings.TrimPrefix(cleaned, "/")}
	first, _, _ := strings.Cut(e.literal, "/")
	e.isPath = !IsGlob(first) && (cleaned[0] == '/' || first == ".." || filepath.VolumeName(body) != "")

	lines, err := expandBraces(pattern)
	rules := make([]rule, len(lines))
	for i, line := range lines {
		line = cleanRule(line)
		rules[i], err = parseRule(line, byCharacter)
		if err != nil {
			break
		}
		rules[i].exclusion = e
		rules[i].glob.addComposed(strings.Trim(strings.TrimPrefix(line, "!"), "/"))
	}
	return rules, err
}

// cleanRule removes "//" and "/./" from a rule, since names never have them.
func cleanRule(line string) string {
	body, negated := strings.CutPrefix(line, "!")
	if !strings.Contains(strings.TrimRight(body, "/"), "/") {
		return line
	}
	cleaned := "/" + strings.TrimPrefix(path.Clean(body), "/")
	if strings.HasSuffix(body, "/") {
		cleaned += "/"
	}
	if negated {
		return "!" + cleaned
	}
	return cleaned
}

func (r *rule) appliesToPath(path string) bool { return path != "" && r.exclusion.isPath }

func (r *rule) matchesPath(path string) bool {
	path = strings.TrimLeft(path, "/")
	return path == r.exclusion.literal || r.glob.match(path)
}

// markUsed marks every pattern that matches a file, not only the one that decides.
// If the file is an excluded directory, patterns for its contents are marked too.
func (r *Rules) markUsed(name, path string, isDir, pruned bool) {
	for i := range r.rules {
		rule := &r.rules[i]
		if rule.exclusion.used.Load() {
			continue
		}
		inside := pruned && rule.anchored &&
			(rule.glob.matchesBelow(name) || rule.appliesToPath(path) && rule.glob.matchesBelow(strings.TrimLeft(path, "/")))
		if inside || rule.matches(name, path, isDir) {
			rule.exclusion.used.Store(true)
		}
	}
}

// UnusedPatterns returns a warning for each typed pattern that has matched nothing so far,
// and is likely wrong: it has a slash, and so depends on how names are spelt, or it
// is in another tool's syntax. One that starts with # may be meant as a comment.
func (r *Rules) UnusedPatterns() (warnings []error) {
	const shown = 10
	if r == nil {
		return nil
	}
	var last *exclusion
	count := 0
	for _, rule := range r.rules {
		e := rule.exclusion
		if e == last || e.used.Load() || strings.HasPrefix(e.typed, "#") || !hasSeparator(e.typed) && otherSyntax(e.typed) == "" {
			continue
		}
		last = e
		count++
		if count <= shown {
			warnings = append(warnings, fmt.Errorf("the exclude pattern '%s' matches nothing%s", e.typed, rule.missReason()))
		}
	}
	if count > shown {
		warnings = append(warnings, fmt.Errorf("%d more exclude patterns match nothing", count-shown))
	}
	return warnings
}

// hasSeparator reports whether pattern has a slash, or a backslash that quotes nothing
// special and so is likely a Windows separator.
func hasSeparator(pattern string) bool {
	_, quoted, ok := strings.Cut(pattern, `\`)
	return strings.Contains(filepath.ToSlash(pattern), "/") || ok && !strings.ContainsAny(quoted[:min(1, len(quoted))], `*?[]{},!#\ `)
}

// missReason returns a clause that says why the rule may have matched nothing, or "".
func (r *rule) missReason() string {
	switch e := r.exclusion; {
	case otherSyntax(e.typed) != "":
		return "; " + otherSyntax(e.typed)
	case !strings.Contains(filepath.ToSlash(e.typed), "/"):
		return "; on this system, / separates and a backslash quotes"
	case !r.anchored || r.negated || strings.HasPrefix(e.literal, "**/"):
		return ""
	case e.isPath:
		return "; spell it like the names in the archive"
	default:
		return fmt.Sprintf("; it is matched from the start of a name, and '**/%s' at any depth", strings.TrimPrefix(e.literal, "*/"))
	}
}

// syntaxError is an error of the class fs.ErrInvalid.
type syntaxError struct{ error }

func (syntaxError) Unwrap() error { return fs.ErrInvalid }
