package main

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"time"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/cmdline"
	"github.com/huffar/huffar/cmd/huffar/internal/display"
)

// hooks returns hooks that report on standard error. The subject, if not empty,
// is the archive that the messages are about.
func (a *app) hooks(subject string) archive.Hooks {
	h := archive.Hooks{
		Warn: func(err error) {
			if !a.verbose && !a.repeats.admit("warning", err) {
				return
			}
			text := describe(subject, err)
			if errors.Is(err, archive.ErrRepairable) {
				text += ", so nothing is lost; run 'huffar repair' to mend the archive itself"
			}
			a.stderr.Println("huffar: warning: " + text)
		},
		Fail: func(err error) {
			if a.verbose || a.repeats.admit("error", err) {
				a.stderr.Println("huffar: " + describe(subject, err))
			}
		},
	}
	if a.verbose {
		h.Entry = a.stderr.Println
	}
	return h
}

// warn prints a warning that is about no archive.
func (a *app) warn(err error) { a.hooks("").Warn(err) }

// countRepeats prints how many messages have been held back.
func (a *app) countRepeats() {
	for _, line := range a.repeats.flush() {
		a.stderr.Println(line)
	}
}

// showProgress draws a bar for h if one is wanted, and answers SIGUSR1, until stop is called.
func (a *app) showProgress(h *archive.Hooks, label string) (stop func()) {
	withBar := !a.quiet && a.stderr.CanShowBar()
	h.NoTotal = !withBar
	h.Progress, stop = a.stderr.StartProgress(label, withBar)
	return stop
}

// summarize prints the closing line of work that ran to its end, faults or not.
func (a *app) summarize(err error, start time.Time, format string, args ...any) {
	a.countRepeats()
	if a.quiet || len(unreported(err)) > 0 {
		return
	}
	line := fmt.Sprintf(format, args...) + fmt.Sprintf(" in %.2f s", time.Since(start).Seconds())
	if faults, ok := errors.AsType[*archive.Faults](err); ok {
		line += ", with " + display.Count(faults.Count, "error")
	}
	a.stderr.Println(line)
}

// contents describes what an archive holds: 3 entries, 1.20 MB.
func contents(s archive.Stats) string {
	return display.Count(s.Entries, "entry") + ", " + display.Bytes(s.Size)
}

// shrinkage describes what writing an archive achieved.
func shrinkage(s archive.Stats) string {
	text := contents(s) + " to " + display.Bytes(s.Packed)
	if s.Packed < 2*s.Size { // beyond that, the figure only measures headers
		text += " (" + display.Percent(s.Packed, s.Size) + ")"
	}
	return text
}

// failure is an error with what the user needs beside it.
type failure struct {
	error
	subject string // the archive that it is about
	wayOut  string
}

func (f *failure) Unwrap() error { return f.error }

// about names the archive that err, which may be nil, is about.
func about(subject string, err error) error {
	if err == nil {
		return nil
	}
	return &failure{error: err, subject: subject}
}

// advise adds a way out to err if it is of the given class.
func advise(err, class error, wayOut string) error {
	if errors.Is(err, class) {
		return &failure{error: err, wayOut: wayOut}
	}
	return err
}

// reported is an error that has been shown, and is kept for the exit code.
type reported struct{ error }

func (r reported) Unwrap() error { return r.error }

// explainFailure prints whatever of err has not been printed, and the way out.
func (a *app) explainFailure(err error) {
	a.countRepeats()
	for _, part := range unreported(err) {
		a.stderr.Println("huffar: " + part.Error())
	}
	if usage, ok := errors.AsType[*cmdline.UsageError](err); ok {
		a.stderr.Println("Run '" + usage.HelpFor + " --help' for usage.")
	}
	if is[reported](err) {
		return // with its way out
	}
	err = a.keys.advise(err)
	for f, ok := errors.AsType[*failure](err); ok; f, ok = errors.AsType[*failure](f.error) {
		if f.wayOut != "" {
			a.stderr.Println("huffar: " + f.wayOut)
		}
	}
}

// unreported takes err apart into the errors that no hook has been given.
func unreported(err error) (parts []error) {
	switch err := err.(type) { //nolint:errorlint // this walks the wrapping itself
	case nil, reported, *archive.Faults:
		return nil
	case *failure:
		for _, part := range unreported(err.error) {
			parts = append(parts, errors.New(describe(err.subject, part)))
		}
		return parts
	case interface{ Unwrap() []error }:
		if joined := err.Unwrap(); errors.Join(joined...).Error() == err.(error).Error() {
			for _, part := range joined {
				parts = append(parts, unreported(part)...)
			}
			return parts
		}
	}
	return []error{err}
}

// describe words err, after the name of its archive unless it is about another
// file or gives that name itself.
func describe(subject string, err error) string {
	text := err.Error()
	located, ok := errors.AsType[*archive.Error](err)
	namesFile := is[*fs.PathError](err) || ok && located.Entry != ""
	if subject == "" || namesFile && !isDamage(err) && !errors.Is(err, archive.ErrNoMatch) || strings.HasPrefix(text, subject+": ") {
		return text
	}
	return subject + ": " + text
}
