package main

import (
	"context"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/huffar/huffar/archive"
)

func (a *app) removeCommand() *cli.Command {
	var opts archive.RemoveOptions
	var file archive.FileOptions
	return &cli.Command{
		Name:      "remove",
		Aliases:   []string{"rm"},
		ArgsUsage: "ARCHIVE NAME...",
		Usage:     "remove entries from an archive",
		Description: "A NAME is an entry, a directory with all below it, or else a glob.\n" +
			"A new file takes the archive's place once it is whole and on the disk, and holds nothing of what was removed.",
		Flags: a.withCommon(slices.Concat(
			[]cli.Flag{dryRunFlag(&opts.DryRun)},
			a.excludeFlags(&opts.Exclude),
			a.rewritingFlags(&opts.WriterOptions, &file, "force", "method", "dedup", "recode"))...),
		UsageText: `
			# See what a glob would remove
			huffar remove -n photos.hfr '**/*.jpg'
			# Remove a directory
			huffar remove photos.hfr photos/2025`,
		Action: func(c *cli.Context) error {
			name := c.Args().First()
			if err := checkChangeable(name); err != nil {
				return err
			}
			opts.NoSync = file.NoSync
			return a.change(name, "removing", &opts.WriterOptions, &opts.Hooks, &opts.ChangeOptions, func(ctx context.Context, dest *archive.Destination) (archive.ChangeStats, error) {
				return archive.RemoveFrom(ctx, dest, c.Args().Tail(), &opts)
			})
		},
	}
}
