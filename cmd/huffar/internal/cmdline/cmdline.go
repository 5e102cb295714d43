// Package cmdline supplies what urfave/cli lacks for a program that behaves like
// the GNU tools: options after operands and in clusters such as -qj4, messages
// that say how to correct a mistake, and help, a manual page and static completions
// in one layout. Commands and flags are urfave's, and its flags parse their values.
//
// They are run without App.Run. That can reach text/template, and the linker then has to
// keep every exported method in the program, which costs megabytes.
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
	"flag"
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
	// Prompts is the long name of the flag that asks for a secret. Other programs take
	// the secret right after its letter, so a mistake there is never quoted.
	Prompts string
	// Warn is called when an option's value is replaced by a later one.
	Warn func(error)
}

var (
	helpFlag    = &cli.BoolFlag{Name: "help", Aliases: []string{"h"}, Usage: "show this help"}
	versionFlag = &cli.BoolFlag{Name: "version", Aliases: []string{"V"}, Usage: "show the version"}
)

// Run runs the command that args name, once. Help and the version go to p.Writer.
func (p *Program) Run(args []string) error {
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
	switch {
	case len(args) == 0:
		return Usagef("name a command: %s", strings.Join(p.commandNames(), ", "))
	case args[0] == "help":
		return p.showHelp(args[1:])
	case args[0] == "version":
		return p.showVersion()
	case p.Command(args[0]) == nil:
		return p.unknownCommand(args[0])
	}
	return p.runCommand(p.Command(args[0]), args[1:])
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
		case last.lacksValue:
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
	case slices.ContainsFunc(line.uses, func(u use) bool { return (u.flag == helpFlag || u.flag == versionFlag) && p.maybeSecret(line, u) }):
		return p.secretGiven()
	case line.has(helpFlag): // even after a mistake
		return p.write(p.commandHelp(c))
	case line.has(versionFlag):
		return p.showVersion()
	}
	ctx, err := p.parse(c, line)
	if err == nil {
		err = runActions(ctx)
	}
	if usage, ok := errors.AsType[*UsageError](err); ok {
		usage.HelpFor = p.Name + " " + c.Name
	}
	return err
}

// parse gives urfave's flags their values, in the order in which they were typed.
func (p *Program) parse(c *cli.Command, line *splitter) (*cli.Context, error) {
	set := flag.NewFlagSet(c.Name, flag.ContinueOnError)
	for _, f := range c.Flags {
		if err := f.Apply(set); err != nil {
			return nil, err
		}
	}
	for _, u := range line.uses {
		if err := p.apply(c, set, line, u); err != nil && p.maybeSecret(line, u) {
			return nil, p.secretGiven()
		} else if err != nil {
			return nil, err
		}
	}
	for _, o := range line.known {
		if o.value != nil && o.value.dropped != "" {
			p.Warn(fmt.Errorf("only the last %s counts, and not '%s'", strings.Join(o.spellings(), "/"), o.value.dropped))
		}
	}
	_ = set.Parse(append([]string{"--"}, line.operands...)) // there are no options to fail on
	ctx := cli.NewContext(&p.App, set, nil)
	ctx.Command = c
	ctx.Context = context.WithValue(context.Background(), splitterKey{}, line)
	return ctx, checkOperands(c, line.operands)
}

// apply gives one flag its value.
func (p *Program) apply(c *cli.Command, set *flag.FlagSet, line *splitter, u use) error {
	switch {
	case u.flag == nil:
		return p.unknownOption(c.Name, line.known, u)
	case u.lacksValue:
		return u.missingValue()
	}
	if err := set.Set(u.long, u.text); err != nil && u.value == nil {
		return Usagef("option %s takes no value", u.typed)
	} else if err != nil {
		return Usagef("bad value '%s' for %s: %v", u.text, strings.Join(u.spellings(), "/"), err)
	}
	return nil
}

// maybeSecret reports whether u follows the letter of p.Prompts in one argument, as in -pSECRET.
func (p *Program) maybeSecret(line *splitter, u use) bool {
	o := line.find(func(o option) bool { return o.long == p.Prompts })
	return o.short != "" && u.typed != u.cluster && u.flag != o.flag && strings.HasPrefix(u.cluster, "-"+o.short)
}

func (p *Program) secretGiven() error {
	return Usagef("the %s is asked for, and can't be given in an argument", p.Prompts)
}

// runActions runs the Action of each flag that was given, and then that of the command.
func runActions(ctx *cli.Context) error {
	for _, f := range ctx.Command.Flags {
		if f, ok := f.(cli.ActionableFlag); ok && ctx.IsSet(f.Names()[0]) {
			if err := f.RunAction(ctx); err != nil {
				return err
			}
		}
	}
	return ctx.Command.Action(ctx)
}

func checkOperands(c *cli.Command, operands []string) error {
	given := len(operands)
	words := strings.Fields(c.ArgsUsage)
	if given < len(words) && !strings.HasPrefix(words[given], "[") {
		return Usagef("missing %s: %s takes %s", strings.TrimSuffix(words[given], "..."), c.Name, c.ArgsUsage)
	}
	if given > len(words) && !strings.Contains(c.ArgsUsage, "...") {
		return Usagef("unexpected argument '%s'", operands[len(words)])
	}
	return nil
}

func (p *Program) showHelp(args []string) error {
	if len(args) == 0 || slices.Contains([]string{"help", "-h", "--help"}, args[0]) {
		return p.write(p.help())
	}
	c := p.Command(args[0])
	if c == nil {
		return p.unknownCommand(args[0])
	}
	return p.write(p.commandHelp(c))
}

func (p *Program) showVersion() error {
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
