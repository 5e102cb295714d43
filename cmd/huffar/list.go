package main

import (
	"bufio"
	"context"
	"errors"
	"os"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/cmdline"
	"github.com/huffar/huffar/cmd/huffar/internal/display"
)

type listJob struct {
	*app
	opts                      archive.ReadOptions
	json, names, nulSeparated bool
}

func (a *app) listCommand() *cmdline.Command {
	j := &listJob{app: a}
	return &cmdline.Command{
		Name:     "list",
		Aliases:  []string{"ls"},
		Synonyms: []string{"l", "t", "contents", "dir"},
		Operands: "ARCHIVE [NAME...]",
		Summary:  "list entries",
		Details:  []string{namesHelp},
		Options: a.withCommon(
			cmdline.Switch("--names", "print names alone", &j.names),
			cmdline.Switch("-0, --null", "print names alone, unescaped, with a NUL byte after each", &j.nulSeparated),
			cmdline.Switch("--json", "print a JSON object for each entry", &j.json),
			excludeOption(&j.opts.Exclude)),
		Examples: []cmdline.Example{
			{Purpose: "List everything", Line: "huffar list photos.hfr"},
			{Purpose: "Name the JPEG files", Line: "huffar list --names photos.hfr '**/*.jpg'"},
			{Purpose: "Describe one directory to a script", Line: "huffar list --json photos.hfr photos/2025"},
		},
		Run: j.run,
	}
}

// newStdout returns standard output behind a buffer. The first error sticks, so
// checking Flush checks every write.
func newStdout() *bufio.Writer { return bufio.NewWriterSize(os.Stdout, 64<<10) }

func (j *listJob) run(operands []string) error {
	var table *entryTable
	var appendRow func([]byte, *archive.Entry) []byte
	switch {
	case j.json && (j.names || j.nulSeparated):
		return cmdline.Usagef("give either --json or --names, not both")
	case j.json:
		appendRow = appendEntryJSON
	case j.nulSeparated:
		appendRow = func(b []byte, e *archive.Entry) []byte { return append(append(b, e.Name...), 0) }
	case j.names:
		appendRow = func(b []byte, e *archive.Entry) []byte { return append(display.AppendEscaped(b, e.Name), '\n') }
	default:
		table = &entryTable{}
		appendRow = table.appendRow
	}

	return j.readArchive(operands[0], func(src *archive.Source, subject string) error {
		out := newStdout()
		report := j.hooks(subject)
		j.opts.Names, j.opts.Threads, j.opts.Warn = operands[1:], j.threads, report.Warn
		j.opts.Fail = func(err error) {
			out.Flush() // keeps the message out of the middle of a row
			report.Fail(err)
		}
		var row []byte
		var writeErr error
		err := archive.List(context.Background(), src, &j.opts, func(e *archive.Entry) error {
			row = appendRow(row[:0], e)
			_, writeErr = out.Write(row)
			return writeErr
		})
		if writeErr != nil {
			return err
		}
		if table != nil && !j.quiet && (err == nil || table.entries > 0 && len(unreported(err)) == 0) {
			_, _ = out.Write(table.appendTotals(nil))
		}
		return errors.Join(err, out.Flush())
	})
}
