package archive

import (
	"fmt"
	"slices"
	"strings"

	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/sniff"
)

// Format is a kind of archive that [Pack] and [Convert] write.
type Format uint8

// The formats. Tars are written in the pax form.
const (
	FormatHFR Format = iota
	FormatTar
	FormatTarGzip
	FormatTarZstd
	FormatZip
)

var formats = [...]struct {
	extensions []string // the first is its name
	kind       sniff.Kind
}{
	FormatHFR:     {[]string{"hfr"}, sniff.HFR},
	FormatTar:     {[]string{"tar"}, sniff.Tar},
	FormatTarGzip: {[]string{"tar.gz", "tgz"}, sniff.Gzip},
	FormatTarZstd: {[]string{"tar.zst", "tzst", "tar.zstd"}, sniff.Zstd},
	FormatZip:     {[]string{"zip"}, sniff.Zip},
}

func (f Format) isTar() bool { return f != FormatHFR && f != FormatZip }

// String returns the format's usual extension, without a leading dot.
func (f Format) String() string {
	if int(f) >= len(formats) {
		return fmt.Sprintf("Format(%d)", f)
	}
	return formats[f].extensions[0]
}

// ParseFormat returns the format that has the extension s, such as "tar.gz" or "tgz".
func ParseFormat(s string) (Format, error) {
	for f, format := range formats {
		if slices.Contains(format.extensions, strings.ToLower(s)) {
			return Format(f), nil
		}
	}
	return 0, job.Invalid("unknown format %q: the formats are hfr, tar, tar.gz, tar.zst and zip", s)
}

// FormatOf returns the format that a file's extension stands for.
func FormatOf(filename string) (Format, bool) {
	for _, rest, ok := strings.Cut(filename, "."); ok; _, rest, ok = strings.Cut(rest, ".") {
		if f, err := ParseFormat(rest); err == nil {
			return f, true
		}
	}
	return 0, false
}
