package main

import (
	"context"
	"slices"
	"time"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/cmdline"
	"github.com/urfave/cli/v2"
)

func (a *app) convertCommand() *cli.Command {
	var opts archive.ConvertOptions
	var to *archive.Format
	var rekey rekeying
	var base string
	return &cli.Command{
		Name:      "convert",
		ArgsUsage: "IN OUT",
		Usage:     "convert any archive to .hfr, tar or zip",
		Description: "The format of IN is recognised by its content. Nothing is unpacked to disk. What the format of OUT cannot hold gets a warning.\n" +
			"From .hfr to .hfr it changes keys or parity, and then does not pack the data again unless an option says how to.",
		Flags: a.withCommon(slices.Concat([]cli.Flag{
			formatFlag(&to, "by the extension of OUT"),
			&cli.BoolFlag{Name: "sparse", Usage: "write files with holes as sparse tar entries, which not every reader knows", Destination: &opts.Sparse},
			&cli.BoolFlag{Name: "devices", Usage: "keep the FIFOs and device nodes of a tar", Destination: &opts.Devices},
			encodingFlag(&opts.Encoding),
			baseFlag(&base),
			&cli.BoolFlag{Name: "keep-base", Usage: "change only the keys or parity of an increment, and leave it one", Destination: &opts.KeepBase},
			a.chainFlag(),
		}, writingFlags(&opts.WriterOptions, &opts.FileOptions), a.keys.rewritingFlags(&opts.WriterOptions), rekey.flags(&opts))...),
		UsageText: `
			# Make a zip for someone without huffar
			huffar convert photos.hfr photos.zip
			# Bring an old archive in
			huffar convert old.tar.gz old.hfr
			# Add parity to an archive
			huffar convert photos.hfr safe.hfr --parity 5
			# Hand an archive to tar
			huffar convert photos.hfr - --to tar | tar -tf -`,
		Action: func(c *cli.Context) error {
			operands := c.Args().Slice()
			in := operands[0]
			out := operands[1]
			format, known, err := outputFormat(out, to)
			switch {
			case err != nil:
				return err
			case !known:
				return cmdline.Usagef("cannot tell which format to write to %s: give --to hfr, tar, tar.gz, tar.zst or zip", outputName(out))
			case opts.Sparse && format == archive.FormatZip:
				return cmdline.Usagef("--sparse is for tar: a zip has no holes")
			case (opts.KeepBase || base != "") && format != archive.FormatHFR:
				return cmdline.Usagef("only a .hfr can be an increment, not a %v", format)
			case opts.KeepBase && (base != "" || opts.Method != nil || c.IsSet("level") || opts.Dedup || opts.NoSolid):
				return cmdline.Usagef("--keep-base changes only keys and parity, so it takes neither --base nor an option on how to pack")
			}
			opts.To = format
			opts.Level = levelFor(c, format, opts.Level)
			a.warnOfIgnoredOptions(format, &opts.WriterOptions)
			if format == archive.FormatHFR && !c.IsSet("level") {
				opts.Level = 0 // the input's, if it states one
				opts.DefaultLevel = defaultLevel
			}
			if err := rekey.apply(&a.keys, &opts); err != nil {
				return err
			}
			return a.withBase(c, base, func(base *archive.Source) error {
				opts.Base = base
				return a.convert(in, out, &opts)
			})
		},
	}
}

func (a *app) convert(in, out string, opts *archive.ConvertOptions) error {
	dest, err := a.destination(out)
	if err != nil {
		return err
	}
	start := time.Now()
	// Beside an input that stays, a copy for other keys locks nobody out.
	needsOwnKey := opts.Base != nil || isSameFile(in, out) && !opts.Decrypt
	err = a.readArchive(in, func(src *archive.Source, subject string) error {
		return interruptibly(func(ctx context.Context) (err error) {
			opts.Threads = a.threads
			opts.Memory = a.memory
			opts.Hooks = a.hooks(subject)
			var stats archive.Stats
			stop := a.showProgress(&opts.Hooks, "converting")
			stats, err = archive.ConvertTo(ctx, src, dest, opts)
			stop()
			if err == nil && needsOwnKey {
				a.keys.warnIfLockedOut(opts.Encrypt)
			}
			a.summarize(err, start, "%s: converted %s%s", outputName(out), packedSummary(stats), encryptionClause(opts.Encrypt))
			return err
		})
	})
	err = advise(err, archive.ErrRecipients, "give --decrypt if the output is to be plain, or to lack a kind of key that the input has")
	return suggestForce(err, opts.Force)
}

// rekeying holds the options about keys and parity that only convert has.
type rekeying struct {
	newPassphraseFile string
	noParity          bool
}

func (r *rekeying) flags(opts *archive.ConvertOptions) []cli.Flag {
	return []cli.Flag{
		&cli.GenericFlag{Name: "new-passphrase-file", Usage: "give OUT the passphrase in FILE, in place of that of IN",
			Value: cmdline.String("FILE", &r.newPassphraseFile)},
		&cli.BoolFlag{Name: "decrypt", Usage: "keep none of the encryption of IN: OUT is plain, unless keys are named for it", Destination: &opts.Decrypt},
		&cli.BoolFlag{Name: "no-parity", Usage: "do not keep the parity of IN", Destination: &r.noParity},
	}
}

func (r *rekeying) apply(k *keys, opts *archive.ConvertOptions) error {
	if r.noParity {
		if opts.Parity > 0 {
			return cmdline.Usagef("give either --parity or --no-parity, not both")
		}
		opts.Parity = archive.NoParity
	}
	if !opts.Decrypt && r.newPassphraseFile == "" && opts.To == archive.FormatHFR {
		return k.encrypt(&opts.WriterOptions)
	}

	// The passphrase option is then only for reading.
	if err := k.reserveStdinFor("the file of --new-passphrase-file", r.newPassphraseFile); err != nil {
		return err
	}
	recipients, err := k.publicKeys()
	var passphrase archive.Passphrase
	if err == nil && r.newPassphraseFile != "" {
		passphrase, err = k.newPassphrase(r.newPassphraseFile)
	}
	setRecipients(&opts.WriterOptions, recipients, passphrase)
	return err
}
