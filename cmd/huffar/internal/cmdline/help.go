package cmdline

import (
	"fmt"
	"slices"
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

// OptionGroup is a titled part of a command's help.
type OptionGroup struct {
	Title   string
	Options string // long names in the order to show them, separated by spaces
}

// help returns the program's help, which fits a terminal of 80 by 24.
func (p *Program) help() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s: %s\nUsage: %[1]s COMMAND [OPTION...] [ARGUMENT...]\n", p.Name, p.Usage)
	commands := Topic{Title: "Commands"}
	for _, name := range p.Everyday {
		c := p.Command(name)
		commands.Terms = append(commands.Terms, Term{strings.Join(c.Names(), ", "), c.Usage})
	}
	writeTopic(&b, commands)
	others := slices.DeleteFunc(p.commandNames(), func(name string) bool { return slices.Contains(p.Everyday, name) })
	writeWrapped(&b, "More: "+strings.Join(others, ", "), 0)

	b.WriteString("\nExamples:\n")
	for example := range slices.Chunk(lines(p.UsageText), 2) {
		fmt.Fprintf(&b, "  %-38s %s\n", example[1], example[0])
	}
	fmt.Fprintf(&b, "\nRun '%s COMMAND --help' for options, '%[1]s man' for all, or --version.\n", p.Name)
	return b.String()
}

// optionTopics puts options into the program's groups, unless they are few.
func (p *Program) optionTopics(options []option) []Topic {
	const few = 12
	if len(options) <= few {
		return []Topic{optionTopic("Options", options)}
	}
	var topics []Topic
	for _, group := range p.Groups {
		var members []option
		for name := range strings.FieldsSeq(group.Options) {
			if i := slices.IndexFunc(options, func(o option) bool { return o.long == name }); i >= 0 {
				members = append(members, options[i])
				options = slices.Delete(options, i, i+1)
			}
		}
		topics = append(topics, optionTopic(group.Title, members))
	}
	topics = slices.Insert(topics, 0, optionTopic("Options", options))
	return slices.DeleteFunc(topics, func(t Topic) bool { return len(t.Terms) == 0 })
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
	for _, t := range p.optionTopics(shownOptions(c)) {
		writeTopic(&b, t)
	}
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

func optionTopic(title string, options []option) Topic {
	t := Topic{Title: title}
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

// writeWrapped writes text in lines that start at column indent. The
// caller has written the first line up to that column.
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
