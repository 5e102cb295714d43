package cmdline

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/urfave/cli/v2"
)

// splitter separates options from operands, and splits clusters such as -qj4, since
// urfave stops at the first operand and cannot read those. It validates nothing, and
// needs to know of a flag only whether it takes a value.
type splitter struct {
	known []option
	rest  []string // the arguments not yet read

	uses     []use
	operands []string
}

// use is one occurrence of an option.
type use struct {
	option                // zero if it is unknown
	typed          string // its name, with the dashes
	cluster        string // the whole argument up to any "="
	text           string // its value; "true" for a flag that stands alone
	lacksValue     bool   // the arguments end before it
	operandsBefore int
}

func isOption(arg string) bool { return len(arg) > 1 && arg[0] == '-' }

func split(args []string, known []option) *splitter {
	s := &splitter{known: known, rest: args}
	for len(s.rest) > 0 {
		switch arg := s.rest[0]; {
		case arg == "--":
			s.operands = append(s.operands, s.rest[1:]...)
			s.rest = nil
		case isOption(arg):
			s.option()
		default:
			s.operands = append(s.operands, arg)
			s.rest = s.rest[1:]
		}
	}
	return s
}

// option reads one argument that starts with a dash, and its value.
func (s *splitter) option() {
	arg := s.rest[0]
	s.rest = s.rest[1:]
	cluster, _, _ := strings.Cut(arg, "=")
	// Go programs take -json for --json, and it would be a surprise to have
	// -owner name an output "wner".
	name := strings.TrimPrefix(cluster[1:], "-")
	if o := s.find(func(o option) bool { return o.long == name }); o.flag != nil || arg[1] == '-' {
		s.add(use{option: o, typed: cluster, cluster: cluster}, arg[len(cluster):])
		return
	}
	for letters := arg[1:]; letters != ""; {
		_, size := utf8.DecodeRuneInString(letters)
		letter := letters[:size]
		after := letters[size:]
		u := use{option: s.find(func(o option) bool { return o.short == letter }), typed: "-" + letter, cluster: cluster}
		if after != "" && (u.flag == nil || u.value != nil || after[0] == '=') {
			s.add(u, "="+strings.TrimPrefix(after, "="))
			return
		}
		s.add(u, "")
		letters = after
	}
}

func (s *splitter) find(match func(option) bool) option {
	if i := slices.IndexFunc(s.known, match); i >= 0 {
		return s.known[i]
	}
	return option{}
}

// add records a use. The assignment is "=value", or empty.
func (s *splitter) add(u use, assignment string) {
	u.operandsBefore = len(s.operands)
	switch {
	case assignment != "":
		u.text = assignment[1:]
	case u.value == nil:
		u.text = "true"
	case len(s.rest) == 0:
		u.lacksValue = true
	default:
		u.text = s.rest[0]
		s.rest = s.rest[1:]
	}
	s.uses = append(s.uses, u)
}

func (s *splitter) has(f cli.Flag) bool {
	return slices.ContainsFunc(s.uses, func(u use) bool { return u.flag == f })
}

type splitterKey struct{}

// OperandsBefore returns, for each use of the flags with the given long names in
// turn, how many operands came before it.
func OperandsBefore(ctx *cli.Context, names ...string) []int {
	var counts []int
	for _, u := range ctx.Context.Value(splitterKey{}).(*splitter).uses {
		if slices.Contains(names, u.long) {
			counts = append(counts, u.operandsBefore)
		}
	}
	return counts
}
