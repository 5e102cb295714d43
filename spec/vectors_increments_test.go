package spec

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/huffar/huffar/spec/internal/reference"
)

const (
	chainDir = "../testdata/chains"

	baseFrame        = 6
	incrementFeature = 8
)

// chainVector is an increment with the archives beside it.
type chainVector struct {
	vector
	ID string `json:"id,omitempty"`

	archives map[string][]byte // by their names in its folder
}

// snapshotID is the ID of a flat archive with these records.
func snapshotID(records []*record) []byte {
	var listing []byte
	firstNames := map[string]string{} // by the name of the group's file
	for _, e := range expectedEntries(records) {
		r := records[slices.IndexFunc(records, func(r *record) bool { return r.name == string(e.Name) })]
		kind := r.kind
		if kind == kindHardLink {
			kind = 0
		}
		listing = slices.Concat(listing, counted(r.name), []byte{kind}, varint(r.mode), little.AppendUint64(nil, uint64(r.seconds)), varint(uint64(r.nanoseconds)), counted(r.fields))
		switch kind {
		case 0:
			var crc uint32
			_, _ = fmt.Sscanf(e.CRC32, "%x", &crc)
			group := cmp.Or(r.target, r.name)
			listing = slices.Concat(listing, varint(e.Size), little.AppendUint32(nil, crc), counted(firstNames[group]))
			firstNames[group] = cmp.Or(firstNames[group], r.name)
		case kindSymlink:
			listing = append(listing, counted(r.target)...)
		case kindSpecial:
			listing = slices.Concat(listing, []byte{r.fileType}, varint(r.major, r.minor))
		}
	}
	id := sha256.Sum256(listing)
	return id[:]
}

// against makes an archive an increment from one tree to another.
func against(name string, base, own []*record) option {
	return increment(snapshotID(base), name, snapshotID(own))
}

func increment(baseID []byte, name string, ownID []byte) option {
	return func(d *draft) {
		d.header.required |= incrementFeature
		d.footer.required |= incrementFeature
		d.reference = slices.Concat(baseID, counted(name))
		d.pageTableStart = slices.Concat(counted(d.reference), ownID)
	}
}

func withFields(r *record, fields ...[]byte) *record {
	r.fields = slices.Concat(fields...)
	return r
}

func gone(name string) *record { return withFields(directory(name), field(11)) }

func sameAs(name, source string) *record { return withFields(empty(name), field(13, counted(source))) }

func patchPiece(result, coded string) []byte {
	return little.AppendUint32(varint(uint64(len(result)), uint64(len(coded))), crc32.ChecksumIEEE([]byte(result)))
}

// patched is a file whose patch has one piece.
func patched(name, source, result, coded string) *record {
	return withFields(file(name, coded), field(13, counted(source), patchPiece(result, coded)))
}

// copies codes a piece from its literals, and a gap, a length and a place for each copy.
func copies(literals string, numbers ...uint64) string {
	return string(varint(uint64(len(numbers)/3))) + string(varint(numbers...)) + literals
}

// placed returns the place of a copy that lies step bytes from one of the four predictions.
func placed(prediction uint64, step int64) uint64 { return uint64(step<<1^step>>63)<<2 | prediction }

type chainVectors []*chainVector

// add writes base.hfr, and top.hfr as the increment that has the changes and shows the tree want.
func (v *chainVectors) add(rule, name string, base, changes, want []*record, options ...option) *chainVector {
	folder := strings.ReplaceAll(strings.TrimSpace(cmp.Or(rule, "valid")+" "+name), " ", "-")
	options = append([]option{against("base.hfr", base, want)}, options...)
	if len(changes) > 0 {
		options = append(options, segment(changes...))
	}
	added := &chainVector{archives: map[string][]byte{"base.hfr": newDraft(segment(base...)).write(), "top.hfr": newDraft(options...).write()}}
	added.File = folder + "/top.hfr"
	added.Rule, added.foundRule = rule, rule
	switch rule {
	case "":
		added.Entries = expectedEntries(want)
		added.ID = fmt.Sprintf("%x", snapshotID(want))
	case "I11", "I14":
		added.Class = reference.MissingBase
	default:
		added.Class = cmp.Or(rules()[rule], "damaged")
	}
	*v = append(*v, added)
	return added
}

