package archive_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"filippo.io/age"

	"github.com/huffar/huffar/archive"
)

// describeAll gives a line for each entry, with all that the archive says of it.
func describeAll(t *testing.T, src *archive.Source) string {
	var lines strings.Builder
	r, err := src.Reader(ctx)
	must(t, err)
	defer r.Close()
	for e, err := range r.Entries() {
		must(t, err)
		var content []byte
		if e.Type == archive.TypeFile || e.Type == archive.TypeHardlink {
			content, err = fs.ReadFile(r, e.Name)
			must(t, err)
		}
		fmt.Fprintf(&lines, "%q %v %v %d.%09d target=%q owner=%v xattrs=%q size=%d sha256=%.8x",
			e.Name, e.Type, e.Mode, e.ModTime.Unix(), e.ModTime.Nanosecond(), e.Target, e.Owner, e.Xattrs, len(content), sha256.Sum256(content))
		if e.Type == archive.TypeCharDevice || e.Type == archive.TypeBlockDevice {
			fmt.Fprintf(&lines, " device=%d,%d", e.Major, e.Minor)
		}
		lines.WriteByte('\n')
	}
	return lines.String()
}

// frozenKey returns the identity for the frozen archive of this name, or nil if it is plain.
func frozenKey(t *testing.T, name string) age.Identity {
	switch {
	case strings.Contains(name, "-passphrase"):
		identity, err := age.NewScryptIdentity("frozen")
		must(t, err)
		return identity
	case strings.Contains(name, "-sealed"):
		text, err := os.ReadFile("../testdata/frozen/format1/sealed.key")
		must(t, err)
		identities, err := age.ParseIdentities(bytes.NewReader(text))
		must(t, err)
		return identities[0]
	}
	return nil
}

// These archives were written by a release. If this test fails, mend the reader:
// neither they nor their listings are ever made again.
func TestFrozenArchivesStillOpen(t *testing.T) {
	paths, err := filepath.Glob("../testdata/frozen/*/*.hfr")
	must(t, err)
	if len(paths) < 20 {
		t.Fatalf("only %d frozen archives are left", len(paths))
	}
	for _, path := range paths {
		name := filepath.Base(path)
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			withKey := func(src *archive.Source) *archive.Source {
				if key := frozenKey(t, name); key != nil {
					src.Unlock(key)
				}
				return src
			}
			b, err := os.ReadFile(path)
			must(t, err)
			tree, _, _ := strings.Cut(name, "-")
			want, err := os.ReadFile(filepath.Join(filepath.Dir(path), tree+".txt"))
			must(t, err)
			if got := describeAll(t, withKey(asFile(b))); got != string(want) {
				t.Errorf("it holds\n%s", got)
			}
			stats, err := archive.Verify(ctx, withKey(asPipe(b)), nil)
			must(t, err)
			if stats.Entries != int64(bytes.Count(want, []byte("\n"))) {
				t.Errorf("verify counts %d entries", stats.Entries)
			}
			if strings.Contains(name, "-parity") {
				wantEachSectorRepaired(t, b)
			}
		})
	}
}

func wantEachSectorRepaired(t *testing.T, whole []byte) {
	const sector = 4096
	for start := 0; start < len(whole); start += sector {
		damaged := slices.Clone(whole)
		copy(damaged[start:], noise(1, sector))
		var repaired bytes.Buffer
		_, err := archive.Repair(ctx, asFile(damaged), &repaired, nil)
		if err != nil || !bytes.Equal(repaired.Bytes(), whole) {
			t.Errorf("the sector at %d does not come back: %v", start, err)
		}
	}
}
