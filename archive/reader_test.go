package archive_test

import (
	"bytes"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/fstest"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/codec"
)

func readerOf(t *testing.T, b []byte) *archive.Reader {
	t.Helper()
	r, err := archive.NewReader(bytes.NewReader(b), int64(len(b)))
	must(t, err)
	return r
}

// meter counts what is read of an archive.
type meter struct {
	archive      []byte
	reads, bytes atomic.Int64
}

func (m *meter) ReadAt(p []byte, offset int64) (int, error) {
	m.reads.Add(1)
	m.bytes.Add(int64(len(p)))
	return bytes.NewReader(m.archive).ReadAt(p, offset)
}

func (m *meter) source() *archive.Source { return archive.NewSource(m, int64(len(m.archive))) }

var stored = &archive.WriterOptions{Method: new(codec.Store)}

func TestReaderIsAFileSystem(t *testing.T) {
	r := readerOf(t, build(t, nil,
		file("z", prose(1, 3000)), dir("a"), file("a/x", "x"), file("a.txt", ""), file("a-b/implied/deep", "deep"),
		dir("empty"), symlink("a/link", "../z"), hardlink("again", "z"), file("\x01", "low"), file("a\x01", "next")))
	must(t, fstest.TestFS(r, "z", "a/x", "a.txt", "a-b/implied/deep", "empty", "a/link", "again", "\x01", "a\x01"))
	must(t, fstest.TestFS(readerOf(t, build(t, nil))))
}

func TestLinksAreFollowedOnlyWithinTheArchive(t *testing.T) {
	r := readerOf(t, build(t, nil, file("d/e/f\xff", "found"), symlink("to", "d/e"), symlink("d/up", "../to/../e/./f\xff"),
		symlink("out", "../d"), symlink("root", "/d"), symlink("loop", "loop"), symlink("through", "d/up/x")))
	for _, name := range []string{"to/f\xff", "d/up", "d/e/f\xff"} {
		if got, err := r.ReadFile(name); string(got) != "found" {
			t.Errorf("%q gives %q, %v", name, got, err)
		}
	}
	for _, name := range []string{"out", "root", "through", "d/missing"} {
		_, err := r.Stat(name)
		wantError(t, err, fs.ErrNotExist)
	}
	if _, err := r.Open("loop"); err == nil {
		t.Error("a loop was opened")
	}
	if info, err := r.Lstat("to/f\xff"); err != nil || info.Sys().(*archive.Entry).Name != "d/e/f\xff" {
		t.Errorf("got %v, %v", info, err)
	}
}

func TestRangesAreServedFromOneSegment(t *testing.T) {
	content := noise(1, 3*segmentSize)
	m := &meter{archive: build(t, stored, file("video.bin", content))}
	r, err := archive.NewReader(m, int64(len(m.archive)))
	must(t, err)
	request, response := httptest.NewRequest("GET", "/video.bin", nil), httptest.NewRecorder()
	request.Header.Set("Range", "bytes=9000000-9000099")
	response.Header().Set("Content-Type", "video/mp4") // or the server reads the start to guess
	http.FileServerFS(r).ServeHTTP(response, request)
	if response.Body.String() != content[9000000:9000100] || m.bytes.Load() > segmentSize+2000 {
		t.Errorf("status %d, %d bytes for %d read", response.Code, response.Body.Len(), m.bytes.Load())
	}

	f, err := r.Open("video.bin")
	must(t, err)
	var readers sync.WaitGroup
	for i := range 8 {
		readers.Go(func() {
			offset, got := (i%2+1)*segmentSize-i, make([]byte, 20)
			if _, err := f.(io.ReaderAt).ReadAt(got, int64(offset)); err != nil || string(got) != content[offset:][:20] {
				t.Errorf("at %d got %q, %v", offset, got, err)
			}
		})
	}
	readers.Wait()
	must(t, f.Close())
	_, err = f.Read(make([]byte, 1))
	wantError(t, err, fs.ErrClosed)
}

