// Package cmdline supplies what urfave/cli lacks for a program that behaves like
// the GNU tools: options after operands and in clusters such as -qj4, messages
// that say how to correct a mistake, and help, a manual page and static completions
// in one layout. Commands and flags are urfave's, and urfave parses them.
//
// The fields of a [cli.Command] are read like this:
//
//   - ArgsUsage, such as "ARCHIVE [NAME...]", also decides how many operands are accepted.
//   - Description has a paragraph on each line.
//   - UsageText has the examples: for each, a line "# Purpose" and a line for the shell.
//   - Flags are [*cli.BoolFlag], or [*cli.GenericFlag] with a [*Value]. Name is the
//     long name, and the only alias, if any, is one letter.
package cmdline

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"
)

// Program is a cli.App with the extra data for its help and messages.
type Program struct {
	cli.App
	// FullVersion is called only when the version is shown. The manual has its first line.
	FullVersion func() string
	// Topics are sections of the manual that belong to no command.
	Topics []Topic
	// Synonyms gives, by a command's name, what other programs call it. They lead
	// to a suggestion, and do not run it.
	Synonyms map[string][]string
	// Everyday names the commands that the program's help describes, in that order.
	Everyday []string
	// Groups divide the options in the help of a command that has many.
	Groups []OptionGroup
	// Hints answer the options that other programs have.
	Hints []Hint
	// Warn is called when an option's value is replaced by a later one.
	Warn func(error)
}

var (
	helpFlag    = &cli.BoolFlag{Name: "help", Aliases: []string{"h"}, Usage: "show this help"}
	versionFlag = &cli.BoolFlag{Name: "version", Aliases: []string{"V"}, Usage: "show the version"}
)

// Run runs the command that args name, once. Help and the version go to p.Writer.
func (p *Program) Run(args []string) error {
	p.HideHelp = true                               // or an operand named "help" would be taken for a command
	p.ExitErrHandler = func(*cli.Context, error) {} // the caller chooses the exit code
	p.Action = p.refuseCommand
	p.Commands = append(p.Commands,
		&cli.Command{Name: "help", Hidden: true, HideHelp: true, SkipFlagParsing: true, Action: p.showHelp},
		&cli.Command{Name: "version", Hidden: true, HideHelp: true, SkipFlagParsing: true, Action: p.showVersion})

	err := p.run(args)
	if usage, ok := errors.AsType[*UsageError](err); ok && usage.HelpFor == "" {
		usage.HelpFor = p.Name
	}
	return err
}

func (p *Program) run(args []string) error {
	args, err := p.commandFirst(args)
	if err != nil {
		return err
	}
	if len(args) > 0 {
		if c := p.Command(args[0]); c != nil && !c.SkipFlagParsing {
			return p.runCommand(c, args[1:])
		}
	}
	return p.dispatch(context.Background(), args...)
}

func (p *Program) dispatch(ctx context.Context, args ...string) error {
	return p.RunContext(ctx, append([]string{p.Name}, args...))
}

// commandFirst moves the command's name before the options that precede it.
func (p *Program) commandFirst(args []string) ([]string, error) {
	if len(args) > 0 && !isOption(args[0]) {
		return args, nil
	}
	flags := []cli.Flag{helpFlag, versionFlag}
	for _, c := range p.Commands {
		flags = append(flags, c.Flags...)
	}
	line := splitter{known: options(flags), rest: args}
	for len(line.rest) > 0 {
		if line.rest[0] == "--" {
			return nil, Usagef("name the command before --")
		}
		if !isOption(line.rest[0]) {
			at := len(args) - len(line.rest)
			return slices.Concat(args[at:at+1], args[:at], args[at+1:]), nil
		}
		line.option()
		switch last := line.uses[len(line.uses)-1]; {
		case last.flag == nil:
			return nil, p.unknownOption(NoCommand, line.known, last)
		case line.lacksValue:
			return nil, last.missingValue()
		}
	}
	switch {
	case line.has(helpFlag):
		return []string{"help"}, nil
	case line.has(versionFlag), slices.Equal(args, []string{"-v"}):
		return []string{"version"}, nil
	}
	return nil, nil
}

func (p *Program) runCommand(c *cli.Command, args []string) error {
	line := split(args, options(slices.Concat(c.Flags, []cli.Flag{helpFlag, versionFlag})))
	switch {
	case line.has(helpFlag): // even after a mistake
		return p.dispatch(context.Background(), "help", c.Name)
	case line.has(versionFlag):
		return p.dispatch(context.Background(), "version")
	}

	c.HideHelp = true
	c.Before = func(ctx *cli.Context) error {
		for _, o := range line.known {
			if o.value != nil && o.value.dropped != "" {
				p.Warn(fmt.Errorf("only the last %s counts, and not '%s'", strings.Join(o.spellings(), "/"), o.value.dropped))
			}
		}
		return checkOperands(ctx)
	}
	c.OnUsageError = func(_ *cli.Context, err error, _ bool) error { return p.reword(c.Name, line, err) }
	for i, o := range line.known[:len(c.Flags)] {
		if o.short != "" {
			c.Flags[i] = sharedValue{o.flag}
		}
	}
	ctx := context.WithValue(context.Background(), splitterKey{}, line)
	err := p.dispatch(ctx, append([]string{c.Name}, line.optionsFirst()...)...)
	if usage, ok := errors.AsType[*UsageError](err); ok {
		usage.HelpFor = p.Name + " " + c.Name
	}
	return err
}

// sharedValue registers a flag under all its names, but reports only the first. Otherwise
// urfave refuses "-C a --directory b", and sets each value again for each alias.
// Such a flag has no Action.
type sharedValue struct{ cli.Flag }

func (f sharedValue) Names() []string { return f.Flag.Names()[:1] }

func checkOperands(ctx *cli.Context) error {
	c := ctx.Command
	given := ctx.NArg()
	words := strings.Fields(c.ArgsUsage)
	if given < len(words) && !strings.HasPrefix(words[given], "[") {
		return Usagef("missing %s: %s takes %s", strings.TrimSuffix(words[given], "..."), c.Name, c.ArgsUsage)
	}
	if given > len(words) && !strings.Contains(c.ArgsUsage, "...") {
		return Usagef("unexpected argument '%s'", ctx.Args().Get(len(words)))
	}
	return nil
}

// refuseCommand runs when urfave finds no command.
func (p *Program) refuseCommand(ctx *cli.Context) error {
	if ctx.NArg() == 0 {
		return Usagef("name a command: %s", strings.Join(p.commandNames(), ", "))
	}
	return p.unknownCommand(ctx.Args().First())
}

func (p *Program) showHelp(ctx *cli.Context) error {
	name := ctx.Args().First()
	if ctx.NArg() == 0 || name == "help" || name == "-h" || name == "--help" {
		return p.write(p.help())
	}
	c := p.Command(name)
	if c == nil || c.Hidden {
		return p.unknownCommand(name)
	}
	return p.write(p.commandHelp(c))
}

func (p *Program) showVersion(*cli.Context) error {
	return p.write(p.Name + " " + p.FullVersion() + "\n")
}

func (p *Program) write(text string) error {
	_, err := io.WriteString(p.Writer, text)
	return err
}

func (p *Program) commandNames() []string {
	var names []string
	for _, c := range p.VisibleCommands() {
		names = append(names, c.Name)
	}
	return names
}
