package tree_test

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"sync/atomic"
	"testing"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/internal/hfr/read"
	"github.com/huffar/huffar/archive/internal/hfr/tree"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/codec"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// meter counts the bytes that are read.
type meter struct {
	io.ReaderAt
	bytes atomic.Int64
}

func (m *meter) ReadAt(p []byte, offset int64) (int, error) {
	m.bytes.Add(int64(len(p)))
	return m.ReaderAt.ReadAt(p, offset)
}

// wantFewPasses adds the files in the order given, and reads them in that of their
// names through a cache that holds under half of them.
func wantFewPasses(t *testing.T, names []string, contents map[string][]byte) {
	var b bytes.Buffer
	b.Grow(40 << 20)
	w, err := archive.NewWriter(&b, &archive.WriterOptions{Method: new(codec.Store), Dedup: true, NoVerify: true, Threads: 1})
	must(t, err)
	for _, name := range names {
		must(t, w.Add(&archive.Header{Name: name}, bytes.NewReader(contents[name])))
	}
	must(t, w.Close())

	m, j := &meter{ReaderAt: bytes.NewReader(b.Bytes())}, job.New(t.Context(), job.Hooks{}, job.Options{Threads: 2})
	defer j.Close()
	a, err := read.Open(j, medium.NewInput(m, int64(b.Len())), keys.Policy{})
	must(t, err)
	defer a.Close()
	must(t, a.ForRandomAccess(false))
	files := tree.New(a, tree.Options{CacheSize: 16 << 20, Threads: 2})

	room := make([]byte, 32<<10)
	for c, err := range files.From("") {
		must(t, err)
		for offset, want := 0, contents[c.Name()]; offset < len(want); offset += len(room) {
			got := room[:min(len(room), len(want)-offset)]
			_, err := files.ReadAt(c, got, int64(offset))
			if err != nil || !bytes.HasPrefix(want[offset:], got) {
				t.Fatalf("%s is wrong at %d: %v", c.Name(), offset, err)
			}
		}
	}
	// With the cache alone, every other piece would cost a segment.
	if passes := float64(m.bytes.Load()) / float64(b.Len()); passes > 8 {
		t.Errorf("read the archive %.1f times over", passes)
	}
}

func TestScatteredDataIsReadInFewPasses(t *testing.T) {
	const pieces, pieceSize = 400, 80_000
	original := make([]byte, pieces*pieceSize)
	_, _ = rand.NewChaCha8([32]byte{}).Read(original)
	var names []string
	var shuffled []byte
	files := map[string][]byte{}
	for _, i := range rand.New(rand.NewPCG(1, 1)).Perm(pieces) {
		name, piece := fmt.Sprintf("%03d", i), original[i*pieceSize:][:pieceSize]
		names, files[name], shuffled = append(names, name), piece, append(shuffled, piece...)
	}

	t.Run("files added in any order", func(t *testing.T) { wantFewPasses(t, names, files) })
	t.Run("a file made of copies", func(t *testing.T) {
		wantFewPasses(t, []string{"a", "b"}, map[string][]byte{"a": original, "b": shuffled})
	})
}
