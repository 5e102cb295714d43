package archive_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/huffar/huffar/archive"
)

// The contract: every way of reading gives the same, in every format and from every medium.

var contractLarge = prose(1, 1<<20+5)

var contractItems = []item{
	dir("d"), file("d/z", contractLarge), file("d/empty", ""), symlink("d/link", "z"), hardlink("d/hard", "d/z"), file("a*", "star"), file("ab", "b"),
}

// contractFormats has a function for each format that returns contractItems in it.
var contractFormats = map[string]func(*testing.T) []byte{
	"hfr":     func(t *testing.T) []byte { return build(t, nil, contractItems...) },
	"tar":     contractConverted(archive.FormatTar),
	"tar.gz":  contractConverted(archive.FormatTarGzip),
	"tar.zst": contractConverted(archive.FormatTarZstd),
	"zip":     contractConverted(archive.FormatZip),
	"cpio":    func(*testing.T) []byte { return newcOf(contractItems) },
	"rpm":     func(t *testing.T) []byte { return rpmOf(gzipped(t, newcOf(contractItems))) },
	"7z":      func(*testing.T) []byte { return sevenZipOf(contractItems) },
	"rar":     func(*testing.T) []byte { return rarOf(contractItems) },
}

func contractConverted(f archive.Format) func(*testing.T) []byte {
	return func(t *testing.T) []byte { return converted(t, asFile(build(t, stored, contractItems...)), f) }
}

func gzipped(t *testing.T, data []byte) []byte {
	var b bytes.Buffer
	w, _ := gzip.NewWriterLevel(&b, gzip.BestSpeed)
	_, err := w.Write(data)
	must(t, err)
	must(t, w.Close())
	return b.Bytes()
}

// newcOf writes a cpio archive with checksums. A hard link has no data of its own.
func newcOf(items []item) (b []byte) {
	for inode, it := range append(slices.Clone(items), file("TRAILER!!!", "")) {
		data, sum := it.text, 0
		if it.kind == archive.TypeHardlink {
			data = ""
			inode = slices.IndexFunc(items, func(target item) bool { return target.name == it.text })
		}
		for _, c := range []byte(data) {
			sum += int(c)
		}
		b = append(b, "070702"...)
		for _, field := range []int{inode, unixModes[it.kind], 0, 0, 2, 1e9, len(data), 0, 0, 0, 0, len(it.name) + 1, sum} {
			b = fmt.Appendf(b, "%08x", field)
		}
		for _, text := range []string{it.name + "\x00", data} {
			b = append(b, text...)
			b = append(b, make([]byte, -len(b)&3)...)
		}
	}
	return b
}

var contractWays = map[string]func(t *testing.T, open func() *archive.Source){
	"list": func(t *testing.T, open func() *archive.Source) {
		var got []string
		must(t, archive.List(ctx, open(), new(anyFormat()), func(e *archive.Entry) error {
			got = append(got, fmt.Sprint(e.Name, " ", e.Size))
			if e.Type == archive.TypeSymlink && e.Target != "z" {
				t.Errorf("the link leads to %q", e.Target)
			}
			return nil
		}))
		if want := "a* 4, ab 1, d 0, d/empty 0, d/hard 1048581, d/link 0, d/z 1048581"; strings.Join(got, ", ") != want {
			t.Errorf("listed %q", got)
		}
	},
	"cat": func(t *testing.T, open func() *archive.Source) {
		if got, err := catAny(open(), "ab", "d/hard", "a*", "a?"); got != "b"+contractLarge+"starstarb" || err != nil {
			t.Errorf("got %d bytes, %v", len(got), err)
		}
	},
	"extract and compare": func(t *testing.T, open func() *archive.Source) {
		out, err := extractAny(t, open(), archive.ExtractOptions{})
		must(t, err)
		wantContents(t, onDisk(t, out), contentsOf(contractItems...))
		stats, err := archive.Verify(ctx, open(), &archive.VerifyOptions{ForeignOptions: archive.ForeignOptions{Foreign: true}, Against: out})
		if err != nil && runtime.GOOS != "windows" || stats.Entries != 7 || stats.Size != int64(2*len(contractLarge)+5) {
			t.Errorf("verified %+v, %v", stats, err)
		}
	},
	"extract a link without its file": func(t *testing.T, open func() *archive.Source) {
		out, err := extractAny(t, open(), archive.ExtractOptions{ReadOptions: named("d/hard", "?b", "missing")})
		wantError(t, err, archive.ErrNoMatch)
		wantContents(t, onDisk(t, out), contentsOf(dir("d"), file("d/hard", contractLarge), file("ab", "b")))
	},
	"limit the size": func(t *testing.T, open func() *archive.Source) {
		_, err := extractAny(t, open(), archive.ExtractOptions{MaxSize: new(int64(1 << 20))})
		wantError(t, err, archive.ErrLimit)
	},
	"files": func(t *testing.T, open func() *archive.Source) {
		got := map[string]string{}
		for f, err := range archive.Files(ctx, open(), new(anyFormat("ab", "d/z", "d/empty"))) {
			must(t, err)
			content, err := io.ReadAll(f)
			must(t, err)
			got[f.Name] = string(content)
		}
		if len(got) != 3 || got["ab"] != "b" || got["d/z"] != contractLarge {
			t.Errorf("got %d files, or the wrong content", len(got))
		}
	},
	"convert": func(t *testing.T, open func() *archive.Source) {
		for _, to := range []archive.Format{archive.FormatHFR, archive.FormatZip} {
			var b bytes.Buffer
			_, err := archive.Convert(ctx, open(), &b, &archive.ConvertOptions{To: to, WriterOptions: *stored})
			must(t, err)
			if got, err := catAny(asFile(b.Bytes()), "ab", "d"); got != "b"+contractLarge+contractLarge || err != nil {
				t.Errorf("to %v: got %d bytes, %v", to, len(got), err)
			}
		}
	},
}

func TestEveryWayOfReadingKeepsTheContract(t *testing.T) {
	for format, write := range contractFormats {
		t.Run(format, func(t *testing.T) {
			t.Parallel()
			b := write(t)
			media := map[string]func(*testing.T) *archive.Source{
				"file": func(*testing.T) *archive.Source { return asFile(b) },
				"pipe": func(*testing.T) *archive.Source { return asPipe(b) },
				"http": func(t *testing.T) *archive.Source { return (&rangeServer{content: b}).open(t) },
			}
			for medium, open := range media {
				for way, check := range contractWays {
					t.Run(medium+"/"+way, func(t *testing.T) { check(t, func() *archive.Source { return open(t) }) })
				}
			}
			_, err := archive.Verify(ctx, asFile(b[:len(b)/2]), &archive.VerifyOptions{ForeignOptions: archive.ForeignOptions{Foreign: true}})
			wantError(t, err, archive.ErrTruncated)
		})
	}
}