const fox = "the quick brown fox"

func list(records ...*record) []*record { return records }

func (v *chainVectors) addValid() {
	one := func() []*record { return list(file("a", fox)) }
	v.add("", "no changes", one(), nil, one())
	v.add("", "the example", one(), list(patched("a", "", "Aquick brown !", "\x01\x01\x0c\x18A!")), list(file("a", "Aquick brown !")))
	v.add("", "ordinary entries", list(file("a", "1"), file("b", "2")),
		list(file("b", "3"), symlink("c", "a"), special("d", typeCharDevice, 1, 3)), list(file("a", "1"), file("b", "3"), symlink("c", "a"), special("d", typeCharDevice, 1, 3)))
	v.add("", "gone", list(directory("d"), file("d/a", "1"), file("d/b", "2"), file("d.x", "3"), file("e", "4")),
		list(gone("d"), sameAs("d/b", ""), gone("e"), file("e/f", "5"), gone("never")), list(file("d/b", "2"), file("d.x", "3"), file("e/f", "5")))
	v.add("", "a file hides a directory", list(directory("d"), file("d/a", "1"), directory("e"), file("e/b", "2")),
		list(sameAs("d", "d/a"), directory("e").withMode(0o700)), list(file("d", "1"), directory("e").withMode(0o700), file("e/b", "2")))
	v.add("", "swapped names", list(file("a", "1"), file("b", "22")), list(sameAs("a", "b"), sameAs("b", "a")), list(file("a", "22"), file("b", "1")))
	v.add("", "other fields", one(), list(withFields(empty("a"), field(12, []byte("x")), field(13, counted("")), field(1024))),
		list(withFields(file("a", fox), field(12, []byte("x")), field(1024))))

	group := func() []*record {
		a := file("a", fox)
		return list(a, copyOf("b", a).linkedTo("a"), copyOf("c", a).linkedTo("a"))
	}
	b := file("b", fox)
	v.add("", "a file leaves its links", group(), list(file("a", "new")), list(file("a", "new"), b, copyOf("c", b).linkedTo("b")))
	patch, result := patched("z", "b", fox+"!", copies("!", 0, 19, 0)), file("z", fox+"!")
	v.add("", "a link to a patch", group(), list(patch, copyOf("y", patch).linkedTo("z")), append(group(), result, copyOf("y", result).linkedTo("z")))

	var long string
	for i := range 100 {
		long += fmt.Sprintf("%02d", i)
	}
	mixed := long[100:170] + "x" + long[171:180] + long[10:20] + "yz" + long[20:30] + "w" + long[31:40] + long[170:178]
	coded := copies("xyzw", 0, 70, placed(0, 100), 1, 9, placed(0, 0), 0, 10, placed(1, -160), 2, 10, placed(3, 0), 1, 9, placed(2, 0), 0, 8, placed(1, 0))
	v.add("", "every prediction", list(file("a", long)), list(patched("a", "", mixed, coded)), list(file("a", mixed)))

	// The second piece is predicted from its own offset, past the end of the source.
	coded = copies("", 0, 19, placed(0, -1<<20))
	v.add("", "a hole and a piece", one(), list(withFields(file("a", coded), field(13, counted(""), varint(1<<20, 0), patchPiece(fox, coded)))), chain(hole("a", 1<<20), file("", fox)))

	middle := list(file("a", "so "+fox))
	piled := v.add("", "a patch of a patch", middle, list(patched("b", "a", "o the quick?", copies("?", 0, 11, placed(0, 1)))), append(middle, file("b", "o the quick?")))
	piled.archives["first.hfr"] = newDraft(segment(one()...)).write()
	piled.archives["base.hfr"] = newDraft(against("first.hfr", one(), middle), segment(patched("a", "", "so "+fox, copies("so ", 3, 19, placed(1, 0))))).write()

	renamed := v.add("", "a renamed base", one(), nil, one(), against("top.hfr", one(), one()))
	renamed.archives["loop.hfr"] = renamed.archives["top.hfr"]

	locked := v.add("", "sealed", one(), list(sameAs("b", "a")), append(one(), file("b", fox)), sealed, against("base.hfr", one(), append(one(), file("b", fox))))
	locked.archives["base.hfr"] = newDraft(sealed, segment(one()...)).write()
	locked.Identity = testIdentity
}

