package archive_test

import (
	"bytes"
	"errors"
	"hash/crc32"
	"io"
	"io/fs"
	"math"
	"reflect"
	"strings"
	"testing"
	"testing/fstest"
	"testing/iotest"
	"time"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/codec"
)

func entriesOf(t *testing.T, b []byte) map[string]*archive.Entry {
	t.Helper()
	entries := map[string]*archive.Entry{}
	for e, err := range readerOf(t, b).Entries() {
		must(t, err)
		entries[e.Name] = e
	}
	return entries
}

func TestHeadersComeBackAsGiven(t *testing.T) {
	headers := []archive.Header{
		{Name: "caf\xe9/\n", Mode: 0o640 | fs.ModeSetuid | fs.ModeSticky, ModTime: time.Unix(-1e15, 999_999_999)},
		{Name: "d", Type: archive.TypeDir, ModTime: time.Unix(math.MaxInt64, 0), Owner: &archive.Owner{UID: math.MaxUint32, User: "u"}},
		{Name: "l", Type: archive.TypeSymlink, ModTime: time.Unix(math.MinInt64, 1), Target: "../\xff",
			Xattrs: []archive.Xattr{{Name: "a", Value: ""}, {Name: "b", Value: "\x00"}}},
		{Name: strings.Repeat("x/", 4095) + "y", ModTime: time.Unix(0, 0)},
	}
	var b bytes.Buffer
	w, err := archive.NewWriter(&b, nil)
	must(t, err)
	for _, h := range headers {
		must(t, w.Add(&h, nil))
	}
	must(t, w.Close())
	entries := entriesOf(t, b.Bytes())
	for _, h := range headers {
		if got := entries[h.Name].Header; !reflect.DeepEqual(got, h) {
			t.Errorf("got %+v, want %+v", got, h)
		}
	}
}

func TestWriterRefusesBadEntriesAndGoesOn(t *testing.T) {
	var b bytes.Buffer
	w, err := archive.NewWriter(&b, nil)
	must(t, err)
	must(t, w.Add(&archive.Header{Name: "d/f"}, strings.NewReader("kept")))
	for _, h := range []archive.Header{
		{Name: ""}, {Name: "/a"}, {Name: "a/"}, {Name: "a/../b"}, {Name: "./a"}, {Name: "a\x00"},
		{Name: "d/f"}, {Name: "d"}, {Name: "d/f/g/h"}, {Name: "t", Type: 9}, {Name: "t", Mode: fs.ModeDir}, {Name: "t", Target: "x"},
		{Name: "s", Type: archive.TypeSymlink},
		{Name: "h", Type: archive.TypeHardlink, Target: "d"},
		{Name: "h", Type: archive.TypeHardlink, Target: "later"},
		{Name: "x", Xattrs: []archive.Xattr{{Name: "a"}, {Name: "a"}}},
	} {
		if err := w.Add(&h, nil); !errors.Is(err, fs.ErrInvalid) || errors.Is(err, archive.ErrDamaged) {
			t.Errorf("adding %+v gave %v", h, err)
		}
	}
	for _, h := range []archive.Header{
		{Name: strings.Repeat("n", 1<<15)}, {Name: strings.Repeat("x/", 4096) + "y"},
		{Name: "x", Xattrs: []archive.Xattr{{Name: "a", Value: noise(0, 1<<20)}}},
	} {
		wantError(t, w.Add(&h, nil), archive.ErrLimit)
	}
	wantError(t, w.Add(&archive.Header{Name: "r"}, iotest.TimeoutReader(strings.NewReader("partial"))), iotest.ErrTimeout)
	must(t, w.Close())
	if got, err := cat(asPipe(b.Bytes())); got != "kept" || err != nil {
		t.Errorf("the archive holds %q, %v", got, err)
	}
	if w.Add(&archive.Header{Name: "late"}, nil) == nil {
		t.Error("a closed Writer took an entry")
	}
}

func TestContentThatFailsPartwayFailsTheArchive(t *testing.T) {
	w, err := archive.NewWriter(io.Discard, nil)
	must(t, err)
	content := io.MultiReader(strings.NewReader(noise(1, segmentSize+10)), iotest.ErrReader(io.ErrUnexpectedEOF))
	wantError(t, w.Add(&archive.Header{Name: "f"}, content), io.ErrUnexpectedEOF)
	wantError(t, w.Close(), io.ErrUnexpectedEOF)
}

func TestBadWriterOptions(t *testing.T) {
	for _, opts := range []archive.WriterOptions{{Level: 10}, {Level: -1}, {Method: new(codec.Method(9))}} {
		_, err := archive.NewWriter(io.Discard, &opts)
		wantError(t, err, fs.ErrInvalid)
	}
}

