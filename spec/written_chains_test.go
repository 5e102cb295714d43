package spec

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"filippo.io/age"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/spec/internal/reference"
)

// nightlyTrees are the states of a folder whose files are edited, moved, swapped, removed and replaced by directories.
func nightlyTrees() []map[string][]byte {
	random := noise(400 << 10)
	a, b, c := random[:200<<10], random[200<<10:300<<10], random[300<<10:]
	edited := slices.Concat(a[:5000], []byte("inserted"), a[5000:90000], a[91000:])
	return []map[string][]byte{
		{"a": a, "d/b": b, "d/c": c, "e": []byte("e")},
		{"a": edited, "d/b": c, "d/c": b, "e/f": []byte("f")},
		{"a": slices.Concat(edited[100000:], edited[:100000], []byte("end")), "d": b, "moved": c, "e/f": []byte("f")},
		{},
	}
}

func TestReferenceReadsTheChainsThatTheProductWrites(t *testing.T) {
	public := &archive.Encryption{Recipients: []age.Recipient{must(age.ParseX25519Identity(testIdentity)).Recipient()}}
	for name, options := range map[string]archive.WriterOptions{"plain": {}, "slices, sealing and parity": {Dedup: true, Encrypt: public, Parity: 1}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			out := t.TempDir()
			var base *archive.Source
			for night, tree := range nightlyTrees() {
				dir, path := t.TempDir(), filepath.Join(out, fmt.Sprint(night, ".hfr"))
				for name, content := range tree {
					check(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o777))
					check(t, os.WriteFile(filepath.Join(dir, name), content, 0o666))
				}
				_, err := archive.PackFile(t.Context(), path, []string{"."}, &archive.PackOptions{WriterOptions: options, Dir: dir, Base: base, Checksum: base != nil})
				check(t, err)
				if size := must(os.Stat(path)).Size(); night > 0 && size > 50<<10 {
					t.Errorf("increment %d has %d bytes, so it does not draw on its base", night, size)
				}
				checkTree(t, checkChain(t, path, testSecrets[0]), tree)

				base = must(archive.OpenSource(path))
				defer base.Close()
				if options.Encrypt != nil {
					base.Unlock(testSecrets[0])
				}
			}
		})
	}
}

func checkTree(t *testing.T, found verdict, tree map[string][]byte) {
	t.Helper()
	if found.violation != nil {
		t.Fatalf("the reference reader finds %v", found.violation)
	}
	files := slices.DeleteFunc(found.snapshot.Entries, func(e reference.Entry) bool { return !hasContent(e) })
	if len(files) != len(tree) {
		t.Errorf("the snapshot has %d files, want %d", len(files), len(tree))
	}
	for _, e := range files {
		rest := expectation{slices.Clone(e.Pieces)}
		if _, err := rest.Write(tree[e.Name]); err != nil || len(rest.pieces) > 0 {
			t.Errorf("%q differs (error: %v)", e.Name, err)
		}
	}
}

func TestBothReadersDrawTheLongestChainAtTheSameArchive(t *testing.T) {
	if !*large {
		t.Skip("needs -large")
	}
	dir := t.TempDir()
	path := func(i int) string { return filepath.Join(dir, fmt.Sprint(i, ".hfr")) }
	tree := func(i int) []*record { return list(file("a", fmt.Sprint(i))) }
	check(t, os.WriteFile(path(0), newDraft(segment(tree(0)...)).write(), 0o666))
	for i := 1; i <= 4097; i++ {
		check(t, os.WriteFile(path(i), newDraft(against(filepath.Base(path(i-1)), tree(i-1), tree(i)), segment(tree(i)...)).write(), 0o666))
	}
	checkTree(t, checkChain(t, path(4096)), map[string][]byte{"a": []byte("4096")})
	if found := checkChain(t, path(4097)); found.violation == nil || found.violation.Rule != "I13" || !errors.Is(found.verifyError, archive.ErrLimit) {
		t.Errorf("the reference reader finds %v and Verify %v, want I13", found.violation, found.verifyError)
	}
}
