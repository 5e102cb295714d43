package archive_test

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/huffar/huffar/archive"
)

// A rangeServer serves one file, and counts the requests and the bytes sent.
type rangeServer struct {
	content        []byte
	ignoresRanges  bool
	requests, sent atomic.Int64
}

func (s *rangeServer) ReadAt(p []byte, off int64) (int, error) {
	s.sent.Add(int64(len(p)))
	return bytes.NewReader(s.content).ReadAt(p, off)
}

func (s *rangeServer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.requests.Add(1)
	if s.ignoresRanges {
		r.Header.Del("Range")
	}
	http.ServeContent(w, r, "a.bin", time.Unix(1e9, 0), io.NewSectionReader(s, 0, int64(len(s.content))))
}

func (s *rangeServer) open(t *testing.T) *archive.Source {
	t.Helper()
	server := httptest.NewServer(s)
	t.Cleanup(server.Close)
	src, err := archive.OpenURL(t.Context(), server.URL, nil)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { src.Close() })
	return src
}

func TestRemoteArchiveCostsFewRequests(t *testing.T) {
	var packed bytes.Buffer
	w, err := archive.NewWriter(&packed, nil)
	noise := rand.NewChaCha8([32]byte{})
	for i := 0; i < 20_000 && err == nil; i++ {
		content := io.LimitReader(noise, 1000)
		if i == 7000 {
			content = strings.NewReader("wanted")
		}
		err = w.Add(&archive.Header{Name: fmt.Sprintf("f%05d", i)}, content)
	}
	if err != nil || w.Close() != nil {
		t.Fatal(err)
	}

	for _, ignoresRanges := range []bool{false, true} {
		s := &rangeServer{content: packed.Bytes(), ignoresRanges: ignoresRanges}
		var out bytes.Buffer
		err := archive.Cat(t.Context(), s.open(t), &out, &archive.ReadOptions{Selection: archive.Selection{Names: []string{"f07000"}}})
		if err != nil || out.String() != "wanted" || s.requests.Load() > 4 || !ignoresRanges && s.sent.Load() > 5<<20 {
			t.Errorf("ignoring ranges %v: %q after %d requests for %d bytes, %v", ignoresRanges, &out, s.requests.Load(), s.sent.Load(), err)
		}
	}
	s := &rangeServer{content: packed.Bytes()}
	if stats, err := archive.Verify(t.Context(), s.open(t), nil); err != nil || stats.Entries != 20_000 || s.requests.Load() > 4 {
		t.Errorf("verify: %+v after %d requests, %v", stats, s.requests.Load(), err)
	}
}

func TestRemoteArchivesConvert(t *testing.T) {
	noise := make([]byte, 300_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	want := converted(t, asFile(tarOf(t, fmt.Sprintf("a=%x", noise), "b=2")), archive.FormatTar)
	for _, from := range everyFormat {
		s := &rangeServer{content: converted(t, asFile(want), from)}
		if got := converted(t, s.open(t), archive.FormatTar); !bytes.Equal(got, want) || s.requests.Load() > 4 {
			t.Errorf("%v: %d bytes after %d requests", from, len(got), s.requests.Load())
		}
	}
}
