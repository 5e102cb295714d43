package spec

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/spec/internal/reference"
)

const (
	formDir = "../testdata/recoding"
	jpegDir = "../testdata/jpeg"
)

// A formVector is an object of the manifest in formDir or jpegDir.
type formVector struct {
	File     string
	Expanded int
	Size     int
	SHA256   string
	Gives    string
	Rule     string

	coded []byte
}

func readFormVectors(t testing.TB, dir string) (all []*formVector) {
	check(t, json.Unmarshal(must(os.ReadFile(filepath.Join(dir, "manifest.json"))), &all))
	for _, v := range all {
		v.coded = must(os.ReadFile(filepath.Join(dir, v.File)))
		if v.Gives != "" {
			v.SHA256 = fmt.Sprintf("%x", sha256.Sum256(must(os.ReadFile(filepath.Join(dir, v.Gives)))))
		}
	}
	return all
}

// form decodes a vector of formDir, or wraps one of jpegDir in a layer.
func (v *formVector) form() []byte {
	if v.Expanded == 0 {
		return jpegForm(v.coded, v.Size)
	}
	return must(new(reference.Decoder).Decode(dense, v.coded, v.Expanded))
}

// jpegForm is a layer of one row, which is an image in one span.
func jpegForm(coded []byte, size int) []byte {
	return append(varint(0, 0, 1, 1, uint64(len(coded)), 0, 2*uint64(size)), coded...)
}

// A restoration is what the reference reader makes of a form.
type restoration struct {
	piece     []byte
	violation *reference.Violation
}

func (r restoration) rule() string {
	if r.violation == nil {
		return ""
	}
	return r.violation.Rule
}

// checkRestored wants both readers to reject the form, or to give the same piece.
func checkRestored(t *testing.T, form []byte, size int) restoration {
	t.Helper()
	want, violation := reference.Restore(form, size)
	got := make([]byte, size)
	err := codec.Hooks{}.Restore(got, form)
	if errors.Is(err, codec.ErrCorrupt) != (violation != nil) || violation == nil && (err != nil || !bytes.Equal(got, want)) {
		t.Fatalf("Restore of %d bytes from %.300x differs, with error %v; the reference reader finds %v", size, form, err, violation)
	}
	return restoration{want, asViolation(violation)}
}

func TestBothReadersAgreeWithTheFormVectors(t *testing.T) {
	for _, v := range slices.Concat(readFormVectors(t, formDir), readFormVectors(t, jpegDir)) {
		t.Run(v.File, func(t *testing.T) {
			t.Parallel()
			found := checkRestored(t, v.form(), v.Size)
			if found.rule() != v.Rule {
				t.Fatalf("the reference reader finds %v, want %q", found.violation, v.Rule)
			}
			if sum := fmt.Sprintf("%x", sha256.Sum256(found.piece)); v.Rule == "" && sum != v.SHA256 {
				t.Errorf("the piece has the SHA-256 %s, want %s", sum, v.SHA256)
			}
		})
	}
}

func TestEveryRuleOfRecodingHasAVector(t *testing.T) {
	for page, dir := range map[string]string{"recoding.md": formDir, "jpeg.md": jpegDir} {
		defined := regexp.MustCompile(`(?m)^\| ([RJ]\d+) \|`).FindAllStringSubmatch(string(must(os.ReadFile(page))), -1)
		if len(defined) == 0 {
			t.Errorf("%s defines no rule", page)
		}
		vectors := readFormVectors(t, dir)
		for _, m := range defined {
			if !slices.ContainsFunc(vectors, func(v *formVector) bool { return v.Rule == m[1] }) {
				t.Errorf("%s has no vector", m[1])
			}
		}
	}
}
