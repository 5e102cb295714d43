package archive_test

import (
	"archive/tar"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/huffar/huffar/archive"
)

// tarOf makes a tar from lines such as "dir/", "file=content", "link->target",
// "hard=>target" and "fifo|".
func tarOf(t *testing.T, lines ...string) []byte {
	t.Helper()
	var b bytes.Buffer
	w := tar.NewWriter(&b)
	for _, line := range lines {
		h, content := &tar.Header{Name: line, Typeflag: tar.TypeDir, Mode: 0o750, ModTime: time.Unix(1e9, 0)}, ""
		if name, target, ok := strings.Cut(line, "->"); ok {
			h.Typeflag, h.Name, h.Linkname = tar.TypeSymlink, name, target
		} else if name, target, ok := strings.Cut(line, "=>"); ok {
			h.Typeflag, h.Name, h.Linkname = tar.TypeLink, name, target
		} else if name, text, ok := strings.Cut(line, "="); ok {
			h.Typeflag, h.Name, h.Size, content = tar.TypeReg, name, int64(len(text)), text
		} else if name, ok := strings.CutSuffix(line, "|"); ok {
			h.Typeflag, h.Name = tar.TypeFifo, name
		}
		if err := w.WriteHeader(h); err != nil {
			t.Fatal(err)
		}
		if _, err := io.WriteString(w, content); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

// tarLines is the reverse of tarOf.
func tarLines(t *testing.T, b []byte) (lines []string) {
	t.Helper()
	r := tar.NewReader(bytes.NewReader(b))
	for h, err := r.Next(); !errors.Is(err, io.EOF); h, err = r.Next() {
		content, readErr := io.ReadAll(r)
		if err != nil || readErr != nil {
			t.Fatal(err, readErr)
		}
		mark := map[byte]string{tar.TypeReg: "=", tar.TypeSymlink: "->", tar.TypeLink: "=>"}[h.Typeflag]
		lines = append(lines, h.Name+mark+h.Linkname+string(content))
	}
	return lines
}

func asFile(b []byte) *archive.Source { return archive.NewSource(bytes.NewReader(b), int64(len(b))) }
func asPipe(b []byte) *archive.Source { return archive.NewStreamSource(bytes.NewBuffer(b)) }

func converted(t *testing.T, src *archive.Source, to archive.Format) []byte {
	t.Helper()
	var out bytes.Buffer
	stats, err := archive.Convert(t.Context(), src, &out, &archive.ConvertOptions{To: to})
	if err != nil || stats.Packed != int64(out.Len()) {
		t.Fatalf("to %v: %d bytes, %+v, %v", to, out.Len(), stats, err)
	}
	return out.Bytes()
}

var everyFormat = []archive.Format{archive.FormatHFR, archive.FormatTar, archive.FormatTarGzip, archive.FormatTarZstd, archive.FormatZip}

func TestEveryFormatConvertsToEveryOther(t *testing.T) {
	lines := []string{"d/", "d/empty=", "d/link->../nowhere", "d/text=" + strings.Repeat("some text ", 9000), "implied/f=x"}
	for _, from := range everyFormat {
		input := converted(t, asFile(tarOf(t, lines...)), from)
		for _, to := range everyFormat {
			output := converted(t, asFile(input), to)
			if !bytes.Equal(output, converted(t, asPipe(input), to)) {
				t.Errorf("%v to %v: a pipe gives other bytes", from, to)
			}
			if got := tarLines(t, converted(t, asPipe(output), archive.FormatTar)); !slices.Equal(got, lines) {
				t.Errorf("%v to %v: got %.40q", from, to, got)
			}
		}
	}
}

func TestAwkwardTarsConvert(t *testing.T) {
	for name, c := range map[string]struct {
		in, want         string
		warnings, faults int
	}{
		"prefixes":                 {"./ ./a=1 /b=2 .//c/./d=3 ./e=>./a", "a=1 b=2 c/d=3 e=>a", 1, 0},
		"last wins":                {"p| ../x=0 a=1 b=2 a=3", "b=2 a=3", 1, 1},
		"link to a replaced file":  {"a=old b=>a c=>a a=new d=>a", "b=old c=>b a=new d=>a", 0, 0},
		"file becomes a directory": {"a=1 a/b=2 a/", "a/b=2 a/", 0, 0},
		"file given twice":         {"a=1 b=>a a=>a b=>a", "a=1 b=>a", 0, 0},
		"link sorts first":         {"z=1 a=>z m=>a", "z=1 a=>z m=>z", 0, 0},
		"hard link to a link":      {"a->x b=>a", "a->x b->x", 0, 0},
		"special files":            {"p| q=>p a=1", "a=1", 2, 0},
		"unsafe names":             {"../a=1 b/../../c=2 d=>../a e-> ok=3", "ok=3", 0, 4},
		"below a link":             {"a->/etc a/passwd=1 d/f=2 d=3", "a->/etc d/f=2", 0, 2},
	} {
		for _, toFile := range []bool{false, true} {
			var warnings, faults int
			opts := &archive.ConvertOptions{Hooks: archive.Hooks{Warn: func(error) { warnings++ }, Fail: func(error) { faults++ }}}
			src, out := asFile(tarOf(t, strings.Fields(c.in)...)), new(bytes.Buffer)
			var err error
			if path := filepath.Join(t.TempDir(), "a.hfr"); toFile {
				_, err = archive.ConvertFile(t.Context(), src, path, opts)
				written, _ := os.ReadFile(path)
				out.Write(written)
			} else {
				_, err = archive.Convert(t.Context(), src, out, opts)
			}
			if (err != nil) != (c.faults > 0) || warnings != c.warnings || faults != c.faults {
				t.Errorf("%s, to a file %v: %d warnings, %d faults, %v", name, toFile, warnings, faults, err)
			}
			if got := strings.Join(tarLines(t, converted(t, asFile(out.Bytes()), archive.FormatTar)), " "); got != c.want {
				t.Errorf("%s, to a file %v: got %s, want %s", name, toFile, got, c.want)
			}
		}
	}
}

func TestZipCopiesHardLinksAndWarnsOnce(t *testing.T) {
	var out bytes.Buffer
	var warnings []error
	opts := &archive.ConvertOptions{To: archive.FormatZip, Hooks: archive.Hooks{Warn: func(err error) { warnings = append(warnings, err) }}}
	if _, err := archive.Convert(t.Context(), asPipe(tarOf(t, "b=1", "a=>b", "c=>b")), &out, opts); err != nil {
		t.Fatal(err)
	}
	got := tarLines(t, converted(t, asFile(out.Bytes()), archive.FormatTar))
	if !slices.Equal(got, []string{"b=1", "a=1", "c=1"}) || len(warnings) != 1 || !strings.Contains(warnings[0].Error(), "hard links") {
		t.Errorf("got %q, with warnings %v", got, warnings)
	}
}

func TestHolesStayHolesInASparseTar(t *testing.T) {
	zeros := strings.Repeat("\x00", 12<<20)
	lines := []string{"ends=data" + zeros, "starts=" + zeros + "data"}
	var out bytes.Buffer
	_, err := archive.Convert(t.Context(), asPipe(tarOf(t, lines...)), &out, &archive.ConvertOptions{To: archive.FormatTar, Sparse: true})
	if err != nil || out.Len() > 20_000 || !slices.Equal(tarLines(t, out.Bytes()), lines) {
		t.Errorf("the tar has %d bytes, or other content: %v", out.Len(), err)
	}
}

func TestFailedConversionLeavesTheOldOutput(t *testing.T) {
	good := tarOf(t, "a="+strings.Repeat("some text ", 1000), "b=2")
	hfr := converted(t, asFile(good), archive.FormatHFR)
	flip := func(b []byte, at int) []byte {
		b = slices.Clone(b)
		b[(at+len(b))%len(b)] ^= 1
		return b
	}
	for name, c := range map[string]struct {
		src   *archive.Source
		class error
		says  string
	}{
		"repeat in a pipe": {asPipe(tarOf(t, "a=1", "a=2")), nil, "convert from a file"},
		"text":             {asFile([]byte("some text")), archive.ErrNotArchive, "tar.gz"},
		"nothing":          {asPipe(nil), archive.ErrNotArchive, "tar.gz"},
		"lzop":             {asFile([]byte("\x89LZO\x00")), archive.ErrNotArchive, "lzop -dc"},
		"cut-off tar":      {asFile(good[:2000]), archive.ErrTruncated, "a: "},
		"tar header":       {asFile(flip(good, 20)), archive.ErrDamaged, "header"},
		"gzip trailer":     {asPipe(flip(converted(t, asFile(good), archive.FormatTarGzip), -6)), archive.ErrDamaged, "checksum"},
		"zstd trailer":     {asPipe(flip(converted(t, asFile(good), archive.FormatTarZstd), -1)), archive.ErrDamaged, "CRC"},
		"zip data":         {asFile(flip(converted(t, asFile(good), archive.FormatZip), 70)), archive.ErrDamaged, "a: "},
		"damaged hfr":      {asFile(flip(hfr, len(hfr)/3)), archive.ErrDamaged, "extract"},
		"cut-off hfr":      {asPipe(hfr[:len(hfr)-1]), archive.ErrTruncated, "extract"},
	} {
		dir := t.TempDir()
		path := filepath.Join(dir, "out")
		if err := os.WriteFile(path, []byte("old"), 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := archive.ConvertFile(t.Context(), c.src, path, &archive.ConvertOptions{FileOptions: archive.FileOptions{Force: true}})
		if !strings.Contains(fmt.Sprint(err), c.says) || c.class != nil && !errors.Is(err, c.class) {
			t.Errorf("%s: got %v", name, err)
		}
		left, _ := os.ReadDir(dir)
		if content, _ := os.ReadFile(path); string(content) != "old" || len(left) != 1 {
			t.Errorf("%s: left %v", name, left)
		}
	}
}

func TestConversionStopsOnAStalledPipe(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	r, w := io.Pipe()
	defer w.Close()
	start := tarOf(t, "a="+strings.Repeat("x", 5000))[:3000]
	go func() {
		_, _ = w.Write(start)
		cancel()
	}()
	if _, err := archive.Convert(ctx, archive.NewStreamSource(r), io.Discard, nil); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}

func TestFormatsAreKnownByExtension(t *testing.T) {
	for _, f := range everyFormat {
		if got, ok := archive.FormatOf("v1.2/a.b." + strings.ToUpper(f.String())); !ok || got != f {
			t.Errorf("%v: got %v, %v", f, got, ok)
		}
	}
	for _, name := range []string{"zip", "a.gz", "a.tar/b", "a.tar.xz"} {
		if f, ok := archive.FormatOf(name); ok {
			t.Errorf("%s is taken for %v", name, f)
		}
	}
	if _, err := archive.ParseFormat("rar"); !errors.Is(err, fs.ErrInvalid) {
		t.Error(err)
	}
}