func (v *chainVectors) addInvalid() {
	one := func() []*record { return list(file("a", fox)) }
	frames := func(rule, name string, options ...option) *chainVector {
		return v.add(rule, name, one(), nil, one(), options...)
	}
	frames("I1", "no base frame", func(d *draft) { d.reference = nil })
	frames("I1", "two base frames", func(d *draft) { d.before[pageTableFrame] = []frame{{kind: baseFrame, table: d.reference}} })
	frames("I1", "only the header", func(d *draft) { d.footer.required = 0 })
	frames("I2", "a path", against("../base.hfr", one(), one()))
	frames("I3", "another reference", func(d *draft) { d.reference = slices.Concat(snapshotID(one()), counted("")) })
	frames("I3", "no ID", func(d *draft) { d.pageTableStart = counted(d.reference) })
	frames("I11", "another base", against("base.hfr", list(file("a", "the quick brown fix")), one()))
	frames("I12", "", against("base.hfr", one(), nil))
	mixed := frames("I14", "", sealed, against("base.hfr", one(), one()))
	mixed.Identity = testIdentity
	mixed.breaksFirst("I11")

	// The ID that each states is that of the tree which a careless reader would give.
	entries := func(rule, name string, want *record, changes ...*record) {
		v.add(rule, name, one(), changes, list(want))
	}
	entries("I4", "a gone file", file("a", fox), withFields(empty("b"), field(11)))
	entries("I4", "a directory from the base", directory("a"), withFields(directory("a"), field(13, counted(""))))
	entries("I5", "a short inner piece", hole("a", 2), withFields(empty("a"), field(13, counted(""), varint(1, 0, 1, 0))))
	entries("I5", "an empty piece", empty("a"), withFields(empty("a"), field(13, counted(""), varint(0, 0))))
	entries("I6", "", file("a", fox), withFields(file("a", "x"), field(13, counted(""))))
	entries("I7", "", empty("a"), sameAs("a", "b"))
	v.add("I8", "", one(), list(file("a/b", "1")), append(one(), file("a/b", "1")))
	entries("I9", "a short copy", file("a", "the qui"), patched("a", "", "the qui", copies("", 0, 7, 0)))
	entries("I9", "past the source", file("a", fox), patched("a", "", fox, copies("", 0, 19, placed(0, 1))))
	entries("I9", "before the source", file("a", fox), patched("a", "", fox, copies("", 0, 19, placed(0, -1))))
	entries("I9", "a literal too many", file("a", fox), patched("a", "", fox, copies("!", 0, 19, 0)))
	entries("I10", "", file("a", "the quick brown fix"), patched("a", "", "the quick brown fix", copies("", 0, 19, 0)))
}

var allChains = sync.OnceValue(func() (v chainVectors) {
	v.addValid()
	v.addInvalid()
	v.addReferenceLimits()
	v.addPatchLimits()
	return v
})

func TestChainFilesAreWhatTheGeneratorGives(t *testing.T) {
	want := map[string][]byte{}
	var lines []string
	for _, v := range allChains() {
		for name, content := range v.archives {
			want[filepath.Join(filepath.Dir(v.File), name)] = content
		}
		lines = append(lines, string(must(json.Marshal(v))))
	}
	want["manifest.json"] = []byte("[\n" + strings.Join(lines, ",\n") + "\n]\n")
	if *update {
		check(t, os.RemoveAll(chainDir))
	}
	for name, content := range want {
		path := filepath.Join(chainDir, name)
		if *update {
			check(t, cmp.Or(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, content, 0o666)))
		}
		if got, err := os.ReadFile(path); err != nil || !bytes.Equal(got, content) {
			t.Errorf("%s is not what the generator gives (read error: %v)", name, err)
		}
	}
	page := string(must(os.ReadFile("increments.md")))
	for _, m := range regexp.MustCompile(`(?m)^- \*\*(I\d+)\*\*`).FindAllStringSubmatch(page, -1) {
		if m[1] != "I13" && !slices.ContainsFunc(allChains(), func(v *chainVector) bool { return v.Rule == m[1] }) {
			t.Errorf("%s has no vector", m[1])
		}
	}
}
