package archive_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/huffar/huffar/archive"
)

// filesOf returns the names that Files yields, in order, with their content.
func filesOf(src *archive.Source, opts archive.ReadOptions) (names []string, got contents, err error) {
	got = contents{}
	for f, err := range archive.Files(ctx, src, &opts) {
		if err != nil {
			return names, got, err
		}
		content, err := io.ReadAll(f)
		if err != nil {
			continue
		}
		names = append(names, f.Name)
		one := contentsOf(item{f.Name, f.Type, f.Target})
		if f.Type == archive.TypeFile || f.Type == archive.TypeHardlink {
			one[f.Name] = digest(string(content))
		}
		if f.Size != int64(len(content)) {
			return names, got, fmt.Errorf("%s has the size %d, and %d bytes", f.Name, f.Size, len(content))
		}
		got[f.Name] = one[f.Name]
	}
	return names, got, nil
}

func TestFilesComeInStoredOrder(t *testing.T) {
	large := noise(1, segmentSize+9)
	items := []item{
		file("z", "first"), file("large", large), dir("d"), file("d/copy", "first"), symlink("a", "z"),
		file("sparse", strings.Repeat("\x00", segmentSize)+"end"), hardlink("link", "large"), file("empty", ""),
	}
	b := build(t, stored, items...)
	for kind, open := range sources {
		names, got, err := filesOf(open(b), named())
		must(t, err)
		wantContents(t, got, contentsOf(items...))
		if strings.Join(names, " ") != "z large d d/copy a sparse link empty" {
			t.Errorf("from a %s: got %q", kind, names)
		}
		for selection, want := range map[string]string{"link d": "d d/copy link", "l*": "large link"} {
			if names, _, err := filesOf(open(b), named(strings.Fields(selection)...)); strings.Join(names, " ") != want || err != nil {
				t.Errorf("%s from a %s: got %q, %v", selection, kind, names, err)
			}
		}
		_, _, err = filesOf(open(b), named("missing"))
		wantError(t, err, archive.ErrNoMatch)
	}
}

func TestFilesStartBeforeAPipeEndsAndStopWithTheLoop(t *testing.T) {
	b := build(t, stored, file("early", "text"), file("late", noise(1, segmentSize)))
	r, w := io.Pipe()
	defer r.Close()
	go w.Write(b[:segmentsOf(t, b)[1].Offset]) //nolint:errcheck // the rest never comes

	var kept *archive.File
	for f, err := range archive.Files(ctx, archive.NewStreamSource(r), nil) {
		must(t, err)
		kept = f
		break
	}
	if kept.Name != "early" {
		t.Errorf("got %s", kept.Name)
	}
	_, err := kept.Read(make([]byte, 1))
	wantError(t, err, fs.ErrInvalid)
}

func TestFilesGiveWhatExtractionDoesAfterDamage(t *testing.T) {
	b, out, want := build(t, nil, sample...), t.TempDir(), contentsOf(sample...)
	for offset := 0; offset < len(b); offset += 7 {
		missing, _, _ := salvage(t, asFile(flipped(b, offset)), out, want)
		for kind, open := range sources {
			names, got, err := filesOf(open(flipped(b, offset)), named())
			if err == nil && (len(missing) > 0 || kind == "pipe") || len(names) != len(want)-len(missing) {
				t.Fatalf("byte %d, from a %s: got %q, %v, where extraction misses %q", offset, kind, names, err, missing)
			}
			for name, content := range got {
				if content != want[name] {
					t.Fatalf("byte %d, from a %s: %s is %q", offset, kind, name, content)
				}
			}
		}
	}
}

func TestCopyLosesNothing(t *testing.T) {
	var original bytes.Buffer
	w, err := archive.NewWriter(&original, nil)
	must(t, err)
	h := archive.Header{
		Name: "f", Mode: 0o750 | fs.ModeSetuid, ModTime: time.Unix(1e9, 7),
		Owner: &archive.Owner{UID: 5, GID: 6, User: "u", Group: "g"}, Xattrs: []archive.Xattr{{Name: "user.a", Value: "\x00"}},
	}
	must(t, w.Add(&h, strings.NewReader(strings.Repeat("\x00", 3*segmentSize)+"end")))
	h.Type, h.Target = archive.TypeHardlink, "f"
	for _, h.Name = range []string{"link1", "link2"} {
		must(t, w.Add(&h, nil))
	}
	must(t, w.Close())

	copyOf := func(src *archive.Source, opts archive.ReadOptions) []byte {
		var b bytes.Buffer
		w, err := archive.NewWriter(&b, nil)
		must(t, err)
		for f, err := range archive.Files(ctx, src, &opts) {
			must(t, err)
			must(t, w.Copy(f))
		}
		must(t, w.Close())
		return b.Bytes()
	}
	for kind, open := range sources {
		if !bytes.Equal(copyOf(open(original.Bytes()), named()), original.Bytes()) {
			t.Errorf("the copy from a %s differs", kind)
		}
		got, want := entriesOf(t, copyOf(open(original.Bytes()), named("link1", "link2"))), entriesOf(t, original.Bytes())
		want["f"].Name, want["link2"].Target = "link1", "link1"
		if !reflect.DeepEqual(got["link1"], want["f"]) || !reflect.DeepEqual(got["link2"], want["link2"]) {
			t.Errorf("without their file, the links from a %s are %+v and %+v", kind, got["link1"], got["link2"])
		}
	}
}

