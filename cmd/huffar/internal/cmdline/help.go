package cmdline

import (
	"fmt"
	"strings"
)

const helpColumns = 79

func (p *Program) help() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s: %s\n\nUsage: %[1]s COMMAND [OPTION...] [ARGUMENT...]\n", p.Name, p.Summary)
	commands := Topic{Title: "Commands"}
	for _, c := range p.Commands {
		commands.Terms = append(commands.Terms, Term{strings.Join(c.names(), ", "), c.Summary})
	}
	writeTopic(&b, commands)
	writeTopic(&b, optionTopic([]Option{helpOption, versionOption}))
	writeExamples(&b, p.Examples)
	for _, t := range p.Topics {
		writeTopic(&b, t)
	}
	fmt.Fprintf(&b, "\nRun '%s COMMAND --help' for a command's options and examples.\n", p.Name)
	return b.String()
}

func (p *Program) commandHelp(c *Command) string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s %s: %s\n\nUsage: %[1]s %[2]s %[4]s\n", p.Name, c.Name, c.Summary, c.synopsis())
	if len(c.Aliases) > 0 {
		fmt.Fprintf(&b, "Alias: %s\n", strings.Join(c.Aliases, ", "))
	}
	for _, paragraph := range c.Details {
		b.WriteByte('\n')
		writeWrapped(&b, paragraph, 0)
	}
	writeTopic(&b, optionTopic(c.allOptions()))
	writeExamples(&b, c.Examples)
	return b.String()
}

// synopsis returns what follows the command's name.
func (c *Command) synopsis() string {
	if len(c.Options) == 0 {
		return c.Operands
	}
	return "[OPTION...] " + c.Operands
}

func optionTopic(options []Option) Topic {
	t := Topic{Title: "Options"}
	for _, o := range options {
		name := strings.TrimSpace(strings.Join(o.spellings(), ", ") + " " + o.value)
		if o.short == "" {
			name = "    " + name
		}
		t.Terms = append(t.Terms, Term{name, o.help})
	}
	return t
}

func writeTopic(b *strings.Builder, t Topic) {
	width := 0
	for _, term := range t.Terms {
		width = max(width, len(term.Name))
	}
	fmt.Fprintf(b, "\n%s:\n", t.Title)
	for _, term := range t.Terms {
		fmt.Fprintf(b, "  %-*s  ", width, term.Name)
		writeWrapped(b, term.Meaning, width+4)
	}
}

func writeExamples(b *strings.Builder, examples []Example) {
	b.WriteString("\nExamples:\n")
	for _, e := range examples {
		fmt.Fprintf(b, "  # %s\n  %s\n", e.Purpose, e.Line)
	}
}

// writeWrapped writes text in lines that start at column indent, where the
// first line is taken to be already.
func writeWrapped(b *strings.Builder, text string, indent int) {
	column := indent
	for i, word := range strings.Fields(text) {
		switch {
		case i == 0:
		case column+1+len(word) > helpColumns:
			b.WriteString("\n" + strings.Repeat(" ", indent))
			column = indent
		default:
			b.WriteByte(' ')
			column++
		}
		b.WriteString(word)
		column += len(word)
	}
	b.WriteByte('\n')
}
