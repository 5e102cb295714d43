package archive_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/huffar/huffar/archive"
)

// threeNights packs a chain in which each archive alone holds the content of one file, and returns the last tree.
func threeNights(t *testing.T, dir string, opts archive.WriterOptions) map[string]string {
	tree, root := map[string]string{"stale": "old"}, t.TempDir()
	for night := range 3 {
		tree[fmt.Sprint("only", night)] = fmt.Sprint("the file of night ", night)
		tree["log"] += fmt.Sprintf("night %d has added this line, which is long enough to copy\n", night)
		tree["stale"] = []string{"old", "new", "new"}[night]
		for name, content := range tree {
			if old, _ := os.ReadFile(filepath.Join(root, name)); string(old) != content {
				must(t, os.WriteFile(filepath.Join(root, name), []byte(content), 0o644))
			}
		}
		o := archive.PackOptions{WriterOptions: opts, FileOptions: archive.FileOptions{NoSync: true}, Dir: root}
		if night > 0 {
			var err error
			o.Base, err = archive.OpenSource(filepath.Join(dir, fmt.Sprint(night-1)))
			must(t, err)
			defer o.Base.Close()
		}
		_, err := archive.PackFile(t.Context(), filepath.Join(dir, fmt.Sprint(night)), []string{"."}, &o)
		must(t, err)
	}
	return tree
}

// wholeFiles returns the files that can be read whole, and the error of the job.
func wholeFiles(t *testing.T, src *archive.Source) (files map[string]string, _ error) {
	files = map[string]string{}
	for f, err := range archive.Files(t.Context(), src, &archive.ReadOptions{Threads: 1}) {
		if err != nil {
			return files, err
		}
		if content, err := io.ReadAll(f); err == nil {
			files[f.Name] = string(content)
		}
	}
	return files, nil
}

func TestADamagedChainGivesNoWrongOrOutdatedFile(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	tree := threeNights(t, dir, archive.WriterOptions{})
	for night := range 3 {
		path := filepath.Join(dir, fmt.Sprint(night))
		whole, err := os.ReadFile(path)
		must(t, err)
		try := func(how string, damaged []byte, leastFiles int) {
			must(t, os.WriteFile(path, damaged, 0o644))
			newest, err := os.ReadFile(filepath.Join(dir, "2"))
			must(t, err)
			for _, src := range []*archive.Source{archive.NewSource(bytes.NewReader(newest), int64(len(newest))), archive.NewStreamSource(bytes.NewReader(newest))} {
				src.SetChain(archive.ChainOptions{Paths: []string{dir}})
				got, err := wholeFiles(t, src)
				for name, content := range got {
					if content != tree[name] {
						t.Fatalf("archive %d %s: %s has %q", night, how, name, content)
					}
				}
				if len(got) < leastFiles || err == nil && len(got) < len(tree) {
					t.Fatalf("archive %d %s: only %q are delivered (error: %v)", night, how, slices.Sorted(maps.Keys(got)), err)
				}
			}
		}
		for at := 0; at < len(whole); at += 17 {
			flipped := slices.Clone(whole)
			flipped[at] ^= 0x10
			try(fmt.Sprint("with a bad byte at ", at), flipped, len(tree)-2)
			if at > len(whole)-160 { // within the index
				try(fmt.Sprint("cut off at ", at), whole[:at], len(tree))
			} else {
				try(fmt.Sprint("cut off at ", at), whole[:at], 0)
			}
		}
		must(t, os.WriteFile(path, whole, 0o644))
	}
}

func TestParityMendsAnyArchiveOfAChain(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	tree := threeNights(t, dir, archive.WriterOptions{Parity: 1})
	for night := range 3 {
		path := filepath.Join(dir, fmt.Sprint(night))
		data, err := os.ReadFile(path)
		must(t, err)
		clear(data[30:200])
		must(t, os.WriteFile(path, data, 0o644))
	}
	src, err := archive.OpenSource(filepath.Join(dir, "2"))
	must(t, err)
	defer src.Close()
	if got, err := wholeFiles(t, src); err != nil || !maps.Equal(got, tree) {
		t.Errorf("got %q (error: %v)", got, err)
	}
	if _, err := archive.Verify(t.Context(), src, nil); !errors.Is(err, archive.ErrRepairable) {
		t.Errorf("Verify gives %v", err)
	}
}

// If this test fails, mend the reader: neither the archives nor their listings are ever made again.
func TestFrozenChainsStillOpen(t *testing.T) {
	t.Parallel()
	paths, err := filepath.Glob("../testdata/frozen/chains/*/*.hfr")
	if err != nil || len(paths) < 9 {
		t.Fatalf("only %d frozen archives are left (error: %v)", len(paths), err)
	}
	for _, path := range paths {
		src, err := archive.OpenSource(path)
		must(t, err)
		defer src.Close()
		if key := frozenKey(t, "-"+filepath.Base(filepath.Dir(path))); key != nil {
			src.Unlock(key)
		}
		want, err := os.ReadFile(strings.TrimSuffix(path, ".hfr") + ".txt")
		must(t, err)
		if got := describeAll(t, src); got != string(want) {
			t.Errorf("%s lists as\n%s", path, got)
		}
		_, err = archive.Verify(t.Context(), src, nil)
		must(t, err)
	}
}
