package pattern

import "strings"

// Lower scores are better. An edit counts for two, so that the same base name
// in another directory ranks between one typo and two.
const (
	scoreOtherCase = 1
	scorePerEdit   = 2
	scoreElsewhere = 3
	scoreNone      = 100

	maxEdits = 2
)

// A Suggester finds, among the names it is shown, the one that a user most
// likely meant: a near miss, another case, or the same base name elsewhere.
// For a glob, it finds one that matches at any depth, and quotes it for a shell.
type Suggester struct {
	typed string
	edits int // how many typos are plausible in a name of this length
	best  string
	score int

	deeper  []string            // for a typed glob: its variants with ** put in, since * stays within one directory
	matches []func(string) bool // for each of those
}

// NewSuggester returns a Suggester for a name that matched nothing.
func NewSuggester(typed string) *Suggester {
	s := &Suggester{typed: typed, edits: min(maxEdits, (len(typed)+2)/5), score: scoreNone}
	if IsGlob(typed) {
		base := baseName(typed)
		s.deeper = []string{strings.TrimSuffix(typed, base) + "**/" + base, "**/" + typed}
		s.matches = []func(string) bool{Glob(s.deeper[0]), Glob(s.deeper[1])}
	}
	return s
}

// Consider offers a name. It takes time linear in the name's length.
func (s *Suggester) Consider(name string) {
	if s.deeper != nil {
		for rank, glob := range s.deeper {
			if rank < s.score && s.matches[rank](name) {
				s.best = "'" + glob + "'"
				s.score = rank
			}
		}
		return
	}
	score := s.rate(name)
	if score > s.score || score == scoreNone {
		return
	}
	if score < s.score || sharedSuffix(name, s.typed) > sharedSuffix(s.best, s.typed) {
		// A copy, since the name may be part of a large buffer.
		s.best = strings.Clone(name)
		s.score = score
	}
}

// Best returns the likeliest name, if any came close.
func (s *Suggester) Best() (string, bool) { return s.best, s.score != scoreNone }

func (s *Suggester) rate(name string) int {
	if name == s.typed {
		return scoreNone
	}
	if strings.EqualFold(name, s.typed) {
		return scoreOtherCase
	}
	score := scoreNone
	if edits := editDistance(name, s.typed, s.edits); edits <= s.edits {
		score = edits * scorePerEdit
	}
	if strings.EqualFold(baseName(name), baseName(s.typed)) {
		score = min(score, scoreElsewhere)
	}
	return score
}

// editDistance counts the insertions, deletions, changes and swaps between a
// and b, or returns more than limit.
func editDistance(a, b string, limit int) int {
	if len(a)-len(b) > limit || len(b)-len(a) > limit {
		return limit + 1
	}
	for a != "" && b != "" && a[0] == b[0] {
		a = a[1:]
		b = b[1:]
	}
	if a == "" || b == "" {
		return len(a) + len(b)
	}
	if limit == 0 {
		return 1
	}
	limit--
	rest := min(editDistance(a[1:], b, limit), editDistance(a, b[1:], limit), editDistance(a[1:], b[1:], limit))
	if len(a) > 1 && len(b) > 1 && a[0] == b[1] && a[1] == b[0] {
		rest = min(rest, editDistance(a[2:], b[2:], limit))
	}
	return 1 + rest
}

func sharedSuffix(a, b string) int {
	n := 0
	for n < len(a) && n < len(b) && a[len(a)-1-n] == b[len(b)-1-n] {
		n++
	}
	return n
}
