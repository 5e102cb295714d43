package cmdline

import (
	"fmt"
	"slices"
	"strings"

	"github.com/xrash/smetrics"
)

// UsageError is a mistake in the command line.
type UsageError struct {
	Message string
	HelpFor string // the words to put before --help to learn more
}

func (e *UsageError) Error() string { return e.Message }

// Usagef returns a *UsageError.
func Usagef(format string, args ...any) error {
	return &UsageError{Message: fmt.Sprintf(format, args...)}
}

func (u use) missingValue() error {
	return Usagef("option %s needs a value: %[1]s %s", u.typed, u.value.name)
}

// Hint is advice for an option that a command does not have. Its lists are separated by spaces.
type Hint struct {
	Typed    string // the options that it answers, with their dashes
	Commands string // if not empty, it is only for these commands
	Needs    string // if not empty, it is only for commands that have this long option
	Advice   string
}

// NoCommand, in [Hint.Commands], stands for options that come before any command.
const NoCommand = "-"

func inList(list, word string) bool { return slices.Contains(strings.Fields(list), word) }

func (p *Program) unknownOption(command string, known []option, u use) error {
	var names []string
	for _, o := range known {
		names = append(names, o.long)
	}
	for _, h := range p.Hints {
		if inList(h.Typed, u.typed) && (h.Commands == "" || inList(h.Commands, command)) && (h.Needs == "" || slices.Contains(names, h.Needs)) {
			return Usagef("unknown option %s; %s", u.typed, h.Advice)
		}
	}
	return Usagef("unknown option %s%s", u.typed, didYouMean("--", nearest(strings.TrimLeft(u.cluster, "-"), names)))
}

func (p *Program) unknownCommand(name string) error {
	meant := nearest(name, append(p.commandNames(), "help", "version"))
	for _, c := range p.VisibleCommands() {
		if slices.Contains(p.Synonyms[c.Name], name) || meant == "" && nearest(name, c.Aliases) != "" {
			meant = c.Name
		}
	}
	return Usagef("unknown command '%s'%s", name, didYouMean("", meant))
}

// chooseFrom returns a message that lists the choices and suggests the nearest.
func chooseFrom(typed string, choices []string) string {
	return "choose from " + strings.Join(choices, ", ") + didYouMean("", nearest(typed, choices))
}

// nearest returns the word that typed was most likely meant to be, or "" if
// none is close. urfave suggests a word however far it is.
func nearest(typed string, words []string) string {
	const prefixBoostFrom, prefixLength = 0.7, 4 // Winkler's constants
	best := ""
	bestScore := 0.8
	if len(typed) < 2 {
		return ""
	}
	typed = strings.ToLower(typed)
	for _, word := range words {
		if score := smetrics.JaroWinkler(typed, word, prefixBoostFrom, prefixLength); score > bestScore {
			best = word
			bestScore = score
		}
	}
	return best
}

func didYouMean(prefix, word string) string {
	if word == "" {
		return ""
	}
	return "; did you mean '" + prefix + word + "'?"
}
