package main

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/cmdline"
	"github.com/huffar/huffar/cmd/huffar/internal/display"
)

type mergeJob struct {
	*app
	opts   archive.MergeOptions
	output string
	dest   *archive.Destination
	parts  []archive.Part
	start  time.Time
}

func (a *app) mergeCommand() *cli.Command {
	j := &mergeJob{app: a}
	return &cli.Command{
		Name:        "merge",
		ArgsUsage:   "ARCHIVE...",
		Usage:       "join archives without packing them again",
		Description: "Directories join. Any other name that occurs twice is an error, unless --last-wins is given. The output gets its name only once it is whole and on the disk, and may be one of the inputs.",
		Flags: a.withCommon(slices.Concat(
			[]cli.Flag{
				&cli.GenericFlag{Name: "output", Aliases: []string{"o"}, Usage: "write the archive to FILE, or -", Value: cmdline.String("FILE", &j.output)},
				&cli.BoolFlag{Name: "last-wins", Usage: "of two entries with one name, take the later archive's", Destination: &j.opts.LastWins},
				a.chainFlag(),
			},
			a.rewritingFlags(&j.opts.WriterOptions, &j.opts.FileOptions, "method", "dedup", "recode"))...),
		UsageText: `
			# Join two archives
			huffar merge -o all.hfr photos.hfr numbers.hfr`,
		Action: onOperands(j.run),
	}
}

func (j *mergeJob) run(operands []string) error {
	j.start = time.Now()
	if j.output == "" {
		return cmdline.Usagef("name the merged archive with -o FILE")
	}
	var err error
	j.dest, err = j.destination(j.output)
	if err := cmp.Or(err, j.checkNewName(j.output)); err != nil {
		return err
	}
	if err := j.keys.encrypt(&j.opts.WriterOptions); err != nil {
		return err
	}
	err = j.openAndMerge(operands)
	return advise(suggestForce(err, j.opts.Force), archive.ErrConflict, "give --last-wins to take the later of each")
}

// openAndMerge opens each stream and address, and recurses so that all stay open for the
// merge. The library opens files itself, since it must first lock one that is also the output.
func (j *mergeJob) openAndMerge(operands []string) error {
	for i, operand := range operands {
		if operand != stdio && !isURL(operand) {
			j.parts = append(j.parts, archive.Part{Name: operand})
			continue
		}
		var mergeErr error // kept apart, so that it does not get this operand's name
		err := j.readArchive(operand, func(src *archive.Source, subject string) error {
			j.parts = append(j.parts, archive.Part{Name: subject, Source: src})
			mergeErr = j.openAndMerge(operands[i+1:])
			return nil
		})
		if err != nil {
			return err
		}
		return mergeErr
	}
	return interruptibly(j.merge)
}

func (j *mergeJob) merge(ctx context.Context) (err error) {
	j.opts.Threads = j.threads
	j.opts.Memory = j.memory
	j.opts.Hooks = j.hooks("")
	j.opts.Identities = j.keys.identities
	j.opts.Chain = j.chainOptions()
	var stats archive.Stats
	stop := j.showProgress(&j.opts.Hooks, "merging")
	stats, err = archive.MergeTo(ctx, j.dest, j.parts, &j.opts)
	stop()
	if err == nil {
		j.keys.warnIfLockedOut(j.opts.Encrypt)
	}
	j.summarize(err, j.start, "%s: merged %s: %s", outputName(j.output), display.Count(len(j.parts), "archive"), packedSummary(stats)+encryptionClause(j.opts.Encrypt))
	return err
}
