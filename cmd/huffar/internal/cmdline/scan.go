package cmdline

import (
	"slices"
	"strings"
	"unicode/utf8"
)

// scanner parts options from operands. urfave/cli stops at the first operand
// and cannot read -j4, so it is given the options first, in their long form.
type scanner struct {
	options []Option
	args    []string
	next    int      // the index of the first argument not yet read
	found   []string // each as --name or --name=value
}

func isOption(arg string) bool { return len(arg) > 1 && arg[0] == '-' }

// all reads every argument, and returns the operands and the first mistake. It
// reads on after a mistake so that --help is still seen.
func (s *scanner) all() (operands []string, mistake error) {
	for s.next < len(s.args) {
		switch arg := s.args[s.next]; {
		case arg == "--":
			return append(operands, s.args[s.next+1:]...), mistake
		case isOption(arg):
			if err := s.option(); mistake == nil {
				mistake = err
			}
		default:
			operands = append(operands, arg)
			s.next++
		}
	}
	return operands, mistake
}

// option reads one argument that starts with a dash, and its value.
func (s *scanner) option() error {
	arg := s.args[s.next]
	s.next++
	typed, value, hasValue := strings.Cut(arg, "=")
	// Go programs take -json for --json, and it would be a surprise to have
	// -owner name an output "wner".
	name := strings.TrimPrefix(typed[1:], "-")
	if i := slices.IndexFunc(s.options, func(o Option) bool { return o.long == name }); i >= 0 {
		return s.take(s.options[i], typed, value, hasValue)
	}
	if arg[1] == '-' {
		return s.unknown(typed, name)
	}
	for rest := arg[1:]; rest != ""; {
		_, n := utf8.DecodeRuneInString(rest)
		letter := rest[:n]
		rest = rest[n:]
		i := slices.IndexFunc(s.options, func(o Option) bool { return o.short == letter })
		if i < 0 {
			return s.unknown("-"+letter, name)
		}
		if o := s.options[i]; o.value != "" || strings.HasPrefix(rest, "=") {
			return s.take(o, "-"+letter, strings.TrimPrefix(rest, "="), rest != "")
		}
		s.found = append(s.found, "--"+s.options[i].long)
	}
	return nil
}

func (s *scanner) take(o Option, typed, value string, hasValue bool) error {
	switch {
	case o.value == "" && !hasValue:
		s.found = append(s.found, "--"+o.long)
		return nil
	case o.value == "" && value != "true" && value != "false":
		return Usagef("option %s takes no value", typed)
	case !hasValue && s.next == len(s.args):
		return Usagef("option %s needs a value: %s %s", typed, typed, o.value)
	case !hasValue:
		value = s.args[s.next]
		s.next++
	}
	s.found = append(s.found, "--"+o.long+"="+value)
	return nil
}

func (s *scanner) unknown(typed, name string) error {
	var names []string
	for _, o := range s.options {
		names = append(names, o.long)
	}
	return Usagef("unknown option %s%s", typed, didYouMean("--", nearest(name, names)))
}
