package foreign

import (
	"archive/tar"
	"bytes"
	"errors"
	"io"
	"io/fs"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/huffar/huffar/format"
)

func rawTar(t *testing.T, headers ...tar.Header) []byte {
	t.Helper()
	var b bytes.Buffer
	w := tar.NewWriter(&b)
	for _, h := range headers {
		if err := w.WriteHeader(&h); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

func compressed(t *testing.T, s Signature, data []byte) []byte {
	t.Helper()
	var b bytes.Buffer
	w, err := compress(&b, s, Settings{})
	if err == nil {
		_, err = w.Write(data)
	}
	if err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

func TestTarKeepsEverything(t *testing.T) {
	rich := sparse("caf\xe9", 1<<20, format.Span{Offset: 5, Length: 900_000})
	rich.Mode, rich.ModTime = 0o751|fs.ModeSetuid|fs.ModeSticky, time.Unix(-1000, 123_456_789)
	rich.Owner = &format.Owner{UID: 2_000_000_000, GID: 7, User: "üser", Group: "wheel"}
	rich.Xattrs = []format.Xattr{{Name: "user.a=b%3D", Value: "\x00\xff\n"}, {Name: "user.empty"}}
	link := other(format.Hardlink, "hard", rich.Name)
	link.Owner = rich.Owner
	for _, s := range []Signature{Tar, Gzip, Zstd} {
		items := append(common(), rich, link)
		assertItems(t, mustRead(t, write(t, s, items)), items)
		assertItems(t, mustRead(t, write(t, s, nil)), nil)
	}
}

func TestHolesAreFoundAheadAndTrustedBeyond(t *testing.T) {
	const mib = 1 << 20
	const size = maxLookahead + 4*mib + 1
	it := sparse("s", size, format.Span{Offset: 4096, Length: mib}, format.Span{Offset: 2 * mib, Length: 9000},
		format.Span{Offset: maxLookahead + mib - 9000, Length: 2 * mib})
	it.Holes = it.Holes[2:]
	archive := write(t, Tar, []item{it})
	r := tar.NewReader(bytes.NewReader(archive))
	if _, err := r.Next(); err != nil {
		t.Fatal(err)
	}
	if got, err := io.ReadAll(r); err != nil || string(got) != it.content || len(archive) > size-3*mib+20_000 {
		t.Errorf("%d bytes from a tar of %d: %v", len(got), len(archive), err)
	}
}

func TestGlobalHeadersStandForLaterEntries(t *testing.T) {
	global := func(records map[string]string) tar.Header {
		return tar.Header{Typeflag: tar.TypeXGlobalHeader, PAXRecords: records}
	}
	own := time.Unix(77, 5)
	items := mustRead(t, rawTar(t,
		global(map[string]string{"comment": "a commit", "mtime": "1000.25", "uname": "all", "gid": "9"}),
		tar.Header{Name: "a", ModTime: when},
		tar.Header{Name: "b", ModTime: own, Format: tar.FormatPAX},
		global(map[string]string{"mtime": ""}),
		tar.Header{Name: "c", ModTime: when}))
	for i, want := range []time.Time{time.Unix(1000, 250_000_000), own, when} {
		if e := items[i]; !e.ModTime.Equal(want) || *e.Owner != (format.Owner{GID: 9, User: "all"}) {
			t.Errorf("%s: %v, %v", e.Name, e.ModTime, e.Owner)
		}
	}
}

func TestAttributesOfOtherTarsAreKeptOrNamed(t *testing.T) {
	e := mustRead(t, rawTar(t, tar.Header{Name: "a", PAXRecords: map[string]string{
		"LIBARCHIVE.xattr.user.a%20b": "AP8", "LIBARCHIVE.xattr.user.both": "eA", "SCHILY.xattr.user.both": "x",
		"RHT.security.selinux": "label", "SCHILY.acl.access": "user::rw-",
	}}))[0]
	want := []format.Xattr{{Name: "security.selinux", Value: "label\x00"}, {Name: "user.a b", Value: "\x00\xff"}, {Name: "user.both", Value: "x"}}
	if !reflect.DeepEqual(e.Xattrs, want) || len(e.Losses) != 1 {
		t.Errorf("%q, losing %q", e.Xattrs, e.Losses)
	}
}

func TestWhatFollowsATarIsJudged(t *testing.T) {
	one := rawTar(t, tar.Header{Name: "a"})
	zeros := make([]byte, 3000)
	for name, c := range map[string]struct {
		archive          []byte
		warnings, faults int
		err              error
	}{
		"padded gzip":        {archive: append(compressed(t, Gzip, one), zeros...)},
		"padded zstd":        {archive: append(compressed(t, Zstd, one), zeros...)},
		"two gzip members":   {archive: append(compressed(t, Gzip, one[:100]), compressed(t, Gzip, one[100:])...)},
		"two zstd frames":    {archive: append(compressed(t, Zstd, one[:100]), compressed(t, Zstd, one[100:])...)},
		"stray bytes":        {archive: slices.Concat(one, []byte("x")), warnings: 1},
		"no end marker":      {archive: compressed(t, Gzip, one[:blockSize]), warnings: 1},
		"a second tar":       {archive: slices.Concat(one, one), faults: 1},
		"a disk image":       {archive: slices.Concat(zeros, []byte("data")), err: format.ErrNotArchive},
		"compressed non-tar": {archive: compressed(t, Gzip, []byte("text")), err: format.ErrNotArchive},
	} {
		o := read(c.archive, Detect(c.archive))
		if !errors.Is(o.err, c.err) || len(o.warnings) != c.warnings || len(o.faults) != c.faults || c.err == nil && len(o.items) != 1 {
			t.Errorf("%s: %+v", name, o)
		}
	}
}
