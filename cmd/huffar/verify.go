package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/cmdline"
	"github.com/huffar/huffar/cmd/huffar/internal/display"
)

type verifyJob struct {
	*app
	against                  string
	follow, storedOnly, json bool
	foreign                  archive.ForeignOptions
}

func (a *app) verifyCommand() *cli.Command {
	j := &verifyJob{app: a}
	return &cli.Command{
		Name:        "verify",
		Aliases:     []string{"test"},
		ArgsUsage:   "ARCHIVE...",
		Usage:       "check every checksum",
		Description: formatsHelp + "\nChecks the stored bytes, the decoded bytes and the index. It goes on after a fault, and names each damaged place and the entries that it costs.",
		Flags: a.withReading(
			&cli.GenericFlag{Name: "against", Usage: "also report what differs from the files on disk; DIR is where pack was run",
				Value: cmdline.String("DIR", &j.against)},
			&cli.BoolFlag{Name: "follow", Usage: "with --against, take a link on disk for what it points to", Destination: &j.follow},
			&cli.BoolFlag{Name: "stored-only", Usage: "check only the stored bytes, which needs no key", Destination: &j.storedOnly},
			foreignFlag(&j.foreign),
			&cli.BoolFlag{Name: "json", Usage: "print a JSON object for each archive", Destination: &j.json}),
		UsageText: `
			# Check an archive
			huffar verify photos.hfr
			# Make sure that it holds photos/ as it is now, before deleting that
			huffar verify photos.hfr --against .`,
		Action: onOperands(j.run),
	}
}

func (j *verifyJob) run(operands []string) error {
	if first := slices.Index(operands, stdio); first >= 0 && slices.Contains(operands[first+1:], stdio) {
		return cmdline.Usagef("standard input can be read only once")
	}
	if j.follow && j.against == "" {
		return cmdline.Usagef("--follow is about the files of --against, which was not given")
	}
	if j.storedOnly && j.against != "" {
		return cmdline.Usagef("give either --stored-only or --against, not both")
	}
	if j.against != "" {
		j.keys.beforePrompt = func() error { return checkDir(j.against, false) }
	}
	var archives []string
	for _, operand := range operands {
		if isURL(operand) {
			archives = append(archives, operand)
		} else {
			archives = append(archives, expandWildcards("", operand)...)
		}
	}
	var failures []error
	for _, operand := range archives {
		v, err := j.verify(operand)
		if is[*cmdline.UsageError](err) {
			return err
		}
		if err != nil {
			j.printFailure(err)
			failures = append(failures, reported{err})
		}
		if j.json {
			if _, err := os.Stdout.Write(v.appendJSON(nil, j.stderr.Redact(operand))); err != nil {
				return errors.Join(append(failures, err)...)
			}
		}
	}
	return errors.Join(failures...)
}

func (j *verifyJob) verify(operand string) (v verifyResult, err error) {
	start := time.Now()
	record := func(err error) {
		v.repairable = v.repairable || errors.Is(err, archive.ErrRepairable)
		v.unrepairable = v.unrepairable || isDamage(err) && !errors.Is(err, archive.ErrRepairable)
		if j.json {
			v.addProblem(err, j.stderr.Redact(message(err)))
		}
	}
	againstItself := false
	err = j.readArchive(operand, func(src *archive.Source, subject string) (err error) {
		opts := archive.VerifyOptions{ForeignOptions: j.foreign, Hooks: j.hooks(subject), Threads: j.threads, Memory: j.memory, Against: j.against, Follow: j.follow, StoredOnly: j.storedOnly}
		report := opts.Fail
		opts.Fail = func(err error) {
			report(err)
			record(err)
			againstItself = againstItself || j.isAgainstItself(err)
		}
		stop := j.showProgress(&opts.Hooks, "verifying")
		v.stats, err = archive.Verify(context.Background(), src, &opts)
		stop()
		checked := contentSummary(v.stats)
		if j.storedOnly {
			checked = display.Bytes(v.stats.Packed) + " as stored"
		}
		j.summarize(err, start, "%s: %s%s; checked %s", subject, j.outcome(err), v.repairClause(err), checked)
		return err
	})
	for _, fatal := range unreported(errors.Unwrap(err)) {
		record(fatal)
	}
	if v.isRepairable() {
		err = advise(err, archive.ErrRepairable, "run 'huffar repair' to restore it")
	}
	if againstItself {
		err = advise(err, archive.ErrDiffers, "--against takes the directory that pack ran in; try --against "+filepath.Join(j.against, ".."))
	}
	return v, err
}

