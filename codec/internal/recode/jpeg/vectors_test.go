package jpeg

import (
	"encoding/json"
	"flag"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/huffar/huffar/codec/internal/dense/entropy"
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

// withScatteredTables codes a sequential JPEG so that contexts which differ in one
// level have unlike tables. A reader that mistakes any level then fails.
func withScatteredTables(t *testing.T, file []byte) []byte {
	const tableCount = 11 // divides no level's weight
	e, random := new(encoder), rand.New(rand.NewPCG(5, 6))
	coded, _ := e.encode(nil, file)
	length, _ := Length(coded)
	w := entropy.NewWriter(coded[:length])
	new(quirks).write(w)
	var encoders []entropy.Encoder
	for i := range setGroups(&e.Layout) * setKinds {
		var set entropy.Set
		for context := range shapes[i%setKinds].contexts {
			set.Map = append(set.Map, uint8(context%tableCount))
		}
		for range tableCount {
			var counter entropy.Counter
			counter.Reset(1, shapes[i%setKinds].alphabet)
			for symbol := range shapes[i%setKinds].alphabet {
				for range 1 + random.IntN(1+2000/(1+symbol*symbol)) + random.IntN(4) {
					counter.Add(0, symbol)
				}
			}
			one, _ := counter.Fit()
			set.Codes = append(set.Codes, one.Codes[0])
		}
		set.Write(w)
		encoders = append(encoders, set.Encoder())
	}
	w.Bytes(nil)
	for _, k := range e.body.tokens {
		i := slices.IndexFunc(setStarts[1:], func(next uint) bool { return k.context() < next })
		symbol := int(uint8(k >> tokenExtraBits))
		encoders[i].Write(w, int(k.context()-setStarts[i]), symbol)
		w.Bits(uint32(k)%(1<<tokenExtraBits), extraWidth(i%setKinds, symbol))
	}
	if coded = w.Bytes(nil); !restores(coded, file) {
		t.Fatal("the scattered tables do not restore the file")
	}
	return coded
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
	file = byGo(t, grain(320, 200), 90)
	valid("every-context-grain", withScatteredTables(t, file), file)
	file = byCjpeg(t, picture(160, 120), "-quality 99 -sample 1x1")
	valid("every-context-fine", withScatteredTables(t, file), file)
	recoded("many-tables", byCjpeg(t, picture(250, 200), "-quality 90 -optimize"))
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
