package archive_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/huffar/huffar/archive"
)

// describeAll gives a line for each entry, with all that the archive says of it.
func describeAll(t *testing.T, b []byte) string {
	var lines strings.Builder
	r := readerOf(t, b)
	for e, err := range r.Entries() {
		must(t, err)
		var content []byte
		if e.Type == archive.TypeFile || e.Type == archive.TypeHardlink {
			content, err = fs.ReadFile(r, e.Name)
			must(t, err)
		}
		fmt.Fprintf(&lines, "%q %v %v %d.%09d target=%q owner=%v xattrs=%q size=%d sha256=%.8x\n",
			e.Name, e.Type, e.Mode, e.ModTime.Unix(), e.ModTime.Nanosecond(), e.Target, e.Owner, e.Xattrs, len(content), sha256.Sum256(content))
	}
	return lines.String()
}

// These archives were written by a release. If this test fails, mend the reader:
// neither they nor their listings are ever made again.
func TestFrozenArchivesStillOpen(t *testing.T) {
	paths, err := filepath.Glob("../testdata/frozen/*/*.hfr")
	if must(t, err); len(paths) < 10 {
		t.Fatalf("only %d frozen archives are left", len(paths))
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			b, err := os.ReadFile(path)
			must(t, err)
			tree, _, _ := strings.Cut(filepath.Base(path), "-")
			want, err := os.ReadFile(filepath.Join(filepath.Dir(path), tree+".txt"))
			must(t, err)
			if got := describeAll(t, b); got != string(want) {
				t.Errorf("it holds\n%s", got)
			}
			stats, err := archive.Verify(ctx, asPipe(b), nil)
			if must(t, err); stats.Entries != int64(bytes.Count(want, []byte("\n"))) {
				t.Errorf("verify counts %d entries", stats.Entries)
			}
		})
	}
}
