package main

import (
	"context"
	"os"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/cmdline"
	"github.com/huffar/huffar/cmd/huffar/internal/hugeheap"
)

func (a *app) convertCommand() *cli.Command {
	var opts archive.ConvertOptions
	var to *archive.Format
	return &cli.Command{
		Name:        "convert",
		ArgsUsage:   "IN OUT",
		Usage:       "convert between .hfr and tar, tar.gz, tar.zst or zip",
		Description: "The format of IN is recognised by its content. Nothing is unpacked to disk. What the format of OUT cannot hold gets a warning.",
		Flags: a.withCommon(append([]cli.Flag{
			formatFlag(&to, "by the extension of OUT"),
			&cli.BoolFlag{Name: "sparse", Usage: "write files with holes as sparse tar entries, which not every reader knows", Destination: &opts.Sparse},
			&cli.BoolFlag{Name: "devices", Usage: "keep the FIFOs and device nodes of a tar", Destination: &opts.Devices},
			encodingFlag(&opts.Encoding),
		}, writingFlags(&opts.WriterOptions, &opts.FileOptions)...)...),
		UsageText: `
			# Make a zip for someone without huffar
			huffar convert photos.hfr photos.zip
			# Bring an old archive in
			huffar convert old.tar.gz old.hfr
			# Hand an archive to tar
			huffar convert photos.hfr - --to tar | tar -tf -`,
		Action: func(c *cli.Context) error {
			operands := c.Args().Slice()
			in, out := operands[0], operands[1]
			format, known, err := outputFormat(out, to)
			switch {
			case err != nil:
				return err
			case !known:
				return cmdline.Usagef("cannot tell which format to write to %s: give --to hfr, tar, tar.gz, tar.zst or zip", outputName(out))
			case opts.Sparse && format == archive.FormatZip:
				return cmdline.Usagef("--sparse is for tar: a zip has no holes")
			}
			opts.To, opts.Level = format, levelFor(c, format, opts.Level)
			return a.convert(in, out, &opts)
		},
	}
}

func (a *app) convert(in, out string, opts *archive.ConvertOptions) error {
	if err := checkOutput(out); err != nil {
		return err
	}
	start := time.Now()
	err := a.readArchive(in, func(src *archive.Source, subject string) error {
		return interruptibly(func(ctx context.Context) (err error) {
			opts.Threads, opts.Hooks = a.threads, a.hooks(subject)
			var stats archive.Stats
			hugeheap.Grow()
			stop := a.showProgress(&opts.Hooks, "converting")
			if out == stdio {
				stats, err = archive.Convert(ctx, src, os.Stdout, opts)
			} else {
				stats, err = archive.ConvertFile(ctx, src, out, opts)
			}
			stop()
			a.summarize(err, start, "%s: converted %s", outputName(out), shrinkage(stats))
			return err
		})
	})
	return suggestForce(err, opts.Force)
}
