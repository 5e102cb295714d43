// Package cmdline runs a program of several commands on urfave/cli, with the
// option syntax of GNU tools. Help, the manual page and shell completions all
// come from the same definitions.
package cmdline

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"
)

// Program defines a whole command line.
type Program struct {
	Name, Summary string
	Details       []string // paragraphs of the manual
	Version       func() string
	Commands      []*Command
	Examples      []Example
	Topics        []Topic // sections of the manual that belong to no command
}

// Command defines one command.
type Command struct {
	Name    string
	Aliases []string
	// Synonyms are what other programs call this command. They lead to a
	// suggestion, and do not run it.
	Synonyms []string
	// Operands is the synopsis, such as "ARCHIVE [NAME...]". It also decides how
	// many operands are accepted.
	Operands string
	Choices  []string // the operands to complete, where they are not files
	Summary  string
	Details  []string // paragraphs
	Options  []Option
	Examples []Example
	Run      func(operands []string) error
}

// Example is a line for the shell and what it does.
type Example struct{ Purpose, Line string }

// Topic is a titled list of terms.
type Topic struct {
	Title string
	Terms []Term
}

// Term is a word and its meaning.
type Term struct{ Name, Meaning string }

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

var (
	helpOption    = Option{short: "h", long: "help", help: "show this help"}
	versionOption = Option{short: "V", long: "version", help: "show the version"}
)

// Run runs the command that args name. Help and the version go to stdout.
func (p *Program) Run(args []string, stdout io.Writer) error {
	at, err := p.findCommand(args)
	if err != nil {
		return err
	}
	if at < 0 {
		return p.runAlone(args, stdout)
	}
	name, rest := args[at], slices.Concat(args[:at], args[at+1:])
	switch name {
	case "version":
		return p.writeVersion(stdout)
	case "help":
		if len(rest) == 0 || slices.Contains([]string{"help", "-h", "--help"}, rest[0]) {
			return writeText(stdout, p.help())
		}
		name, rest = rest[0], []string{"--help"}
	}
	c, err := p.command(name)
	if err != nil {
		return err
	}
	err = p.runCommand(c, rest, stdout)
	if usage, ok := err.(*UsageError); ok { //nolint:errorlint // a wrapped one is not about this command line
		usage.HelpFor = p.Name + " " + c.Name
	}
	return err
}

// findCommand returns the index of the first argument that is neither an option
// of some command nor an option's value, or -1.
func (p *Program) findCommand(args []string) (int, error) {
	if len(args) > 0 && !isOption(args[0]) {
		return 0, nil
	}
	s := scanner{args: args, options: []Option{helpOption, versionOption}}
	for _, c := range p.Commands {
		s.options = append(s.options, c.Options...)
	}
	for s.next < len(args) {
		if !isOption(args[s.next]) {
			return s.next, nil
		}
		if args[s.next] == "--" {
			return 0, &UsageError{Message: "name the command before --", HelpFor: p.Name}
		}
		if err := s.option(); err != nil {
			return 0, &UsageError{Message: err.Error(), HelpFor: p.Name}
		}
	}
	return -1, nil
}

// runAlone handles a command line that names no command.
func (p *Program) runAlone(args []string, stdout io.Writer) error {
	switch {
	case slices.Contains(args, "-h"), slices.Contains(args, "--help"):
		return writeText(stdout, p.help())
	case slices.Contains(args, "-V"), slices.Contains(args, "--version"), slices.Equal(args, []string{"-v"}):
		return p.writeVersion(stdout)
	}
	return &UsageError{Message: "name a command: " + strings.Join(p.commandNames(), ", "), HelpFor: p.Name}
}

func (p *Program) command(name string) (*Command, error) {
	for _, c := range p.Commands {
		if slices.Contains(c.names(), name) {
			return c, nil
		}
	}
	meant := nearest(name, append(p.commandNames(), "help", "version"))
	for _, c := range p.Commands {
		if slices.Contains(c.Synonyms, name) || meant == "" && nearest(name, c.Aliases) != "" {
			meant = c.Name
		}
	}
	return nil, &UsageError{Message: "unknown command '" + name + "'" + didYouMean("", meant), HelpFor: p.Name}
}

func (p *Program) commandNames() []string {
	var names []string
	for _, c := range p.Commands {
		names = append(names, c.Name)
	}
	return names
}

func (c *Command) names() []string { return append([]string{c.Name}, c.Aliases...) }

// allOptions returns the options to accept, show and complete.
func (c *Command) allOptions() []Option { return append(slices.Clip(c.Options), helpOption) }

func (p *Program) runCommand(c *Command, args []string, stdout io.Writer) error {
	s := scanner{args: args, options: append(c.allOptions(), versionOption)}
	operands, err := s.all()
	switch {
	case slices.Contains(s.found, "--help"):
		return writeText(stdout, p.commandHelp(c))
	case slices.Contains(s.found, "--version"):
		return p.writeVersion(stdout)
	case err != nil:
		return err
	}

	// The flag package flattens a value's error into text of its own.
	var badValue error
	flags := make([]cli.Flag, len(c.Options))
	for i, o := range c.Options {
		flags[i] = o.flag(&badValue)
	}
	app := cli.App{
		Name:                      p.Name + " " + c.Name,
		Flags:                     flags,
		HideHelp:                  true, // or an operand named "help" would be taken for a command
		DisableSliceFlagSeparator: true,
		ExitErrHandler:            func(*cli.Context, error) {}, // the caller chooses the exit code
		OnUsageError: func(_ *cli.Context, err error, _ bool) error {
			if badValue != nil {
				err = badValue
			}
			return Usagef("%v", err)
		},
		Action: func(ctx *cli.Context) error {
			if err := c.checkOperands(ctx.Args().Slice()); err != nil {
				return err
			}
			return c.Run(ctx.Args().Slice())
		},
	}
	return app.Run(slices.Concat([]string{app.Name}, s.found, []string{"--"}, operands))
}

func (c *Command) checkOperands(operands []string) error {
	words := strings.Fields(c.Operands)
	if n := len(operands); n < len(words) && !strings.HasPrefix(words[n], "[") {
		return Usagef("missing %s: %s takes %s", strings.TrimSuffix(words[n], "..."), c.Name, c.Operands)
	}
	if len(operands) > len(words) && !strings.Contains(c.Operands, "...") {
		return Usagef("unexpected argument '%s'", operands[len(words)])
	}
	return nil
}

func (p *Program) writeVersion(w io.Writer) error {
	return writeText(w, p.Name+" "+p.Version()+"\n")
}

func writeText(w io.Writer, text string) error {
	_, err := io.WriteString(w, text)
	return err
}
