package archive_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/codec"
)

const segmentSize = 4 << 20

var (
	ctx     = context.Background()
	methods = []codec.Method{codec.Store, codec.Huffman, codec.LZ, codec.Deflate, codec.Dense}
	sources = map[string]func([]byte) *archive.Source{"file": asFile, "pipe": asPipe}
)

// failer is what testing.T and rapid.T share.
type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func must(t failer, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

func wantError(t failer, err, class error) {
	t.Helper()
	if !errors.Is(err, class) {
		t.Fatalf("got the error %v, want one of class %q", err, class)
	}
}

func noise(seed uint64, n int) string {
	b := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8), byte(seed >> 16)}).Read(b)
	return string(b)
}

// prose compresses about as text does, and is quick to make.
func prose(seed uint64, n int) string {
	const words = "the quick brown fox jumps over a lazy dog, and packs my box with five dozen liquor jugs.\n"
	random := rand.New(rand.NewPCG(seed, 0))
	var b strings.Builder
	for b.Grow(n + len(words)); b.Len() < n; {
		start := random.IntN(len(words))
		b.WriteString(words[start:min(len(words), start+5+start/2)])
	}
	return b.String()[:n]
}

// item is an entry to be. Its text is a file's content or a link's target.
type item struct {
	name string
	kind archive.Type
	text string
}

func file(name, content string) item    { return item{name, archive.TypeFile, content} }
func dir(name string) item              { return item{name, archive.TypeDir, ""} }
func symlink(name, target string) item  { return item{name, archive.TypeSymlink, target} }
func hardlink(name, target string) item { return item{name, archive.TypeHardlink, target} }

func build(t failer, opts *archive.WriterOptions, items ...item) []byte {
	t.Helper()
	var b bytes.Buffer
	w, err := archive.NewWriter(&b, opts)
	must(t, err)
	for _, it := range items {
		h := &archive.Header{Name: it.name, Type: it.kind, Mode: 0o755, ModTime: time.Unix(1e9, 5)}
		if it.kind != archive.TypeFile {
			h.Target = it.text
		}
		must(t, w.Add(h, strings.NewReader(it.text)))
	}
	must(t, w.Close())
	return b.Bytes()
}

// contents maps each name to "dir", "-> target" or a file's digest.
type contents map[string]string

func digest(content string) string {
	return fmt.Sprintf("%d bytes, %08x", len(content), crc32.ChecksumIEEE([]byte(content)))
}

func contentsOf(items ...item) contents {
	c := contents{}
	for _, it := range items {
		c[it.name] = [...]string{digest(it.text), "dir", "-> " + it.text, c[it.text]}[it.kind]
	}
	return c
}

func onDisk(t failer, root string) contents {
	t.Helper()
	c := contents{}
	must(t, filepath.WalkDir(root, func(path string, d fs.DirEntry, err error) error {
		if path == root || err != nil {
			return nil
		}
		name := filepath.ToSlash(path[len(root)+1:])
		switch d.Type() {
		case fs.ModeDir:
			c[name] = "dir"
		case fs.ModeSymlink:
			c[name], err = os.Readlink(path)
			c[name] = "-> " + c[name]
		default:
			var b []byte
			b, err = os.ReadFile(path)
			c[name] = digest(string(b))
		}
		return err
	}))
	return c
}

func wantContents(t failer, got, want contents) {
	t.Helper()
	if !maps.Equal(got, want) {
		t.Fatalf("got  %q\nwant %q", got, want)
	}
}

func plant(t failer, root string, items ...item) {
	t.Helper()
	for _, it := range items {
		switch path := filepath.Join(root, it.name); it.kind {
		case archive.TypeFile:
			must(t, os.WriteFile(path, []byte(it.text), 0o644))
		case archive.TypeDir:
			must(t, os.MkdirAll(path, 0o755))
		case archive.TypeSymlink:
			must(t, os.Symlink(it.text, path))
		case archive.TypeHardlink:
			must(t, os.Link(filepath.Join(root, it.text), path))
		}
	}
}

// lostNames gathers the entries that faults name.
type lostNames []string

func (l *lostNames) hooks() archive.Hooks {
	return archive.Hooks{Fail: func(err error) {
		if e, ok := errors.AsType[*archive.Error](err); ok && e.Entry != "" {
			*l = append(*l, e.Entry)
			slices.Sort(*l)
		}
	}}
}

func named(names ...string) archive.ReadOptions {
	return archive.ReadOptions{Selection: archive.Selection{Names: names}}
}

func listNames(src *archive.Source, opts archive.ReadOptions) (names []string, err error) {
	err = archive.List(ctx, src, &opts, func(e *archive.Entry) error {
		names = append(names, e.Name)
		return nil
	})
	return names, err
}

func cat(src *archive.Source, names ...string) (string, error) {
	var out strings.Builder
	err := archive.Cat(ctx, src, &out, new(named(names...)))
	return out.String(), err
}

func segmentsOf(t failer, b []byte) []archive.Segment {
	t.Helper()
	segments, err := archive.Segments(ctx, asFile(b), nil)
	must(t, err)
	return segments
}
