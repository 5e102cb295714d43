package foreign

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/huffar/huffar/archive/internal/foreign/codepage"
	"github.com/huffar/huffar/archive/internal/foreign/encode"
	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/format"
)

// rawZip returns a zip of these headers, each with the same data.
func rawZip(t testing.TB, data string, headers ...*zip.FileHeader) []byte {
	t.Helper()
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for _, h := range headers {
		h.CompressedSize64 = uint64(len(data))
		out, err := w.CreateRaw(h)
		if err == nil && data != "" {
			_, err = io.WriteString(out, data)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

// readHeader returns the entry that a zip with this one header holds.
func readHeader(t *testing.T, h *zip.FileHeader) sample {
	t.Helper()
	o := read(rawZip(t, "", h), sniff.Zip)
	if len(o.items) != 1 {
		t.Fatalf("%+v", o)
	}
	return o.items[0]
}

func TestZipKeepsWhatItCanHold(t *testing.T) {
	items := append(common(), file("caf\xe9", "Latin-1"), file(`no\owner`, ""), file("old", ""), file("fine", ""), file("far", ""))
	items[10].ModTime, items[11].ModTime, items[12].ModTime = time.Unix(-5, 0), time.Unix(3_000_000_000, 123_456_700), time.Unix(1<<35, 0)
	items[11].Mode = fs.ModeSetgid
	assertItems(t, mustRead(t, write(t, sniff.Zip, items)), items)
	assertItems(t, mustRead(t, write(t, sniff.Zip, nil)), nil)
}

func TestZipNamesEachLoss(t *testing.T) {
	items := []sample{file("link", "x"), file("time", ""), file("owner", ""), file("xattr", ""), sparse("holes", 9, format.Span{Length: 9}), file("caf\xe9", "")}
	items[0].Kind, items[0].Target = format.Hardlink, "x"
	items[1].ModTime = time.Unix(1, 1)
	items[2].Owner = &format.Owner{User: "someone"}
	items[3].Xattrs = []format.Xattr{{Name: "user.a"}}
	for _, it := range items {
		var o outcome
		got := mustRead(t, writeWith(t, o.job(1), sniff.Zip, encode.Settings{Detail: member.Everything}, []sample{it}))[0]
		if len(o.warnings) != 1 || got.content != it.content {
			t.Errorf("%s: holds %q, losing %q", got.Name, got.content, o.warnings)
		}
	}
}

func TestZipNamesFromOtherSystemsAreDecoded(t *testing.T) {
	unicodePath := func(replaces string) []byte {
		return zipField(unicodePathField, append(le.AppendUint32([]byte{1}, crc32.ChecksumIEEE([]byte(replaces))), "世界"...))
	}
	for want, h := range map[string]*zip.FileHeader{
		"café":    {Name: "caf\x82"},
		"Ü":       {Name: "\x9a", CreatorVersion: creatorUnix << 8},
		"naïve":   {Name: "naïve", NonUTF8: true},
		"d/e/f":   {Name: `.\d\e\f`},
		"世界":      {Name: "??", Extra: unicodePath("??")},
		"renamed": {Name: "renamed", Extra: unicodePath("??")},
	} {
		if e := readHeader(t, h); e.Name != want || e.Mode != 0o644 || e.Kind != format.File {
			t.Errorf("got %q, %v; want %q", e.Name, e.Mode, want)
		}
	}
	if e := readHeader(t, &zip.FileHeader{Name: `d\`}); e.Name != "d" || e.Kind != format.Dir || e.Mode != 0o755 {
		t.Errorf("directory: %+v", e)
	}
}

func TestZipNamesInACodePage(t *testing.T) {
	const shiftJIS = "d\\\x95\\.txt" // the second byte of 表 is that of a backslash
	for _, c := range []struct {
		stored, encoding, want string
		warnings               int
	}{
		{shiftJIS, "", `d/ò\.txt`, 1},
		{shiftJIS, "Shift_JIS", "d/表.txt", 0},
		{"\xd6\xd0\\\xce\xc4", "cp936", "中/文", 0},
		{"\xc2\xa5", "gbk", "楼", 0}, // is valid UTF-8 too
		{"\xa4\xa0", "IBM866", "да", 0},
		{"\x81", "cp932", "\x81", 1},
	} {
		var opts Options
		if c.encoding != "" {
			var err error
			if opts.Encoding, err = codepage.Lookup(c.encoding); err != nil {
				t.Fatal(err)
			}
		}
		archive := rawZip(t, "", &zip.FileHeader{Name: c.stored}, &zip.FileHeader{Name: "é", Flags: flagUTF8})
		o := readSource(medium.NewInput(bytes.NewReader(archive), int64(len(archive))), sniff.Zip, opts)
		if o.err != nil || o.items[0].Name != c.want || o.items[1].Name != "é" || len(o.warnings) != c.warnings {
			t.Errorf("%+v: got %+v", c, o)
		}
	}
}

func TestZipEntriesThatCannotBeReadSayWhy(t *testing.T) {
	for says, h := range map[string]*zip.FileHeader{
		`".."`: {Name: `..\up`}, "encrypted": {Name: "a", Flags: flagEncrypted},
		"ppmd (zip method 98), which huffar doesn't read; use 7z x": {Name: "a", Method: 98},
	} {
		o := read(rawZip(t, "", h, &zip.FileHeader{Name: "good"}), sniff.Zip)
		if !strings.Contains(fmt.Sprint(o.faults), says) || len(o.items) != 1 || o.err != nil {
			t.Errorf("%s: got %+v", says, o)
		}
	}
}

func TestZipTimes(t *testing.T) {
	for want, h := range map[time.Time]*zip.FileHeader{
		time.Unix(-5, 0): {Name: "a", ModifiedDate: 1<<5 | 1, Extra: zipField(unixTimeField, []byte("\x01\xfb\xff\xff\xff"))},
		time.Date(1980, 1, 1, 0, 0, 0, 0, time.Local): {Name: "a"},
	} {
		if got := readHeader(t, h).ModTime; !got.Equal(want) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}

func TestZipIsFoundAmongOtherBytes(t *testing.T) {
	dir := t.TempDir()
	run(t, dir, "zip", "-h")
	zip64 := run(t, dir, "sh", "-c", "printf text > f && zip -q -fz z.zip f && cat z.zip")
	script := []byte("#!/bin/sh\nexit\n")
	commented := slices.Concat(zip64[:len(zip64)-2], []byte{26, 0}, []byte(endMagic), bytes.Repeat([]byte{1}, 22))
	for name, archive := range map[string][]byte{
		"after a script": slices.Concat(script, zip64), "after text": slices.Concat([]byte("text"), zip64),
		"before padding": slices.Concat(zip64, make([]byte, 70_000)), "with a misleading comment": commented,
	} {
		if o := read(archive, kindOf(archive)); o.err != nil || len(o.items) != 1 || o.items[0].content != "text" {
			t.Errorf("%s: %+v", name, o)
		}
	}
	if o := read(script, kindOf(script)); !errors.Is(o.err, format.ErrNotArchive) {
		t.Errorf("a script alone: %v", o.err)
	}
	outer := writeWith(t, new(outcome).job(1), sniff.Zip, encode.Settings{Store: true}, []sample{file("inner.zip", string(zip64))})
	if o := read(outer[:len(outer)-30], sniff.Zip); !errors.Is(o.err, format.ErrTruncated) {
		t.Errorf("a zip inside one that is cut off: %+v", o)
	}
}

func TestEveryMethodOf7ZipIsRead(t *testing.T) {
	// Deflate64 finds the repeat, which is beyond DEFLATE's reach.
	want := strings.Repeat(noise(40_000), 2) + strings.Repeat("x", 70_000)
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "f"), []byte(want), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, method := range []string{"deflate64", "bzip2", "lzma", "lzma:eos=off", "xz"} {
		name, _, _ := strings.Cut(method, ":")
		run(t, dir, "7z", "a", "-tzip", "-mm="+method, method+".zip", "f")
		it := mustRead(t, run(t, dir, "cat", method+".zip"))[0]
		if it.content != want || it.Compression != name || it.Packed > 60_000 {
			t.Errorf("%s: %d bytes from %d of %s", method, len(it.content), it.Packed, it.Compression)
		}
	}
}
