package archive_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/internal/disk"
)

var errDisk = errors.New("the disk failed")

// forEachFault runs job with the first call of each kind failing, then the
// second, and so on until there are no more.
func forEachFault(t *testing.T, ops []string, job func() error, check func(err error)) {
	for _, op := range ops {
		for n := int64(1); ; n++ {
			var calls atomic.Int64
			disk.Fault.Store(new(func(called string) error {
				if called == op && calls.Add(1) == n {
					return errDisk
				}
				return nil
			}))
			err := job()
			disk.Fault.Store(nil)
			if calls.Load() < n {
				if must(t, err); n == 1 {
					t.Fatalf("there was no %s", op)
				}
				break
			}
			if check(err); t.Failed() {
				t.Fatalf("with %s number %d failing: %v", op, n, err)
			}
		}
	}
}

func faultyTree() []item {
	large := strings.Repeat("x", segmentSize) + "tail"
	return []item{dir("d"), file("d/a", "small"), file("d/large", large), file("e", "small"), hardlink("f", "d/a"), symlink("g", "e")}
}

func TestAFailedPackLeavesTheEarlierArchive(t *testing.T) {
	in, out := t.TempDir(), t.TempDir()
	plant(t, in, faultyTree()...)
	earlier := file("a.hfr", "the earlier archive")
	forEachFault(t, []string{"read", "write", "sync", "close", "rename"}, func() error {
		plant(t, out, earlier)
		_, err := archive.PackFile(ctx, filepath.Join(out, "a.hfr"), []string{"."}, &archive.PackOptions{Dir: in, FileOptions: archive.FileOptions{Force: true}})
		return err
	}, func(err error) {
		wantError(t, err, errDisk)
		partial := filepath.Join(out, "a.partial.hfr")
		if kept := os.Remove(partial) == nil; kept != strings.Contains(err.Error(), partial) {
			t.Errorf("a partial archive is kept: %v; but the error is %v", kept, err)
		}
		wantContents(t, onDisk(t, out), contentsOf(earlier))
	})
}

func TestAFailedExtractionLeavesNoPartialFile(t *testing.T) {
	items := faultyTree()
	b, want := build(t, nil, items...), contentsOf(items...)
	for _, earlier := range [][]item{nil, {dir("d"), file("d/a", "old"), file("d/large", "old"), file("g", "old")}} {
		for _, open := range sources {
			var out string
			var lost lostNames
			forEachFault(t, []string{"write", "close", "rename"}, func() error {
				out, lost = t.TempDir(), nil
				plant(t, out, earlier...)
				_, err := archive.Extract(ctx, open(b), out, &archive.ExtractOptions{Force: true, ReadOptions: archive.ReadOptions{Hooks: lost.hooks()}})
				return err
			}, func(err error) {
				got := onDisk(t, out)
				for _, name := range lost {
					if got[name] != contentsOf(earlier...)[name] {
						t.Errorf("%s failed, but is %q", name, got[name])
					}
					got[name] = want[name]
				}
				// A failure that a second way has made good needs no report.
				if wantContents(t, got, want); (lost != nil) != errors.Is(err, errDisk) {
					t.Errorf("%q are lost", lost)
				}
			})
		}
	}
}

type failingReader struct {
	meter
	at int64
}

func (f *failingReader) ReadAt(p []byte, offset int64) (int, error) {
	if f.reads.Add(1) == f.at {
		return 0, errDisk
	}
	return bytes.NewReader(f.archive).ReadAt(p, offset)
}