// isAgainstItself reports whether err suggests that --against names the packed directory
// and not its parent: the entry with that directory's name is missing on disk.
func (j *verifyJob) isAgainstItself(err error) bool {
	located, ok := errors.AsType[*archive.Error](err)
	return ok && errors.Is(err, archive.ErrDiffers) && located.Entry == filepath.Base(j.against) && !isDir(filepath.Join(j.against, located.Entry))
}

func (j *verifyJob) outcome(err error) string {
	switch {
	case err == nil && j.against != "":
		return "OK, and the same as the files in " + j.against
	case err == nil:
		return "OK"
	case errors.Is(err, archive.ErrTruncated):
		return "CUT OFF"
	case isDamage(err):
		return "DAMAGED"
	case errors.Is(err, archive.ErrDiffers):
		return "DIFFERS from the files in " + j.against
	}
	return "FAILED"
}

// verifyResult collects the outcome for one archive.
type verifyResult struct {
	stats    archive.Stats
	problems []byte // objects with commas between them

	repairable, unrepairable bool // whether there is damage of each kind
}

func (v *verifyResult) isRepairable() bool { return v.repairable && !v.unrepairable }

// repairClause returns the clause that says whether the damage can be repaired.
func (v *verifyResult) repairClause(err error) string {
	switch {
	case v.isRepairable():
		return ", and can be repaired"
	case isDamage(err):
		return ", and can't be repaired"
	}
	return ""
}

func (v *verifyResult) addProblem(err error, message string) {
	b := v.problems
	if len(b) > 0 {
		b = append(b, ',')
	}
	b = fmt.Appendf(b, `{"kind":"%s"`, problemKind(err))
	if located, ok := errors.AsType[*archive.Error](err); ok {
		if located.Entry != "" {
			b = display.AppendJSONName(append(b, ','), "entry", located.Entry)
		}
		if located.Offset >= 0 {
			b = fmt.Appendf(b, `,"offset":%d`, located.Offset)
		}
	}
	v.problems = append(display.AppendJSONString(append(b, `,"message":`...), message), '}')
}

func (v *verifyResult) appendJSON(b []byte, name string) []byte {
	b = display.AppendJSONName(append(b, '{'), "archive", name)
	b = fmt.Appendf(b, `,"ok":%t`, len(v.problems) == 0)
	if len(v.problems) > 0 {
		b = fmt.Appendf(b, `,"repairable":%t`, v.isRepairable())
	}
	return fmt.Appendf(b, `,"entries":%d,"size":%d,"packed":%d,"problems":[%s]}`+"\n", v.stats.Entries, v.stats.Size, v.stats.Packed, v.problems)
}

func problemKind(err error) string {
	for _, class := range []struct {
		err  error
		kind string
	}{
		{archive.ErrNotArchive, "not_archive"},
		{archive.ErrTruncated, "truncated"},
		{archive.ErrDamaged, "damaged"},
		{archive.ErrNewerFormat, "newer_format"},
		{archive.ErrLimit, "limit"},
		{archive.ErrDiffers, "differs"},
		{archive.ErrKey, "key"},
	} {
		if errors.Is(err, class.err) {
			return class.kind
		}
	}
	return "error"
}
