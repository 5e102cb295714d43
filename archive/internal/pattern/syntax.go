package pattern

import (
	"slices"
	"strings"
)

// otherSyntax returns advice for a pattern that looks written for another tool, or "".
// Each of these is also a valid pattern, so call it only for one that matched nothing.
func otherSyntax(pattern string) string {
	pattern = strings.TrimSpace(pattern)
	startsWith := func(prefixes ...string) bool {
		return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(pattern, prefix) })
	}
	contains := func(parts ...string) bool {
		return slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(pattern, part) })
	}
	isQuoted := func(quote string) bool { return startsWith(quote) && strings.Count(pattern, quote) > 1 }
	switch {
	case contains(" #", "\t#"):
		return "a comment needs a line of its own"
	case startsWith("; ", "// "):
		return "a comment starts with '# '"
	case startsWith("- ", "+ ", "exclude ", "include ", "--exclude"):
		return "write the pattern alone, or with ! before it to keep what it matches"
	case startsWith("re:", "sh:", "fm:", "pp:", "pf:", "glob:", "regexp:", "syntax:"):
		return "there is no prefix for a pattern's style; all are globs"
	case isQuoted(`"`), isQuoted("'"):
		return "its quotes count as part of the name"
	case startsWith("^", `\.`, "(?"), contains(`*\.`, `+\.`, "|"), strings.HasSuffix(pattern, "$") && contains("."):
		return "it is a glob, not a regular expression"
	case startsWith("~/", "$HOME", "${", "%USERPROFILE%"):
		return "~ and variables are not expanded"
	case contains(" *.", "\t*.", ";*."), contains(",*.") && !contains("{"), strings.HasSuffix(pattern, ","), strings.HasSuffix(pattern, ";"):
		return "give one pattern on each line, or in each option"
	}
	return ""
}
