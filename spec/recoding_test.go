package spec

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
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

// checkRestored wants both readers to reject the form, or to give the same piece. It returns what the reference reader finds.
func checkRestored(t *testing.T, form []byte, size int) (piece []byte, rule string) {
	t.Helper()
	want, violation := reference.Restore(form, size)
	got := make([]byte, size)
	err := codec.Hooks{}.Restore(got, form)
	if v, rejected := errors.AsType[*reference.Violation](violation); rejected {
		if !errors.Is(err, codec.ErrCorrupt) {
			t.Fatalf("Restore gives %v; the reference reader finds %v", err, violation)
		}
		return nil, v.Rule
	}
	if err != nil || !bytes.Equal(got, want) {
		t.Fatalf("Restore differs from the reference reader, with error %v", err)
	}
	return want, ""
}

func TestBothReadersAgreeWithTheFormVectors(t *testing.T) {
	for _, v := range slices.Concat(readFormVectors(t, formDir), readFormVectors(t, jpegDir)) {
		t.Run(v.File, func(t *testing.T) {
			t.Parallel()
			piece, rule := checkRestored(t, v.form(), v.Size)
			if rule != v.Rule {
				t.Fatalf("the reference reader finds the rule %q broken, want %q", rule, v.Rule)
			}
			if sum := fmt.Sprintf("%x", sha256.Sum256(piece)); rule == "" && sum != v.SHA256 {
				t.Errorf("the piece has the SHA-256 %s, want %s", sum, v.SHA256)
			}
		})
	}
}
