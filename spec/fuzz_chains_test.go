package spec

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/huffar/huffar/spec/internal/reference"
)

// A chainDraft writes a chain into a folder, the oldest archive first.
type chainDraft struct {
	dir      string
	archives [][]byte
	snapshot reference.Snapshot // of the newest archive, if that is valid
}

func (c *chainDraft) newest() string {
	return filepath.Join(c.dir, fmt.Sprint(len(c.archives)-1, ".hfr"))
}

// add writes an archive of the records. An increment states the ID that the reference reader finds, so that I12 hides nothing.
func (c *chainDraft) add(t *testing.T, records []*record) {
	write := func(id reference.ID) []byte {
		d := newDraft()
		if len(records) > 0 {
			segment(records...)(d)
		}
		if len(c.archives) > 0 {
			increment(c.snapshot.ID[:], filepath.Base(c.newest()), id[:])(d)
		}
		return d.write()
	}
	b := write(reference.ID{})
	if _, err := reference.Read(b, c.archives); err != nil {
		b = write(asViolation(err).ID)
	}
	c.snapshot, _ = reference.Read(b, c.archives)
	c.archives = append(c.archives, b)
	check(t, os.WriteFile(c.newest(), b, 0o666))
}

// scriptedChanges makes a record of every three bytes: its name, its form, and an argument.
func scriptedChanges(script []byte, base reference.Snapshot) (records []*record) {
	names := []string{"a", "b", "c", "a/b", "a/b/c", "a.b", "b/a", "ab"}
	for step := range slices.Chunk(script[:min(len(script)/3, 8)*3], 3) {
		name, argument := names[int(step[0])%len(names)], int(step[2])
		source := reference.Entry{Name: names[argument%len(names)]}
		if len(base.Entries) > 0 && argument < 200 {
			source = base.Entries[argument%len(base.Entries)]
		}
		r := file(name, fmt.Sprint(argument, fox))
		switch step[1] % 8 {
		case 1:
			r = directory(name)
		case 2:
			r = symlink(name, "a")
		case 3:
			if len(records) > 0 {
				earlier := records[argument%len(records)]
				r = mirrorOf(name, earlier).linkedTo(earlier.name)
			}
		case 4:
			r = gone(name)
		case 5:
			r = sameAs(name, source.Name)
		case 6:
			r = sameAs(name, "")
		case 7:
			coded := copies("<>", 1, 18, placed(0, 0))
			result, _ := reference.ApplyPatch([]byte(coded), source.Content, 0, 20)
			r = patched(name, source.Name, string(result), coded)
		}
		records = append(records, r.at(int64(argument), 0))
	}
	return records
}

func FuzzReadersAgreeOnChains(f *testing.F) {
	f.Add([]byte("\x00\x00\x00"+"\x01\x03\x00"+"\x02\x03\x00"), []byte("\x00\x07\x01"+"\x05\x03\x00"), []byte("\x01\x04\x00"+"\x06\x07\x00"+"\x07\x05\x01"))
	f.Add([]byte("\x00\x01\x00"+"\x03\x00\x01"+"\x01\x03\x01"), []byte("\x00\x04\x00"+"\x04\x05\x01"), []byte("\x03\x02\x00"+"\x01\x06\x00"))
	f.Fuzz(func(t *testing.T, flat, older, newer []byte) {
		c := chainDraft{dir: t.TempDir()}
		for _, script := range [][]byte{flat, older, newer} {
			c.add(t, scriptedChanges(script, c.snapshot))
			if checkChain(t, c.newest()).violation != nil {
				return
			}
		}
	})
}

// This target changes a patch piece, and the value of field 13. The source is a patch itself, and has a hole.
func FuzzReadersAgreeOnPatches(f *testing.F) {
	text := string(scatter(200, allBytes()))
	f.Add([]byte(copies("xyz", 0, 70, placed(0, mebibyte+100), 1, 9, placed(0, 0), 0, 10, placed(1, -160), 2, 10, placed(3, 0))), uint16(102), []byte{})
	f.Add([]byte(copies("", 0, 90, placed(2, -9))), uint16(90), varint(mebibyte, 0))
	f.Fuzz(func(t *testing.T, coded []byte, size uint16, piecesBefore []byte) {
		if len(coded) == 0 {
			return
		}
		c := chainDraft{dir: t.TempDir()}
		c.add(t, list(file("a", text)))
		inner := copies("!", 0, 100, placed(0, 100-mebibyte), 1, 100, placed(1, -200))
		c.add(t, list(withFields(file("a", inner), field(13, counted(""), varint(mebibyte, 0), patchPiece(text[100:]+"!"+text[:100], inner)))))

		result, err := reference.ApplyPatch(coded, c.snapshot.Entries[0].Content, uint64(min(len(piecesBefore), 1))*mebibyte, uint64(size))
		if err != nil {
			result = make([]byte, size)
		}
		c.add(t, list(withFields(file("a", string(coded)), field(13, counted(""), piecesBefore, patchPiece(string(result), string(coded))))))
		// A reader that overlooks I9 would still stumble on the CRC.
		found := checkChain(t, c.newest())
		if found.violation != nil && found.violation.Rule == "I9" && strings.Contains(errorTexts(found.verifyError), "(rule I10)") {
			t.Errorf("Verify gives %v; the reference reader finds %v", found.verifyError, found.violation)
		}
	})
}
