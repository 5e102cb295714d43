package main

import (
	"cmp"
	"context"

	"github.com/urfave/cli/v2"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/cmdline"
)

func (a *app) chainFlag() cli.Flag {
	return &cli.GenericFlag{Name: "chain", Usage: "also look for the bases of an increment in this file, directory or address; may be repeated",
		Value: cmdline.Strings("PATH", &a.chain)}
}

func baseFlag(base *string) cli.Flag {
	return &cli.GenericFlag{Name: "base", Usage: "write an increment, which stores only how the tree differs from ARCHIVE", Value: cmdline.String("ARCHIVE", base)}
}

func (a *app) chainOptions() archive.ChainOptions {
	open := func(_ context.Context, address string) (*archive.Source, error) { return a.addresses.open(address) }
	return archive.ChainOptions{Paths: a.chain, Open: open}
}

// withBase calls write with the archive that --base names, or with nil if the option was not given.
func (a *app) withBase(c *cli.Context, operand string, write func(*archive.Source) error) error {
	if !c.IsSet("base") {
		return write(nil)
	}
	if operand == "" { // as from a shell variable that is not set
		return cmdline.Usagef("--base is empty; leave it out for an archive that stands alone")
	}
	var writeErr error // which need not be about the base
	err := a.readArchive(operand, func(base *archive.Source, _ string) error {
		writeErr = write(base)
		return nil
	})
	return cmp.Or(err, writeErr)
}