func TestCopyRefusesContentThatHasBeenRead(t *testing.T) {
	w, err := archive.NewWriter(io.Discard, nil)
	must(t, err)
	for f, err := range archive.Files(ctx, asFile(build(t, nil, file("f", "text"))), nil) {
		must(t, err)
		_, err = f.Read(make([]byte, 1))
		must(t, err)
		wantError(t, w.Copy(f), fs.ErrInvalid)
	}
}

func TestCreateWritesWhatAddDoes(t *testing.T) {
	items := []item{dir("d"), file("d/a", noise(1, segmentSize+3)), file("d/empty", ""), hardlink("h", "d/a"), file("z", "last")}
	var b bytes.Buffer
	w, err := archive.NewWriter(&b, stored)
	must(t, err)
	var writers []io.Writer
	for _, it := range items {
		h := &archive.Header{Name: it.name, Type: it.kind, Mode: 0o755, ModTime: time.Unix(1e9, 5)}
		if it.kind == archive.TypeHardlink {
			h.Target, it.text = it.text, ""
		}
		content, err := w.Create(h)
		must(t, err)
		for part := range slices.Chunk([]byte(it.text), 1<<20+1) {
			_, err := content.Write(part)
			must(t, err)
		}
		writers = append(writers, content)
	}
	_, err = w.Create(&archive.Header{Name: "z"})
	wantError(t, err, fs.ErrInvalid)
	must(t, w.Close())
	for _, ended := range writers {
		if _, err := ended.Write([]byte("late")); err == nil {
			t.Error("an entry that has ended took content")
		}
	}
	if !bytes.Equal(b.Bytes(), build(t, stored, items...)) {
		t.Error("the archives differ")
	}
}

func TestOpenReader(t *testing.T) {
	root := t.TempDir()
	b := build(t, nil, sample...)
	plant(t, root, file("a.hfr", string(b)), file("cut.hfr", string(b[:len(b)-1])), file("text", prose(1, 200)))

	r, err := archive.OpenReader(filepath.Join(root, "a.hfr"))
	must(t, err)
	if got, err := r.ReadFile("soft"); string(got) != sample[1].text {
		t.Errorf("got %q, %v", got, err)
	}
	must(t, r.Close())
	wantError(t, r.Close(), os.ErrClosed)

	for name, class := range map[string]error{"missing": fs.ErrNotExist, "cut.hfr": archive.ErrTruncated, "text": archive.ErrNotArchive} {
		_, err := archive.OpenReader(filepath.Join(root, name))
		wantError(t, err, class)
	}
	_, err = archive.OpenReader(filepath.Join(root, "cut.hfr"))
	if at, ok := errors.AsType[*archive.Error](err); !ok || at.Offset != int64(len(b)-1) {
		t.Errorf("the error %v does not give the place", err)
	}
}

func TestReadingInNameOrderIsCheapHoweverEntriesWereAdded(t *testing.T) {
	const size = 128 << 10
	items, filler := make([]item, 16*segmentSize/size), strings.Repeat("x", size-4)
	for i := range items {
		items[i] = file(fmt.Sprintf("f%04d", i), fmt.Sprintf("%04d", i)+filler)
	}
	shuffled := slices.Clone(items)
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(items), reflect.Swapper(shuffled))
	m := &meter{archive: build(t, stored, shuffled...)}
	r, err := archive.NewReader(m, int64(len(m.archive)))
	must(t, err)
	for _, it := range items {
		if got, err := r.ReadFile(it.name); string(got) != it.text {
			t.Fatalf("%s is wrong: %v", it.name, err)
		}
	}
	// A segment for each file that misses the cache would be about ten times the archive.
	if m.bytes.Load() > 3*int64(len(m.archive)) {
		t.Errorf("read %d bytes of %d", m.bytes.Load(), len(m.archive))
	}
}
