package foreign

import (
	"archive/zip"
	"bytes"
	"hash/crc32"
	"io/fs"
	"testing"
	"time"

	"github.com/huffar/huffar/format"
)

// readHeader returns the entry that a zip with this one header holds.
func readHeader(t *testing.T, h *zip.FileHeader) Entry {
	t.Helper()
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	if _, err := w.CreateRaw(h); err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	return mustRead(t, b.Bytes())[0].Entry
}

func TestZipKeepsWhatItCanHold(t *testing.T) {
	items := append(common(), file("caf\xe9", "Latin-1"), file(`no\owner`, ""), file("old", ""), file("fine", ""), file("far", ""))
	items[10].ModTime, items[11].ModTime, items[12].ModTime = time.Unix(-5, 0), time.Unix(3_000_000_000, 123_456_700), time.Unix(1<<35, 0)
	items[11].Mode = fs.ModeSetgid
	assertItems(t, mustRead(t, write(t, Zip, items)), items)
	assertItems(t, mustRead(t, write(t, Zip, nil)), nil)
}

func TestZipNamesEachLoss(t *testing.T) {
	items := []item{file("link", "x"), file("time", ""), file("owner", ""), file("xattr", ""), sparse("holes", 9, format.Span{Length: 9})}
	items[0].Kind = format.Hardlink
	items[1].ModTime = time.Unix(1, 1)
	items[2].Owner = &format.Owner{User: "someone"}
	items[3].Xattrs = []format.Xattr{{Name: "user.a"}}
	for i, got := range mustRead(t, write(t, Zip, items)) {
		if len(items[i].Losses) != 1 || got.content != items[i].content {
			t.Errorf("%s: holds %q, losing %q", got.Name, got.content, items[i].Losses)
		}
	}
}

func TestZipNamesFromOtherSystemsAreDecoded(t *testing.T) {
	unicodePath := func(replaces string) []byte {
		return appendField(nil, unicodePathField, append(le.AppendUint32([]byte{1}, crc32.ChecksumIEEE([]byte(replaces))), "世界"...))
	}
	for want, h := range map[string]*zip.FileHeader{
		"café":    {Name: "caf\x82"},
		"Ü":       {Name: "\x9a", CreatorVersion: creatorUnix << 8},
		"naïve":   {Name: "naïve", NonUTF8: true},
		"d/e/f":   {Name: `.\d\e\f`},
		"世界":      {Name: "??", Extra: unicodePath("??")},
		"renamed": {Name: "renamed", Extra: unicodePath("??")},
	} {
		if e := readHeader(t, h); e.Name != want || e.Mode != 0o644 || e.Kind != format.File {
			t.Errorf("got %q, %v; want %q", e.Name, e.Mode, want)
		}
	}
	if e := readHeader(t, &zip.FileHeader{Name: `d\`}); e.Name != "d" || e.Kind != format.Dir || e.Mode != 0o755 {
		t.Errorf("directory: %+v", e)
	}
}

func TestZipEntriesThatCannotBeStoredHaveAFault(t *testing.T) {
	for _, h := range []*zip.FileHeader{{Name: `..\up`}, {Name: "secret", Flags: flagEncrypted}, {Name: "lzma", Method: 14}} {
		if readHeader(t, h).Fault == nil {
			t.Errorf("%s has no fault", h.Name)
		}
	}
}

func TestZipTimeBefore1970IsSigned(t *testing.T) {
	h := zipHeader(&Entry{Name: "old", ModTime: time.Unix(-5, 0)})
	field, _ := findField(h.Extra, unixTimeField)
	h.Extra = appendField(nil, unixTimeField, field)
	if e := readHeader(t, h); e.ModTime.Unix() != -5 {
		t.Error(e.ModTime)
	}
}
