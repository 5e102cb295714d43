package cmdline

import (
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"
)

const helpColumns = 79

// Topic is a titled list of terms.
type Topic struct {
	Title string
	Terms []Term
}

// Term is a word and its meaning.
type Term struct{ Name, Meaning string }

func (p *Program) help() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s: %s\n\nUsage: %[1]s COMMAND [OPTION...] [ARGUMENT...]\n", p.Name, p.Usage)
	commands := Topic{Title: "Commands"}
	for _, c := range p.VisibleCommands() {
		commands.Terms = append(commands.Terms, Term{strings.Join(c.Names(), ", "), c.Usage})
	}
	writeTopic(&b, commands)
	writeTopic(&b, optionTopic(options([]cli.Flag{helpFlag, versionFlag})))
	writeExamples(&b, p.UsageText)
	for _, t := range p.Topics {
		writeTopic(&b, t)
	}
	fmt.Fprintf(&b, "\nRun '%s COMMAND --help' for a command's options and examples.\n", p.Name)
	return b.String()
}

func (p *Program) commandHelp(c *cli.Command) string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s %s: %s\n\nUsage: %[1]s %[2]s %[4]s\n", p.Name, c.Name, c.Usage, synopsis(c))
	if len(c.Aliases) > 0 {
		fmt.Fprintf(&b, "Alias: %s\n", strings.Join(c.Aliases, ", "))
	}
	for _, paragraph := range lines(c.Description) {
		b.WriteByte('\n')
		writeWrapped(&b, paragraph, 0)
	}
	writeTopic(&b, optionTopic(shownOptions(c)))
	writeExamples(&b, c.UsageText)
	return b.String()
}

// synopsis returns what follows the command's name.
func synopsis(c *cli.Command) string {
	if len(c.Flags) == 0 {
		return c.ArgsUsage
	}
	return "[OPTION...] " + c.ArgsUsage
}

func optionTopic(options []option) Topic {
	t := Topic{Title: "Options"}
	for _, o := range options {
		name := strings.TrimSpace(strings.Join(o.spellings(), ", ") + " " + o.valueName())
		if o.short == "" {
			name = "    " + name
		}
		t.Terms = append(t.Terms, Term{name, o.usage})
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

func writeExamples(b *strings.Builder, examples string) {
	b.WriteString("\nExamples:\n")
	for _, line := range lines(examples) {
		b.WriteString("  " + line + "\n")
	}
}

// lines returns the lines of text that are not blank, without their indentation.
func lines(text string) []string {
	var all []string
	for line := range strings.Lines(text) {
		line = strings.TrimSpace(line)
		if line != "" {
			all = append(all, line)
		}
	}
	return all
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