func TestAFailedReadOfTheArchiveIsNotCalledDamage(t *testing.T) {
	b := build(t, stored, faultyTree()...)
	for name, job := range map[string]func(*archive.Source) error{
		"verify":  func(src *archive.Source) error { _, err := archive.Verify(ctx, src, nil); return err },
		"extract": func(src *archive.Source) error { _, err := archive.Extract(ctx, src, t.TempDir(), nil); return err },
		"list":    func(src *archive.Source) error { _, err := listNames(src, named()); return err },
		"cat":     func(src *archive.Source) error { _, err := cat(src, "d"); return err },
	} {
		for n := int64(1); ; n++ {
			f := &failingReader{meter: meter{archive: b}, at: n}
			err := job(archive.NewSource(f, int64(len(b))))
			if f.reads.Load() < n {
				must(t, err)
				break
			}
			if !errors.Is(err, errDisk) || errors.Is(err, archive.ErrDamaged) || errors.Is(err, archive.ErrTruncated) {
				t.Errorf("%s, read %d: got %v", name, n, err)
			}
		}
	}
}

// stalled gives its start and then waits for ever, after calling onStall.
func stalled(t *testing.T, start string, onStall func()) io.Reader {
	r, w := io.Pipe()
	t.Cleanup(func() { r.Close() })
	go func() {
		_, _ = io.WriteString(w, start)
		onStall()
	}()
	return r
}

func TestCancellingCleansUpEvenOnAStalledPipe(t *testing.T) {
	out := t.TempDir()
	ctx, cancel := context.WithCancel(ctx)
	_, err := archive.PackFile(ctx, filepath.Join(out, "a.hfr"), []string{"-"}, &archive.PackOptions{StdinName: "in", Stdin: stalled(t, "start", cancel)})
	wantError(t, err, context.Canceled)

	b := build(t, stored, file("large", noise(1, 3*segmentSize)))
	ctx, cancel = context.WithCancel(t.Context())
	_, err = archive.Extract(ctx, archive.NewStreamSource(stalled(t, string(b[:len(b)-segmentSize/2]), cancel)), out, nil)
	wantError(t, err, context.Canceled)

	// The server stalls for as long as the test lasts, unless the client hangs up.
	ctx, cancel = context.WithCancel(t.Context())
	var requests atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if requests.Add(1) > 1 {
			cancel()
			<-r.Context().Done()
			return
		}
		http.ServeContent(w, r, "", time.Unix(1, 0), bytes.NewReader(b))
	}))
	defer server.Close()
	src, err := archive.OpenURL(t.Context(), server.URL, nil)
	must(t, err)
	defer src.Close()
	_, err = archive.Extract(ctx, src, out, nil)
	if wantError(t, err, context.Canceled); requests.Load() != 2 {
		t.Errorf("the job went on for %d requests", requests.Load())
	}
	wantContents(t, onDisk(t, out), contents{})
}

func TestAPipeIsSpooledOnlyWhereNeeded(t *testing.T) {
	items := []item{file("a", "shared"), file("b", noise(1, segmentSize+1)), file("c", "shared"), file("d", noise(1, segmentSize+1)), hardlink("e", "a")}
	b, out := build(t, stored, items...), t.TempDir()
	t.Setenv("TMPDIR", filepath.Join(out, "missing"))
	if os.TempDir() != os.Getenv("TMPDIR") {
		t.Skip("this system has no TMPDIR")
	}
	_, err := archive.Extract(ctx, asPipe(b), out, nil)
	must(t, err)
	wantContents(t, onDisk(t, out), contentsOf(items...))
	if got, err := cat(asPipe(b), "b"); got != items[1].text || err != nil {
		t.Errorf("got %d bytes, %v", len(got), err)
	}
	if _, err := cat(asPipe(b), "c"); err == nil || !strings.Contains(err.Error(), "TMPDIR") || errors.Is(err, archive.ErrDamaged) {
		t.Errorf("got %v", err)
	}
}

func TestHardLinksAreCopiedWhereTheDiskCannotLink(t *testing.T) {
	items := append(faultyTree(), hardlink("h", "d/large"))
	b := build(t, nil, items...)
	for _, open := range sources {
		var out string
		forEachFault(t, []string{"link"}, func() error {
			out = t.TempDir()
			_, err := archive.Extract(ctx, open(b), out, nil)
			return err
		}, func(err error) {
			must(t, err)
			wantContents(t, onDisk(t, out), contentsOf(items...))
		})
	}
}
