package archive_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/codec"
)

func gzipOf(content string) string {
	var b strings.Builder
	w := gzip.NewWriter(&b)
	_, _ = w.Write([]byte(content)) // a Builder never fails
	_ = w.Close()
	return b.String()
}

// longGzip has so much content that it spans segments, and is still quick to make.
func longGzip() string {
	var b strings.Builder
	w := gzip.NewWriter(&b)
	for i := range uint64(20) {
		_, _ = w.Write([]byte(strings.Repeat(prose(i%4, 8<<10), 32))) // a Builder never fails
		_ = w.Flush()
	}
	_ = w.Close()
	return b.String()
}

func recodedPieces(t *testing.T, b []byte, name string) (recoded, all int) {
	t.Helper()
	pieces, err := archive.Pieces(ctx, asFile(b), name, nil)
	must(t, err)
	for _, p := range pieces {
		if len(p.Streams) > 0 {
			recoded++
		}
	}
	return recoded, len(pieces)
}

func wantRecodedContents(t *testing.T, b []byte, items ...item) {
	t.Helper()
	root := t.TempDir()
	_, err := archive.Extract(ctx, asPipe(b), root, nil)
	must(t, err)
	wantContents(t, onDisk(t, root), contentsOf(items...))
	r, err := asFile(b).Reader(ctx)
	must(t, err)
	defer r.Close()
	for _, it := range items {
		if got, err := fs.ReadFile(r, it.name); err != nil || string(got) != it.text {
			t.Errorf("%s reads otherwise, with error %v", it.name, err)
		}
	}
}

func TestRecodedFilesShrinkAndComeBack(t *testing.T) {
	t.Parallel()
	text := prose(1, 30<<10)
	items := []item{file("a.gz", gzipOf(text)), file("b.gz", gzipOf(text[99:])), file("c.gz", gzipOf(text[7:])), file("copy.gz", gzipOf(text)), file("cut.gz", gzipOf(text)[:2000]), file("empty", ""), file("text", prose(2, 999))}
	for _, opts := range []archive.WriterOptions{{}, {Dedup: true, NoVerify: true}, {Method: new(codec.Dense), Parity: 5}} {
		plain := build(t, &opts, items...)
		opts.Recode = true
		b := build(t, &opts, items...)
		if opts.Parity == 0 && len(b) > len(plain)*3/4 {
			t.Errorf("%+v: %d bytes, and %d without recoding", opts, len(b), len(plain))
		}
		wantRecodedContents(t, b, items...)
		opts.Threads = 1
		if !bytes.Equal(build(t, &opts, items...), b) {
			t.Errorf("%+v: the bytes depend on the threads", opts)
		}
	}
	_, err := archive.NewWriter(new(bytes.Buffer), &archive.WriterOptions{Method: new(codec.Huffman), Recode: true})
	wantError(t, err, fs.ErrInvalid)
}

func TestDataWithoutStreamsIsPackedAsWithoutRecoding(t *testing.T) {
	t.Parallel()
	items := []item{file("a", prose(1, 50<<10)), file("noise.gz", gzipOf(noise(1, 9000))), file("zeros", strings.Repeat("\x00", 99<<10))}
	got, want := segmentsOf(t, build(t, &archive.WriterOptions{Recode: true}, items...)), segmentsOf(t, build(t, nil, items...))
	if !slices.Equal(got, want) {
		t.Errorf("the segments are %+v, want %+v", got, want)
	}
}

// The stream's last piece shares its segment with a file that changes, and can't be recoded from its own bytes.
func TestChangesKeepRecoding(t *testing.T) {
	t.Parallel()
	root, path := t.TempDir(), filepath.Join(t.TempDir(), "a.hfr")
	long := file("a.gz", longGzip())
	plant(t, root, long, file("b", "old"))
	_, err := archive.PackFile(ctx, path, []string{"."}, &archive.PackOptions{Dir: root, WriterOptions: archive.WriterOptions{Recode: true}})
	must(t, err)

	changed := []item{file("b", "newer"), file("c.gz", gzipOf(strings.Repeat(prose(0, 8<<10), 9)))}
	plant(t, root, changed...)
	_, err = archive.Update(ctx, path, []string{"."}, &archive.UpdateOptions{PackOptions: archive.PackOptions{Dir: root}})
	must(t, err)
	b, err := os.ReadFile(path)
	must(t, err)
	wantRecodedContents(t, b, append(changed, long)...)
	for name, want := range map[string]string{"a.gz": "2 2", "c.gz": "1 1"} {
		if got := fmt.Sprint(recodedPieces(t, b, name)); got != want {
			t.Errorf("%s has %s recoded pieces and pieces, want %s", name, got, want)
		}
	}
}

func TestDamageToARecodedPieceCostsThatEntry(t *testing.T) {
	t.Parallel()
	items := []item{file("a.gz", gzipOf(strings.Repeat(noise(1, 40<<10), 2))), file("b.gz", gzipOf(strings.Repeat(noise(2, 40<<10), 2)))}
	b := build(t, &archive.WriterOptions{Recode: true, NoSolid: true}, items...)
	if recoded, _ := recodedPieces(t, b, "a.gz"); recoded != 1 {
		t.Fatal("a.gz is not recoded")
	}
	b[len(b)/4] ^= 1
	_, err := cat(asFile(b), "a.gz")
	wantError(t, err, archive.ErrDamaged)
	if got, _ := cat(asFile(b), "b.gz"); got != items[1].text {
		t.Error("b.gz is lost too")
	}
}
