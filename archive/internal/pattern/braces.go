package pattern

import "fmt"

// maxAlternatives bounds brace expansion, which is exponential by nature.
const maxAlternatives = 4096

// expandBraces expands each {a,b}. As in a shell, braces that are quoted,
// unpaired or without a comma stand for themselves.
func expandBraces(pattern string) ([]string, error) {
	var done []string
	for todo := []string{pattern}; len(todo) > 0; todo = todo[1:] {
		s := todo[0]
		marks := firstAlternatives(s)
		if marks == nil {
			done = append(done, s)
			continue
		}
		last := len(marks) - 1
		if len(done)+len(todo)-1+last > maxAlternatives {
			return nil, fmt.Errorf("its braces give more than %d alternatives", maxAlternatives)
		}
		for i := range last {
			todo = append(todo, s[:marks[0]]+s[marks[i]+1:marks[i+1]]+s[marks[last]+1:])
		}
	}
	return done, nil
}

// firstAlternatives returns the positions of the braces and commas of the
// first group that closes in s, or nil.
func firstAlternatives(s string) []int {
	var open [][]int
	for i := 0; i < len(s); i++ {
		top := len(open) - 1
		switch c := s[i]; {
		case c == '\\':
			i++
		case c == '[':
			if rest, err := new(class).parse(s[i+1:], byByte); err == nil {
				i = len(s) - len(rest) - 1
			}
		case c == '{':
			open = append(open, []int{i})
		case c == ',' && top >= 0:
			open[top] = append(open[top], i)
		case c == '}' && top >= 0:
			if len(open[top]) > 1 {
				return append(open[top], i)
			}
			open = open[:top]
		}
	}
	return nil
}
