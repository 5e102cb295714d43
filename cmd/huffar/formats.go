package main

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/cmdline"
	"github.com/huffar/huffar/codec"
)

// foreignFlag lets a command read other formats, and returns the --encoding option.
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
	for _, unwritten := range []struct{ extensions, advice string }{
		{".tar.xz .txz", pipe + "xz"},
		{".tar.bz2 .tbz .tbz2", pipe + "bzip2"},
		{".tar.lz4", pipe + "lz4"},
		{".tar.lz", pipe + "lzip"},
		{".7z .rar", "name it otherwise, or give --to hfr, tar, tar.gz, tar.zst or zip"},
	} {
		for extension := range strings.FieldsSeq(unwritten.extensions) {
			if strings.HasSuffix(strings.ToLower(name), extension) {
				return 0, false, cmdline.Usagef("cannot write the format of %s: %s", name, unwritten.advice)
			}
		}
	}
	format, known = archive.FormatOf(name)
	return format, known, nil
}

// warnOfMisleadingName warns if a huffar archive gets the extension of another format.
func (a *app) warnOfMisleadingName(name string) {
	for _, other := range []struct{ extensions, advice string }{
		{".jar .war .ear .aar .apk .aab .ipa .whl .egg .nupkg .vsix .xpi .zipx .epub .cbz .kmz .3mf .npz .docx .xlsx .pptx .odt .ods .odp .odg", "; pack and convert write a zip with --to zip"},
		{".cbt .ova .gem", "; pack and convert write a tar with --to tar"},
		{".crate .taz", "; pack and convert write a tar.gz with --to tar.gz"},
		{".gz .zst .xz .bz2 .lz .lz4 .lzma .lzo .br .z .tlz .cpio .ar .deb .rpm .iso .dmg .cab .cbr .cb7 .lzh .xar .wim .squashfs", ""},
	} {
		if slices.Contains(strings.Fields(other.extensions), strings.ToLower(filepath.Ext(name))) {
			a.warn(fmt.Errorf("%s: it is written as a huffar archive, whatever its name suggests%s", name, other.advice))
		}
	}
}

// checkNewName is for a command that makes only huffar archives. It refuses a name
// that promises another format.
func (a *app) checkNewName(name string) error {
	format, _, err := outputFormat(name, nil)
	if err != nil || format != archive.FormatHFR {
		return cmdline.Usagef("%s would be a huffar archive, whatever its name says; only pack and convert write tar and zip", name)
	}
	a.warnOfMisleadingName(name)
	return nil
}

// warnOfIgnoredOptions warns of options that have no effect on the given format.
func (a *app) warnOfIgnoredOptions(format archive.Format, w *archive.WriterOptions) {
	methods := map[archive.Format][]codec.Method{
		archive.FormatTar:     {codec.Store},
		archive.FormatTarGzip: {codec.Deflate},
		archive.FormatZip:     {codec.Store, codec.Deflate},
	}
	if format == archive.FormatHFR {
		return
	}
	if w.Method != nil && !slices.Contains(methods[format], *w.Method) {
		a.warn(fmt.Errorf("-m %v has no effect on a %v", *w.Method, format))
	}
	if w.Dedup {
		a.warn(fmt.Errorf("--dedup has no effect on a %v", format))
	}
	if w.Recode {
		a.warn(fmt.Errorf("--recode has no effect on a %v", format))
	}
	if w.Level != 0 && format == archive.FormatTar {
		a.warn(errors.New("-l has no effect on a plain tar; tar.gz and tar.zst are compressed"))
	}
}

// levelFor returns the level to use. Without -l, another format gets its own default.
func levelFor(c *cli.Context, format archive.Format, level int) int {
	if format != archive.FormatHFR && !c.IsSet("level") {
		return 0
	}
	return level
}
