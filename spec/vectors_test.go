package spec

import (
	"bytes"
	"cmp"
	_ "embed"
	"encoding/hex"
	"encoding/json"
	"errors"
	"flag"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/huffar/huffar/spec/internal/reference"
)

var update = flag.Bool("update", false, "write the vectors anew")

const vectorDir = "../testdata/vectors"

var (
	//go:embed container.md
	containerPage string
	//go:embed methods.md
	methodsPage string
	//go:embed dense.md
	densePage string
	//go:embed sealing.md
	sealingPage string
	//go:embed parity.md
	parityPage string

	allPages = containerPage + methodsPage + huffmanPage + densePage + sealingPage + parityPage
)

// rules returns the class of every rule that the pages define.
var rules = sync.OnceValue(func() map[string]reference.Class {
	classes := map[string]reference.Class{}
	definition := regexp.MustCompile(`(?m)^(?:- \*\*|\| )([CMHDSP]\d+)(?:\*\*| \|)(?: \(([a-z ]+)\))?`)
	for _, m := range definition.FindAllStringSubmatch(allPages, -1) {
		classes[m[1]] = cmp.Or(reference.Class(m[2]), reference.Damaged)
	}
	return classes
})

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// manifest has a line for each vector and for each entry, so that a change is easy to see.
func manifest(t *testing.T) []byte {
	var lines []string
	for _, v := range allVectors() {
		line, err := json.Marshal(v)
		check(t, err)
		lines = append(lines, regexp.MustCompile(`\{"name":"(?:[^"\\]|\\.)*","type"`).ReplaceAllString(string(line), "\n  $0"))
	}
	return []byte("[\n" + strings.Join(lines, ",\n") + "\n]\n")
}

func TestVectorFilesAreWhatTheGeneratorGives(t *testing.T) {
	want := map[string][]byte{"manifest.json": manifest(t)}
	for _, v := range allVectors() {
		if _, ok := want[v.File]; ok {
			t.Fatalf("two vectors are named %s", v.File)
		}
		want[v.File] = v.archive
	}
	found, err := filepath.Glob(vectorDir + "/*/*")
	check(t, err)
	for _, path := range found {
		if _, ok := want[filepath.Base(filepath.Dir(path))+"/"+filepath.Base(path)]; ok {
			continue
		}
		if !*update {
			t.Fatalf("%s is no vector", path)
		}
		check(t, os.Remove(path))
	}
	for name, content := range want {
		path := filepath.Join(vectorDir, name)
		if *update {
			check(t, os.MkdirAll(filepath.Dir(path), 0o777))
			check(t, os.WriteFile(path, content, 0o666))
		}
		if got, err := os.ReadFile(path); err != nil || !bytes.Equal(got, content) {
			t.Errorf("%s is not what the generator gives (read error: %v)", name, err)
		}
	}
}

func TestEveryRuleHasAVector(t *testing.T) {
	for _, rule := range regexp.MustCompile(`\b[CMHDSP][1-9]\d?\b`).FindAllString(outsideCode(allPages), -1) {
		if rules()[rule] == "" {
			t.Errorf("%s is mentioned, but no definition was found", rule)
		}
	}
	for rule, class := range rules() {
		if !slices.ContainsFunc(allVectors(), func(v *vector) bool { return v.Rule == rule }) {
			t.Errorf("%s has no vector", rule)
		}
		if got := reference.ClassOf(rule); got != class {
			t.Errorf("the reference reader gives %s the class %q, and the page %q", rule, got, class)
		}
	}
}

func outsideCode(page string) string {
	return regexp.MustCompile("(?s)```.*?```").ReplaceAllString(page, "")
}

func TestGeneratorGivesThePagesArchive(t *testing.T) {
	var want []byte
	for _, m := range regexp.MustCompile(`(?m)^ *\d+ ((?: [0-9a-f]{2})+)  `).FindAllStringSubmatch(containerPage, -1) {
		b, err := hex.DecodeString(strings.ReplaceAll(m[1], " ", ""))
		check(t, err)
		want = append(want, b...)
	}
	i := slices.IndexFunc(allVectors(), func(v *vector) bool { return v.File == "valid/example.hfr" })
	if got := allVectors()[i].archive; !bytes.Equal(got, want) {
		t.Errorf("got\n%x, want\n%x", got, want)
	}
}

func asViolation(err error) *reference.Violation {
	violation, _ := errors.AsType[*reference.Violation](err)
	return violation
}

// readByReference returns the entries in the order of the index, or the broken rule.
func readByReference(archive []byte) ([]reference.Entry, *reference.Violation) {
	snapshot, err := reference.Read(archive, nil, testSecrets...)
	return snapshot.Entries, asViolation(err)
}

func TestBothReadersAgreeWithTheVectors(t *testing.T) {
	for _, v := range allVectors() {
		t.Run(v.File, func(t *testing.T) {
			t.Parallel()
			entries, violation := readByReference(v.archive)
			if v.Rule != "" {
				if violation == nil || violation.Rule != v.foundRule {
					t.Errorf("the reference reader finds %v, want %s", violation, v.foundRule)
				}
				checkRejected(t, v.archive, v.Class, v.OtherClass)
				return
			}
			if violation != nil {
				t.Fatalf("the reference reader finds %v", violation)
			}
			got := []entry{}
			for _, e := range entries {
				got = append(got, describeWithContent(e))
			}
			if !reflect.DeepEqual(got, v.Entries) {
				t.Fatalf("the reference reader finds\n%+v, want\n%+v", got, v.Entries)
			}
			checkAccepted(t, v.archive, entries)
			checkExtracted(t, v.archive, entries)
		})
	}
}
