package walk

import (
	"iter"
	"slices"
	"strings"

	"github.com/huffar/huffar/archive/internal/pattern"
)

// settings yields the keys of a file in the syntax of git-config(1), as
// "section.name" in lower case, and their values. A value that goes on in the
// next line is cut short; none that matters here is so long.
func settings(text []byte) iter.Seq2[string, string] {
	return func(yield func(key, value string) bool) {
		section := ""
		for _, line := range pattern.Lines(text) {
			line = strings.TrimSpace(line)
			if header, ok := strings.CutPrefix(line, "["); ok {
				section, line, _ = strings.Cut(header, "]")
			}
			name, value, hasValue := strings.Cut(unquote(line), "=")
			if !hasValue {
				value = "true"
			}
			name = strings.TrimSpace(name)
			if name != "" && !yield(strings.ToLower(section+"."+name), strings.TrimSpace(value)) {
				return
			}
		}
	}
}

// unquote drops a line's comment, its quotes, and the backslashes that quote.
func unquote(line string) string {
	var b strings.Builder
	quoted := false
	for i := 0; i < len(line); i++ {
		switch c := line[i]; {
		case c == '"':
			quoted = !quoted
		case !quoted && (c == '#' || c == ';'):
			return b.String()
		case c == '\\' && i+1 < len(line):
			i++
			b.WriteByte(line[i])
		default:
			b.WriteByte(c)
		}
	}
	return b.String()
}

func isTrue(value string) bool {
	return !slices.Contains([]string{"", "false", "no", "off", "0"}, strings.ToLower(value))
}