func TestReadingAllFilesReadsEachSegmentOnce(t *testing.T) {
	items, filler := []item{file("a", "the original")}, strings.Repeat("x", segmentSize/2)
	for i := range 32 {
		items = append(items, file(fmt.Sprintf("b%02d", i), fmt.Sprint(i, filler[10:])))
	}
	items = append(items, file("c", "the original")) // long after its segment has left the cache
	m := &meter{archive: build(t, stored, items...)}
	r, err := archive.NewReader(m, int64(len(m.archive)))
	must(t, err)
	for _, it := range items {
		if got, err := r.ReadFile(it.name); string(got) != it.text {
			t.Fatalf("%s is wrong: %v", it.name, err)
		}
	}
	if m.bytes.Load() != int64(len(m.archive)) {
		t.Errorf("read %d bytes of %d", m.bytes.Load(), len(m.archive))
	}
}

func manyFiles(n int) (items []item, names []string) {
	for i := range n {
		name := fmt.Sprintf("dir%02d/file%05d", i/1000, i)
		items, names = append(items, file(name, name)), append(names, name)
	}
	return items, names
}

func TestOneNameCostsOnePageAndOneSegment(t *testing.T) {
	items, names := manyFiles(20_000)
	b := build(t, nil, items...)
	for i := 0; i < len(names); i += 997 {
		m := &meter{archive: b}
		const header, footer, pageTable, page, segment = 1, 1, 1, 1, 1
		if got, err := cat(m.source(), names[i]); got != names[i] || m.reads.Load() != header+footer+pageTable+page+segment {
			t.Fatalf("got %q, %v in %d reads", got, err, m.reads.Load())
		}
	}

	m := &meter{archive: b}
	if got, err := cat(m.source(), names[5], names[3], names[4], names[3]); got != names[5]+names[3]+names[4]+names[3] || m.reads.Load() != 5 {
		t.Errorf("got %q, %v in %d reads", got, err, m.reads.Load())
	}
	if got, err := listNames(asFile(b), named()); !slices.Equal(got, names) {
		t.Errorf("listed %d names of %d: %v", len(got), len(names), err)
	}
	if children, err := readerOf(t, b).ReadDir("."); len(children) != 20 {
		t.Errorf("the top has %d children: %v", len(children), err)
	}
}

func TestSelection(t *testing.T) {
	b := build(t, nil, dir("d"), file("d/a/x.go", ""), file("d/a/y.log", ""), file("d/ab", ""), file("d/[x]", ""), file("d/x", ""), file("top.go", ""))
	for _, c := range []struct{ names, exclude, want string }{
		{"d/a", "", "d/a/x.go d/a/y.log"},
		{"./d/a/ d/a/x.go top.go", "", "d/a/x.go d/a/y.log top.go"},
		{"d/[x]", "", "d/[x]"},
		{"d/[xy]", "", "d/x"},
		{"**/*.go", "", "d/a/x.go top.go"},
		{"d/a* top.go", "*.log", "d/a/x.go d/ab top.go"},
		{".", "a/ x", "d d/[x] d/ab top.go"},
	} {
		opts := archive.ReadOptions{Selection: archive.Selection{Names: strings.Fields(c.names), Exclude: strings.Fields(c.exclude)}}
		for kind, open := range sources {
			if got, err := listNames(open(b), opts); strings.Join(got, " ") != c.want || err != nil {
				t.Errorf("%+v from a %s lists %q, %v", c, kind, got, err)
			}
			stats, err := archive.Extract(ctx, open(b), t.TempDir(), &archive.ExtractOptions{ReadOptions: opts})
			if stats.Entries != int64(len(strings.Fields(c.want))) || err != nil {
				t.Errorf("%+v from a %s extracts %+v, %v", c, kind, stats, err)
			}
		}
	}

	got, err := listNames(asFile(b), named("top.og", "*.c", "", "d/ab"))
	if wantError(t, err, archive.ErrNoMatch); len(got) != 1 || err.(*archive.Faults).Count != 3 { //nolint:errorlint // it must be the very type
		t.Errorf("got %q, %v", got, err)
	}
	if _, err := cat(asFile(b), "top.og"); !strings.Contains(fmt.Sprint(err), "did you mean top.go?") {
		t.Errorf("got %v", err)
	}
}
