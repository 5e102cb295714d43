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
			a.stderr.Println("huffar: warning: " + describe(subject, err))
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

// warn prints a warning that does not concern a particular archive.
func (a *app) warn(err error) { a.hooks("").Warn(err) }

// printRepeatCounts prints how many messages have been held back.
func (a *app) printRepeatCounts() {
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

// summarize prints the closing summary of a job that has finished, with or without faults.
func (a *app) summarize(err error, start time.Time, format string, args ...any) {
	a.printRepeatCounts()
	if a.quiet || len(unreported(err)) > 0 {
		return
	}
	line := fmt.Sprintf(format, args...) + fmt.Sprintf(" in %.2f s", time.Since(start).Seconds())
	if faults, ok := errors.AsType[*archive.Faults](err); ok {
		line += ", with " + display.Count(faults.Count, "error")
	}
	a.stderr.Println(line)
}

// contentSummary describes what an archive holds: 3 entries, 1.20 MB.
func contentSummary(s archive.Stats) string {
	return display.Count(s.Entries, "entry") + ", " + display.Bytes(s.Size)
}

// packedSummary describes what writing an archive achieved.
func packedSummary(s archive.Stats) string {
	text := contentSummary(s) + " to " + display.Bytes(s.Packed)
	if s.Packed < 2*s.Size { // beyond that, the figure only measures headers
		text += " (" + display.Percent(s.Packed, s.Size) + ")"
	}
	return text
}

// annotatedError is an error with the archive's name or advice attached.
type annotatedError struct {
	error
	subject string // the archive that it is about
	advice  string
}

func (f *annotatedError) Unwrap() error { return f.error }

// withSubject attaches an archive's name to err. It returns nil for nil.
func withSubject(subject string, err error) error {
	if err == nil {
		return nil
	}
	return &annotatedError{error: err, subject: subject}
}

// advise attaches advice to err if it is of the given class.
func advise(err, class error, advice string) error {
	if errors.Is(err, class) {
		return &annotatedError{error: err, advice: advice}
	}
	return err
}

// reported is an error that has been shown, and is kept for the exit code.
type reported struct{ error }

func (r reported) Unwrap() error { return r.error }

// printFailure prints the parts of err that no hook has printed, and then any advice.
func (a *app) printFailure(err error) {
	a.printRepeatCounts()
	for _, part := range unreported(err) {
		a.stderr.Println("huffar: " + message(part))
	}
	if usage, ok := errors.AsType[*cmdline.UsageError](err); ok {
		a.stderr.Println("Run '" + usage.HelpFor + " --help' for usage.")
	}
	if is[reported](err) {
		return // and so has its advice
	}
	err = a.keys.advise(err)
	for f, ok := errors.AsType[*annotatedError](err); ok; f, ok = errors.AsType[*annotatedError](f.error) {
		if f.advice != "" {
			a.stderr.Println("huffar: " + f.advice)
		}
	}
}

// unreported splits err into the errors that have not been passed to a hook.
func unreported(err error) (parts []error) {
	switch err := err.(type) { //nolint:errorlint // this walks the wrapping itself
	case nil, reported, *archive.Faults:
		return nil
	case *annotatedError:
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

// describe returns the message for err. It starts with the archive's name, unless
// err is about another file or has that name already.
func describe(subject string, err error) string {
	text := message(err)
	located, ok := errors.AsType[*archive.Error](err)
	namesFile := is[*fs.PathError](err) || ok && located.Entry != ""
	if subject == "" || namesFile && !isDamage(err) && !errors.Is(err, archive.ErrNoMatch) || strings.HasPrefix(text, subject+": ") {
		return text
	}
	return subject + ": " + text
}
