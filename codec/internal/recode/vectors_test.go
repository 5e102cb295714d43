package recode

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/huffar/huffar/codec/internal/dense"
	"github.com/huffar/huffar/codec/internal/tasks"
)

// The vectors pin what every form restores to. Add to them, but never change one.
const vectorDir = "../../../testdata/recoding"

type vector struct {
	File, Rule, SHA256 string
	Expanded, Size     int
	form               []byte
}

func readVectors(t testing.TB) (vectors []vector) {
	manifest, err := os.ReadFile(filepath.Join(vectorDir, "manifest.json"))
	must(err)
	must(json.Unmarshal(manifest, &vectors))
	for i := range vectors {
		v := &vectors[i]
		coded, err := os.ReadFile(filepath.Join(vectorDir, v.File))
		must(err)
		if v.form = coded; len(coded) == v.Expanded {
			continue
		}
		v.form = make([]byte, v.Expanded)
		var d dense.Decoder
		d.Start(tasks.Runner{}, v.form)
		if err := d.Decode(0, v.Expanded, coded); err != nil || len(d.Finish()) > 0 {
			t.Fatalf("%s does not decode: %v", v.File, err)
		}
	}
	return vectors
}

func TestVectors(t *testing.T) {
	vectors := readVectors(t)
	for _, v := range vectors {
		piece := make([]byte, v.Size)
		switch err := Restore(tasks.Runner{}, piece, v.form); {
		case v.Rule != "":
			if err == nil || !strings.Contains(err.Error(), "rule "+v.Rule+")") {
				t.Errorf("%s gives the error %v", v.File, err)
			}
		case err != nil || fmt.Sprintf("%x", sha256.Sum256(piece)) != v.SHA256:
			t.Errorf("%s gives other bytes, with error %v", v.File, err)
		}
	}

	page, err := os.ReadFile("../../../spec/recoding.md")
	must(err)
	for _, rule := range regexp.MustCompile(`\bR\d+\b`).FindAllString(string(page), -1) {
		if !slices.ContainsFunc(vectors, func(v vector) bool { return v.Rule == rule }) {
			t.Errorf("%s has no vector", rule)
		}
	}
}