func TestBytesDoNotDependOnHowContentArrives(t *testing.T) {
	pack := func(wrap func(io.Reader) io.Reader) []byte {
		var b bytes.Buffer
		w, err := archive.NewWriter(&b, &archive.WriterOptions{Method: new(codec.Store)})
		must(t, err)
		for i, size := range []int{segmentSize - 1, 1, 1, segmentSize, 0, segmentSize + 1} {
			must(t, w.Add(&archive.Header{Name: string(rune('a' + i))}, wrap(strings.NewReader(noise(uint64(i), size)))))
		}
		must(t, w.Close())
		return b.Bytes()
	}
	plain := pack(func(r io.Reader) io.Reader { return r })
	if !bytes.Equal(plain, pack(iotest.HalfReader)) || !bytes.Equal(plain, pack(iotest.DataErrReader)) {
		t.Error("the archives differ")
	}
}

func TestEqualFilesAndHolesTakeNoRoom(t *testing.T) {
	large, zeros := noise(1, segmentSize+5000), strings.Repeat("\x00", 2*segmentSize)
	items := []item{
		file("a", large), file("b", "between"), file("c", large), hardlink("d", "c"), hardlink("e", "d"),
		file("holes", zeros+"middle"+zeros+zeros[:77]), hardlink("holes2", "holes"), file("zeros", zeros),
	}
	b := build(t, nil, items...)
	if len(b) > len(large)+5000 {
		t.Errorf("the archive has %d bytes", len(b))
	}
	entries, want := entriesOf(t, b), contentsOf(items...)
	for _, it := range items {
		for kind, open := range sources {
			got, err := cat(open(b), it.name)
			if must(t, err); digest(got) != want[it.name] {
				t.Errorf("%s from a %s has %s, want %s", it.name, kind, digest(got), want[it.name])
			}
			if e := entries[it.name]; e.CRC32 != crc32.ChecksumIEEE([]byte(got)) || e.Size != int64(len(got)) {
				t.Errorf("%s is listed as %+v", it.name, e)
			}
		}
	}
	if b := build(t, &archive.WriterOptions{NoSolid: true}, items[:3]...); len(b) < 2*len(large) {
		t.Errorf("with NoSolid, a file leans on another: the archive has %d bytes", len(b))
	}
}

func TestFilesWithOneCRCAreNotTakenForEqual(t *testing.T) {
	a, b := "prefix\x00\x00\x00\x00\x00", "prefix\x41\x06\x71\xdb\x01" // they differ by the CRC's polynomial
	if digest(a) != digest(b) {
		t.Fatal("the CRCs differ")
	}
	if got, err := cat(asFile(build(t, nil, file("a", a), file("b", b)))); got != a+b || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestAddFS(t *testing.T) {
	var b bytes.Buffer
	w, err := archive.NewWriter(&b, nil)
	must(t, err)
	must(t, w.AddFS(fstest.MapFS{"d/f": {Data: []byte("text"), Mode: 0o640}, "l": {Data: []byte("d/f"), Mode: fs.ModeSymlink}}))
	wantError(t, w.AddFS(fstest.MapFS{"p": {Mode: fs.ModeNamedPipe}}), fs.ErrInvalid)
	must(t, w.Close())
	entries := entriesOf(t, b.Bytes())
	if len(entries) != 3 || entries["d"].Type != archive.TypeDir || entries["d/f"].Mode != 0o640 || entries["d/f"].Size != 4 || entries["l"].Target != "d/f" {
		t.Errorf("got %v", entries)
	}
}

func TestAnAbortedArchiveIsCutOff(t *testing.T) {
	var b bytes.Buffer
	w, err := archive.NewWriter(&b, stored)
	must(t, err)
	must(t, w.Add(&archive.Header{Name: "f"}, strings.NewReader(noise(1, segmentSize+1))))
	if w.Abort(); w.Close() == nil {
		t.Error("it was closed")
	}
	src := asPipe(b.Bytes())
	_, err = archive.Verify(ctx, src, nil)
	wantError(t, err, archive.ErrTruncated)
	_, err = archive.Verify(ctx, src, nil)
	wantError(t, err, fs.ErrInvalid)
}

func TestNamesClashWhateverTheirOrder(t *testing.T) {
	for _, names := range [][]string{{"a", "a"}, {"a", "a/b"}, {"a/b", "a"}, {"a", "b", "a"}, {"a", "b", "a/c/d"}, {"b", "a", "c", "c/d"}} {
		w, err := archive.NewWriter(io.Discard, nil)
		must(t, err)
		for i, name := range names {
			if err := w.Add(&archive.Header{Name: name}, nil); (err != nil) != (i == len(names)-1) {
				t.Errorf("%q, at %q: %v", names, name, err)
			}
		}
	}
}
