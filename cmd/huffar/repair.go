package main

import (
	"context"
	"errors"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/cmdline"
)

func parityFlag(percent *int) cli.Flag {
	return &cli.GenericFlag{Name: "parity", Usage: "add PERCENT, from 1 to 50, with which damage can be repaired",
		Value: cmdline.Func("PERCENT", func(s string) (err error) {
			*percent, err = strconv.Atoi(strings.TrimSuffix(s, "%"))
			if err != nil || *percent < 1 || *percent > 50 {
				return errors.New("give a whole number of percent from 1 to 50, such as 5 or 5%")
			}
			return nil
		})}
}

func (a *app) repairCommand() *cli.Command {
	var opts archive.RepairOptions
	var output string
	return &cli.Command{
		Name:        "repair",
		ArgsUsage:   "ARCHIVE",
		Usage:       "restore an archive from its parity",
		Description: "Restores an archive that was written with --parity, byte for byte. It needs no key. The archive is replaced only once the result has passed every checksum, and is left alone if the damage is beyond its parity.",
		Flags: a.withCommon(
			&cli.GenericFlag{Name: "output", Aliases: []string{"o"}, Usage: "write the result to FILE, or -, and leave ARCHIVE as it is",
				Value: cmdline.String("FILE", &output)},
			&cli.BoolFlag{Name: "force", Aliases: []string{"f"}, Usage: "replace an existing output", Destination: &opts.Force},
			&cli.BoolFlag{Name: "no-sync", Usage: "do not wait for the archive to reach the disk", Destination: &opts.NoSync}),
		UsageText: `
			# Repair an archive where it is
			huffar repair photos.hfr
			# Get a whole copy of one that is on a failing disk
			huffar repair photos.hfr -o whole.hfr`,
		Action: onOperands(func(operands []string) error { return a.repair(operands[0], output, &opts) }),
	}
}

func (a *app) repair(operand, output string, opts *archive.RepairOptions) error {
	if output == "" {
		if info, err := os.Stat(operand); operand == stdio || isWeb(operand) || err == nil && !info.Mode().IsRegular() && !info.IsDir() {
			return cmdline.Usagef("only a file can be repaired where it is; give -o FILE")
		}
		output = operand
	}
	dest, err := a.destination(output)
	if err != nil {
		return err
	}
	start := time.Now()
	err = a.readArchive(operand, func(src *archive.Source, subject string) error {
		return interruptibly(func(ctx context.Context) (err error) {
			opts.Threads = a.threads
			opts.Memory = a.memory
			opts.Hooks = a.hooks(subject)
			var repaired bool
			stop := a.showProgress(&opts.Hooks, "repairing")
			repaired, err = archive.RepairTo(ctx, src, dest, opts)
			stop()
			outcome := "not damaged; checked"
			if repaired {
				outcome = "repaired"
			}
			if output != operand {
				outcome += " and written to " + outputName(output)
			}
			a.summarize(err, start, "%s: %s", subject, outcome)
			return err
		})
	})
	err = advise(err, archive.ErrDamaged, "the archive is left as it is; 'huffar extract' saves what it can")
	err = advise(err, archive.ErrRepairable, "it is left as it is; give -o FILE to write the archive alone to another file")
	return suggestForce(err, opts.Force)
}
