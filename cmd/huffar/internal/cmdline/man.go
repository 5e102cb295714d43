package cmdline

import (
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"
)

// Manual returns the program's manual page, in the man macros of roff.
func (p *Program) Manual() string {
	var b strings.Builder
	fmt.Fprintf(&b, ".TH %s 1 \"\" \"%s %s\" \"User Commands\"\n", strings.ToUpper(p.Name), p.Name, lines(p.FullVersion())[0])
	b.WriteString(".nh\n.ad l\n") // a hyphenated option would read as another one
	fmt.Fprintf(&b, ".SH NAME\n%s \\- %s\n.SH SYNOPSIS\n.nf\n", p.Name, roff(p.Usage))
	for _, c := range p.VisibleCommands() {
		fmt.Fprintf(&b, "\\fB%s %s\\fR %s\n", p.Name, c.Name, synopsis(c))
	}
	b.WriteString(".fi\n.SH DESCRIPTION\n")
	writeRoffParagraphs(&b, lines(p.Description))
	writeRoffOptions(&b, []cli.Flag{helpFlag, versionFlag})
	b.WriteString(".SH COMMANDS\n")
	for _, c := range p.VisibleCommands() {
		fmt.Fprintf(&b, ".SS \"%s %s\"\n", strings.Join(c.Names(), ", "), c.ArgsUsage)
		writeRoffParagraphs(&b, append([]string{strings.ToUpper(c.Usage[:1]) + c.Usage[1:] + "."}, lines(c.Description)...))
		writeRoffOptions(&b, c.Flags)
		writeRoffExamples(&b, c.UsageText)
	}
	for _, t := range p.Topics {
		fmt.Fprintf(&b, ".SH \"%s\"\n", strings.ToUpper(t.Title))
		for _, term := range t.Terms {
			fmt.Fprintf(&b, ".TP\n\\fB%s\\fR\n%s\n", roff(term.Name), roff(term.Meaning))
		}
	}
	b.WriteString(".SH EXAMPLES\n")
	writeRoffExamples(&b, p.UsageText)
	return b.String()
}

func writeRoffParagraphs(b *strings.Builder, paragraphs []string) {
	b.WriteString(roff(paragraphs[0]) + "\n")
	for _, paragraph := range paragraphs[1:] {
		b.WriteString(".PP\n" + roff(paragraph) + "\n")
	}
}

func writeRoffOptions(b *strings.Builder, flags []cli.Flag) {
	for _, o := range options(flags) {
		fmt.Fprintf(b, ".TP\n\\fB%s\\fR", roff(strings.Join(o.spellings(), ", ")))
		if o.value != nil {
			fmt.Fprintf(b, " \\fI%s\\fR", o.value.name)
		}
		b.WriteString("\n" + roff(o.usage) + "\n")
	}
}

func writeRoffExamples(b *strings.Builder, examples string) {
	for _, line := range lines(examples) {
		if purpose, ok := strings.CutPrefix(line, "# "); ok {
			fmt.Fprintf(b, ".PP\n%s:\n", roff(purpose))
		} else {
			fmt.Fprintf(b, ".RS 4\n.EX\n%s\n.EE\n.RE\n", roff(line))
		}
	}
}

// roff escapes a line of text, so that what is copied from the page works in a shell.
func roff(text string) string {
	text = strings.NewReplacer(`\`, `\e`, `-`, `\-`, `'`, `\(aq`, `~`, `\(ti`).Replace(text)
	if strings.HasPrefix(text, ".") {
		return `\&` + text
	}
	return text
}
