package main

import (
	"bufio"
	"context"
	"errors"
	"os"

	"github.com/urfave/cli/v2"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/cmdline"
	"github.com/huffar/huffar/cmd/huffar/internal/display"
)

type listJob struct {
	*app
	opts                      archive.ReadOptions
	json, names, nulSeparated bool
}

func (a *app) listCommand() *cli.Command {
	j := &listJob{app: a}
	return &cli.Command{
		Name:        "list",
		Aliases:     []string{"ls"},
		ArgsUsage:   "ARCHIVE [NAME...]",
		Usage:       "list entries",
		Description: formatsHelp + "\n" + namesHelp,
		Flags: a.withReading(append([]cli.Flag{
			&cli.BoolFlag{Name: "names", Usage: "print names alone", Destination: &j.names},
			&cli.BoolFlag{Name: "null", Aliases: []string{"0"}, Usage: "print names alone, unescaped, with a NUL byte after each", Destination: &j.nulSeparated},
			&cli.BoolFlag{Name: "json", Usage: "print a JSON object for each entry", Destination: &j.json},
			foreignFlag(&j.opts.ForeignOptions),
		}, a.excludeFlags(&j.opts.Exclude)...)...),
		UsageText: `
			# List everything
			huffar list photos.hfr
			# Name the JPEG files
			huffar list --names photos.hfr '**/*.jpg'
			# Describe one directory to a script
			huffar list --json photos.hfr photos/2025`,
		Action: onOperands(j.run),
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
		j.opts.Names = operands[1:]
		j.opts.Threads = j.threads
		j.opts.Memory = j.memory
		j.opts.Warn = report.Warn
		j.opts.Fail = func(err error) {
			out.Flush() // keeps the message out of the middle of a row
			report.Fail(err)
		}
		j.opts.ReuseEntry = true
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
