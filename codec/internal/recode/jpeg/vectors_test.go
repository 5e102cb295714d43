package jpeg

import (
	"encoding/json"
	"flag"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "store the vectors that are not stored yet")

const vectorDir = "../../../../testdata/jpeg"

// vector is an element of the manifest, as spec/jpeg.md describes it.
type vector struct {
	File  string `json:"file"`
	Size  int    `json:"size"`
	Gives string `json:"gives,omitempty"`
	Rule  string `json:"rule,omitempty"`

	coded, restored []byte
}

func storedVectors(tb testing.TB) (vectors []vector) {
	read := func(name string) []byte {
		content, err := os.ReadFile(filepath.Join(vectorDir, name))
		check(tb, err)
		return content
	}
	check(tb, json.Unmarshal(read("manifest.json"), &vectors))
	for i := range vectors {
		v := &vectors[i]
		v.coded = read(v.File)
		if v.Gives != "" {
			v.restored = read(v.Gives)
		}
	}
	return vectors
}

func makeVectors(t *testing.T) (vectors []vector) {
	valid := func(name string, coded, file []byte) {
		vectors = append(vectors, vector{File: "valid/" + name + ".coded", Size: len(file), Gives: "valid/" + name + ".jpg", coded: coded, restored: file})
	}
	recoded := func(name string, file []byte) { valid(name, roundTrip(t, file), file) }
	coded, file := example(t)
	valid("example", coded, file)
	for _, o := range oddities {
		valid(o.name, append(wrapped(o.markers), unbits(o.body)...), wrapped(o.file))
	}
	for _, name := range slices.Sorted(maps.Keys(variants)) {
		recoded(name, byCjpeg(t, picture(51, 37), variants[name]))
	}
	// Only a set of several tables shows a mistake in a context, and those take large pictures.
	recoded("many-tables-coarse", byCjpeg(t, picture(700, 500), "-quality 60 -sample 1x1 -optimize"))
	recoded("many-tables-fine", byCjpeg(t, picture(250, 200), "-quality 98 -optimize"))
	recoded("breaks", byCjpeg(t, stripes(400, 200), "-grayscale -progressive"))

	// The quantizer is the last in the markers, and its steps take the weights to their limit.
	file = byGo(t, picture(51, 37), 90)
	recoded("late-quantizer", slices.Insert(file, len(file)-2, unhex("FFDB 0083 10 0000 0001 0002 FFFF×61")...))

	for _, b := range breaches {
		markers := wrapped(b.markers)
		vectors = append(vectors, vector{File: "invalid/" + b.rule + "-" + b.name + ".coded", Size: len(markers) + 1, Rule: b.rule, coded: append(markers, unbits(b.body)...)})
	}
	return vectors
}

// storeNewVectors never replaces a vector: each pins what archives already hold.
func storeNewVectors(t *testing.T) {
	write := func(name string, content []byte) {
		check(t, os.WriteFile(filepath.Join(vectorDir, name), content, 0o666))
	}
	vectors := storedVectors(t)
	for _, v := range makeVectors(t) {
		if slices.ContainsFunc(vectors, func(stored vector) bool { return stored.File == v.File }) {
			continue
		}
		vectors = append(vectors, v)
		write(v.File, v.coded)
		if v.Gives != "" {
			write(v.Gives, v.restored)
		}
	}
	manifest, err := json.Marshal(vectors)
	check(t, err)
	write("manifest.json", []byte(strings.NewReplacer("{", "\n{", "]", "\n]\n").Replace(string(manifest))))
}

func TestVectors(t *testing.T) {
	if *update {
		storeNewVectors(t)
	}
	untested := map[string]bool{}
	for _, row := range regexp.MustCompile(`\n\| (J\d+) `).FindAllStringSubmatch(specPage(t), -1) {
		untested[row[1]] = true
	}
	for _, v := range storedVectors(t) {
		delete(untested, v.Rule)
		err := Decode(make([]byte, v.Size), v.coded)
		switch {
		case v.Rule == "" && (err != nil || !restores(v.coded, v.restored)):
			t.Errorf("%s does not give %s (error: %v)", v.File, v.Gives, err)
		case v.Rule != "" && (err == nil || !strings.Contains(err.Error(), "(rule "+v.Rule+")")):
			t.Errorf("%s: got %v, want rule %s", v.File, err, v.Rule)
		}
	}
	if len(untested) > 0 {
		t.Errorf("no vector breaks %v", untested)
	}
}
