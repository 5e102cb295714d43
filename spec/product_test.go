package spec

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"testing"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/spec/internal/reference"
)

var classErrors = map[reference.Class]error{
	reference.Damaged:     archive.ErrDamaged,
	reference.CutOff:      archive.ErrTruncated,
	reference.NotArchive:  archive.ErrNotArchive,
	reference.Newer:       archive.ErrNewerFormat,
	reference.Limit:       archive.ErrLimit,
	reference.MissingBase: archive.ErrBase,
	reference.WrongKey:    archive.ErrKey,
}

var sourceKinds = []string{"file", "stream"}

func newSource(kind string, b []byte) *archive.Source {
	source := archive.NewSource(bytes.NewReader(b), int64(len(b)))
	if kind == "stream" {
		source = archive.NewStreamSource(bytes.NewBuffer(b))
	}
	if isSealed(b) {
		source.Unlock(testSecrets...)
	}
	return source
}

func isSealed(b []byte) bool { return len(b) >= headerLength && b[len(magic)+2]&sealedFeature != 0 }

// checkRejected wants the product to find an error of one of the classes.
func checkRejected(t *testing.T, b []byte, classes ...reference.Class) {
	t.Helper()
	for _, kind := range sourceKinds {
		_, err := archive.Verify(t.Context(), newSource(kind, b), nil)
		if err == nil || !slices.ContainsFunc(classes, func(c reference.Class) bool { return errors.Is(err, classErrors[c]) }) {
			t.Errorf("Verify of a %s gives %v, want one of %q", kind, err, classes)
		}
	}
}

// checkAccepted wants each of the product's ways of reading to find the entries.
func checkAccepted(t *testing.T, b []byte, want []reference.Entry) {
	t.Helper()
	for _, kind := range sourceKinds {
		if _, err := archive.Verify(t.Context(), newSource(kind, b), nil); err != nil {
			t.Fatalf("Verify of a %s: %v", kind, err)
		}
		var listed []*archive.Entry
		check(t, archive.List(t.Context(), newSource(kind, b), nil, func(e *archive.Entry) error {
			listed = append(listed, e)
			return nil
		}))
		checkListing(t, "List of a "+kind, listed, want)
		checkCat(t, kind, b, want)
	}

	r, err := newSource("file", b).Reader(t.Context())
	check(t, err)
	defer r.Close()
	var listed []*archive.Entry
	for e, err := range r.Entries() {
		check(t, err)
		listed = append(listed, e)
	}
	checkListing(t, "Reader", listed, want)
	for _, e := range want {
		if hasContent(e) {
			f, err := r.Open(e.Name)
			check(t, err)
			checkContent(t, f, e)
		}
	}
}

func hasContent(e reference.Entry) bool {
	return e.Kind == reference.File || e.Kind == reference.HardLink
}

func checkListing(t *testing.T, how string, got []*archive.Entry, want []reference.Entry) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("%s gives %d entries, want %d", how, len(got), len(want))
	}
	for i, e := range got {
		if d := describeListed(e); !reflect.DeepEqual(d, describe(want[i])) {
			t.Errorf("%s gives\n%+v, want\n%+v", how, d, describe(want[i]))
		}
	}
}

// describeListed is the product's entry in the manifest's form, but for its holes and hash.
func describeListed(e *archive.Entry) entry {
	mode := e.Mode.Perm()
	for bit, flag := range []fs.FileMode{fs.ModeSticky, fs.ModeSetgid, fs.ModeSetuid} {
		if e.Mode&flag != 0 {
			mode |= 0o1000 << bit
		}
	}
	d := entry{
		Name: escaped(e.Name), Type: e.Type.String(), Mode: fmt.Sprintf("%04o", uint32(mode)),
		Seconds: e.ModTime.Unix(), Nanoseconds: int64(e.ModTime.Nanosecond()),
		Target: escaped(e.Target), Size: uint64(e.Size), CRC32: fmt.Sprintf("%08x", e.CRC32), Major: e.Major, Minor: e.Minor,
	}
	if o := e.Owner; o != nil {
		d.Owner = &owner{o.UID, o.GID, escaped(o.User), escaped(o.Group)}
	}
	for _, a := range e.Xattrs {
		d.Attributes = append(d.Attributes, attribute{escaped(a.Name), escaped(a.Value)})
	}
	return d
}

