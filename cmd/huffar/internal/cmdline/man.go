package cmdline

import (
	"fmt"
	"strings"
)

// Manual returns the program's manual page, in the man macros of roff.
func (p *Program) Manual() string {
	var b strings.Builder
	fmt.Fprintf(&b, ".TH %s 1 \"\" \"%s %s\" \"User Commands\"\n", strings.ToUpper(p.Name), p.Name, p.Version())
	b.WriteString(".nh\n.ad l\n") // a hyphenated option would read as another one
	fmt.Fprintf(&b, ".SH NAME\n%s \\- %s\n.SH SYNOPSIS\n.nf\n", p.Name, roff(p.Summary))
	for _, c := range p.Commands {
		fmt.Fprintf(&b, "\\fB%s %s\\fR %s\n", p.Name, c.Name, c.synopsis())
	}
	b.WriteString(".fi\n.SH DESCRIPTION\n")
	writeRoffParagraphs(&b, p.Details)
	writeRoffOptions(&b, []Option{helpOption, versionOption})
	b.WriteString(".SH COMMANDS\n")
	for _, c := range p.Commands {
		fmt.Fprintf(&b, ".SS \"%s %s\"\n", strings.Join(c.names(), ", "), c.Operands)
		writeRoffParagraphs(&b, append([]string{strings.ToUpper(c.Summary[:1]) + c.Summary[1:] + "."}, c.Details...))
		writeRoffOptions(&b, c.Options)
		writeRoffExamples(&b, c.Examples)
	}
	for _, t := range p.Topics {
		fmt.Fprintf(&b, ".SH \"%s\"\n", strings.ToUpper(t.Title))
		for _, term := range t.Terms {
			fmt.Fprintf(&b, ".TP\n\\fB%s\\fR\n%s\n", roff(term.Name), roff(term.Meaning))
		}
	}
	b.WriteString(".SH EXAMPLES\n")
	writeRoffExamples(&b, p.Examples)
	return b.String()
}

func writeRoffParagraphs(b *strings.Builder, paragraphs []string) {
	b.WriteString(roff(paragraphs[0]) + "\n")
	for _, paragraph := range paragraphs[1:] {
		b.WriteString(".PP\n" + roff(paragraph) + "\n")
	}
}

func writeRoffOptions(b *strings.Builder, options []Option) {
	for _, o := range options {
		fmt.Fprintf(b, ".TP\n\\fB%s\\fR", roff(strings.Join(o.spellings(), ", ")))
		if o.value != "" {
			fmt.Fprintf(b, " \\fI%s\\fR", o.value)
		}
		b.WriteString("\n" + roff(o.help) + "\n")
	}
}

func writeRoffExamples(b *strings.Builder, examples []Example) {
	for _, e := range examples {
		fmt.Fprintf(b, ".PP\n%s:\n.RS 4\n.EX\n%s\n.EE\n.RE\n", roff(e.Purpose), roff(e.Line))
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
