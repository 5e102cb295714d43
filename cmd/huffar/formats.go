package main

import (
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/cmdline"
)

// foreignFlag lets a command read tar and zip, and returns the option that goes with that.
func foreignFlag(opts *archive.ForeignOptions) cli.Flag {
	opts.Foreign = true
	return encodingFlag(&opts.Encoding)
}

func encodingFlag(name *string) cli.Flag {
	return &cli.GenericFlag{Name: "encoding", Usage: "the code page of a zip's unmarked names, such as cp932, gbk or cp866",
		Value: cmdline.String("NAME", name)}
}

func formatFlag(to **archive.Format, byDefault string) cli.Flag {
	return &cli.GenericFlag{Name: "to", Usage: "hfr, tar, tar.gz, tar.zst or zip (default: " + byDefault + ")",
		Value: cmdline.Choice("FORMAT", to, archive.ParseFormat, "hfr", "tar", "tar.gz", "tar.zst", "zip")}
}

// outputFormat returns the format that --to gives, or else the output's name. It
// refuses a name that promises a format which huffar doesn't write.
func outputFormat(name string, to *archive.Format) (format archive.Format, known bool, err error) {
	if to != nil {
		return *to, true, nil
	}
	const pipe = "write a tar to standard output with --to tar, and pipe it through "
	for _, unwritten := range []struct{ extensions, wayOut string }{
		{".tar.xz .txz", pipe + "xz"},
		{".tar.bz2 .tbz .tbz2", pipe + "bzip2"},
		{".tar.lz4", pipe + "lz4"},
		{".tar.lz", pipe + "lzip"},
		{".7z .rar", "name it otherwise, or give --to hfr, tar, tar.gz, tar.zst or zip"},
	} {
		for extension := range strings.FieldsSeq(unwritten.extensions) {
			if strings.HasSuffix(strings.ToLower(name), extension) {
				return 0, false, cmdline.Usagef("cannot write the format of %s: %s", name, unwritten.wayOut)
			}
		}
	}
	format, known = archive.FormatOf(name)
	return format, known, nil
}

// levelFor leaves the level to another format's own compressor, unless it was given.
func levelFor(c *cli.Context, format archive.Format, level int) int {
	if format != archive.FormatHFR && !cmdline.IsGiven(c, "level") {
		return 0
	}
	return level
}