// checkContent reads all of each piece but the middle of a hole, and closes f.
func checkContent(t *testing.T, f fs.File, e reference.Entry) {
	t.Helper()
	defer f.Close()
	expect := func(at uint64, want []byte) {
		got := make([]byte, len(want))
		if n, err := f.(io.ReaderAt).ReadAt(got, int64(at)); n != len(want) || !bytes.Equal(got, want) {
			t.Fatalf("%q has other content at %d (read error: %v)", e.Name, at, err)
		}
	}
	var start uint64
	for _, p := range e.Pieces {
		if p.Bytes == nil {
			edge := min(p.Size, 4096)
			expect(start, zeros[:edge])
			expect(start+p.Size-edge, zeros[:edge])
		}
		at := start
		for part := range slices.Chunk(p.Bytes, blockSize) {
			expect(at, part)
			at += uint64(len(part))
		}
		start += p.Size
	}
	if info, err := f.Stat(); err != nil || uint64(info.Size()) != e.Size {
		t.Fatalf("%q does not have %d bytes (error: %v)", e.Name, e.Size, err)
	}
}

func isHuge(e reference.Entry) bool { return e.Size > 1<<26 }

// An expectation is a writer that wants exactly its pieces.
type expectation struct{ pieces []reference.Piece }

func (x *expectation) Write(b []byte) (int, error) {
	for rest := b; len(rest) > 0; {
		if len(x.pieces) == 0 {
			return 0, errors.New("too much content")
		}
		p := &x.pieces[0]
		n := min(uint64(len(rest)), p.Size, blockSize)
		want := zeros[:n]
		if p.Bytes != nil {
			want, p.Bytes = p.Bytes[:n], p.Bytes[n:]
		}
		if !bytes.Equal(rest[:n], want) {
			return 0, errors.New("other content")
		}
		if rest, p.Size = rest[n:], p.Size-n; p.Size == 0 {
			x.pieces = x.pieces[1:]
		}
	}
	return len(b), nil
}

func checkCat(t *testing.T, kind string, b []byte, entries []reference.Entry) {
	t.Helper()
	var options archive.ReadOptions
	var want expectation
	for _, e := range entries {
		if hasContent(e) && !isHuge(e) {
			options.Names, want.pieces = append(options.Names, e.Name), append(want.pieces, e.Pieces...)
		}
	}
	if len(options.Names) == 0 {
		return
	}
	if err := archive.Cat(t.Context(), newSource(kind, b), &want, &options); err != nil || len(want.pieces) > 0 {
		t.Errorf("Cat of a %s leaves out %d pieces, with error %v", kind, len(want.pieces), err)
	}
}

// checkExtracted passes over archives that hold more than a common Linux file system can.
func checkExtracted(t *testing.T, b []byte, entries []reference.Entry) {
	t.Helper()
	if runtime.GOOS != "linux" || slices.ContainsFunc(entries, func(e reference.Entry) bool {
		return isHuge(e) || len(e.Name) > 255 || len(e.Target) > 255 || e.Seconds != int64(int32(e.Seconds))
	}) {
		return
	}
	for _, kind := range sourceKinds {
		dir := t.TempDir()
		if _, err := archive.Extract(t.Context(), newSource(kind, b), dir, nil); err != nil {
			t.Fatalf("Extract of a %s: %v", kind, err)
		}
		for _, e := range entries {
			checkOnDisk(t, dir, e)
		}
	}
}

func checkOnDisk(t *testing.T, dir string, e reference.Entry) {
	t.Helper()
	if e.Kind == reference.Special {
		return // These are made only on request.
	}
	path := filepath.Join(dir, e.Name)
	info, err := os.Lstat(path)
	check(t, err)
	switch e.Kind {
	case reference.HardLink:
		if file, err := os.Lstat(filepath.Join(dir, e.Target)); err != nil || !os.SameFile(info, file) {
			t.Errorf("%q is not a link to %q (error: %v)", e.Name, e.Target, err)
		}
		return
	case reference.Symlink:
		if target, err := os.Readlink(path); err != nil || target != e.Target {
			t.Errorf("%q leads to %q, want %q (error: %v)", e.Name, target, e.Target, err)
		}
		return
	case reference.File:
		check(t, os.Chmod(path, 0o600))
		f, err := os.Open(path)
		check(t, err)
		checkContent(t, f, e)
	}
	if info.IsDir() != (e.Kind == reference.Directory) || info.Mode().Perm() != fs.FileMode(e.Mode).Perm() || info.ModTime().Unix() != e.Seconds {
		t.Errorf("extracted %s, want %+v", fs.FormatFileInfo(info), describe(e))
	}
}
