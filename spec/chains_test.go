package spec

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"filippo.io/age"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/spec/internal/reference"
)

// readChainByReference takes the other archives in the file's folder as the candidates.
func readChainByReference(path string, secrets []age.Identity) (reference.Snapshot, *reference.Violation) {
	var candidates [][]byte
	for _, other := range must(filepath.Glob(filepath.Join(filepath.Dir(path), "*.hfr"))) {
		if other != filepath.Clean(path) {
			candidates = append(candidates, must(os.ReadFile(other)))
		}
	}
	snapshot, err := reference.Read(must(os.ReadFile(path)), candidates, secrets...)
	return snapshot, asViolation(err)
}

// A verdict is what the reference reader makes of a chain, and the error of the product's Verify.
type verdict struct {
	snapshot    reference.Snapshot
	violation   *reference.Violation
	verifyError error
}

// checkChain wants both readers to reject the archive at path, or to find the same snapshot.
func checkChain(t *testing.T, path string, secrets ...age.Identity) verdict {
	t.Helper()
	want, violation := readChainByReference(path, secrets)
	src := must(archive.OpenSource(path))
	defer src.Close()
	if isSealed(must(os.ReadFile(path))) {
		src.Unlock(secrets...)
	}
	_, err := archive.Verify(t.Context(), src, nil)
	hasClass := slices.ContainsFunc(slices.Collect(maps.Values(classErrors)), func(class error) bool { return errors.Is(err, class) })
	if violation != nil && !hasClass || violation == nil && err != nil {
		t.Fatalf("Verify gives %v; the reference reader finds %v", err, violation)
	}
	if violation == nil {
		checkSnapshot(t, src, want)
	}
	return verdict{want, violation, err}
}

func checkSnapshot(t *testing.T, src *archive.Source, want reference.Snapshot) {
	t.Helper()
	if links, err := archive.Chain(t.Context(), src, nil); err != nil || links[0].ID != fmt.Sprintf("%x", want.ID) {
		t.Errorf("the chain is %v (error: %v), want the ID %x", links, err, want.ID)
	}
	r, err := src.Reader(t.Context())
	check(t, err)
	defer r.Close()
	var listed, wanted []entry
	for e, err := range r.Entries() {
		check(t, err)
		listed = append(listed, describeListed(e))
	}
	pieces := map[string][]reference.Piece{}
	for _, e := range want.Entries {
		wanted = append(wanted, describe(e))
		if hasContent(e) {
			f, err := r.Open(e.Name)
			check(t, err)
			checkContent(t, f, e)
		}
		if e.Kind == reference.File && !isHuge(e) {
			pieces[e.Name] = slices.Clone(e.Pieces)
		}
	}
	if !reflect.DeepEqual(linkedToFirst(listed), linkedToFirst(wanted)) {
		t.Errorf("Reader gives\n%+v, want\n%+v", listed, wanted)
	}
	for f, err := range archive.Files(t.Context(), src, nil) {
		check(t, err)
		if p, ok := pieces[f.Name]; ok && f.Type == archive.TypeFile {
			rest := expectation{p}
			if _, err := io.Copy(&rest, f); err != nil || len(rest.pieces) > 0 {
				t.Errorf("Files leaves out %d pieces of %q, with error %v", len(rest.pieces), f.Name, err)
			}
		}
	}
}

// linkedToFirst makes the first member of each link group its file, since a reader may choose any.
func linkedToFirst(entries []entry) (linked []entry) {
	firsts := map[escaped]escaped{}
	for _, e := range entries {
		if e.Type == "file" || e.Type == "hardlink" {
			group := cmp.Or(e.Target, e.Name)
			e.Type, e.Target = "hardlink", firsts[group]
			if e.Target == "" {
				e.Type, firsts[group] = "file", e.Name
			}
		}
		linked = append(linked, e)
	}
	return linked
}

func errorTexts(err error) string {
	if faults, ok := errors.AsType[*archive.Faults](err); ok {
		return fmt.Sprint(err, faults.Unwrap())
	}
	return fmt.Sprint(err)
}

func TestBothReadersAgreeWithTheChainVectors(t *testing.T) {
	for _, v := range allChains() {
		t.Run(v.File, func(t *testing.T) {
			t.Parallel()
			found := checkChain(t, filepath.Join(chainDir, v.File), testSecrets...)
			snapshot, violation, err := found.snapshot, found.violation, found.verifyError
			if v.Rule != "" {
				if violation == nil || violation.Rule != v.foundRule {
					t.Errorf("the reference reader finds %v, want %s", violation, v.foundRule)
				}
				if !errors.Is(err, classErrors[v.Class]) {
					t.Errorf("Verify gives %v, want the class %q", err, v.Class)
				}
				if v.Class == reference.Damaged && !strings.Contains(errorTexts(err), "(rule "+v.Rule+")") {
					t.Errorf("Verify gives %v, want it to name %s", err, v.Rule)
				}
				return
			}
			got := []entry{}
			for _, e := range snapshot.Entries {
				got = append(got, describeWithContent(e))
			}
			if violation != nil || !reflect.DeepEqual(got, v.Entries) || fmt.Sprintf("%x", snapshot.ID) != v.ID {
				t.Errorf("the reference reader finds %v, the ID %x and\n%+v, want %s and\n%+v", violation, snapshot.ID, got, v.ID, v.Entries)
			}
		})
	}
}

func TestBothReadersAgreeOnFrozenChainsAndRecodedArchives(t *testing.T) {
	const dir = "../testdata/frozen/"
	key := must(os.Open(dir + "format1/sealed.key"))
	defer key.Close()
	secrets := must(age.ParseIdentities(key))
	// The reference reader checks all archives of a chain along with the newest.
	for _, pattern := range []string{"chains/*/2.hfr", "format1/recoded-*.hfr"} {
		paths := must(filepath.Glob(dir + pattern))
		if len(paths) == 0 {
			t.Errorf("no archive matches %s", pattern)
		}
		for _, path := range paths {
			if violation := checkChain(t, path, secrets...).violation; violation != nil {
				t.Errorf("%s: the reference reader finds %v", path, violation)
			}
		}
	}
}
