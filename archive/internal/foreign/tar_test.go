package foreign

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/format"
	"github.com/klauspost/compress/zstd"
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

func compressed(t *testing.T, kind sniff.Kind, data []byte) []byte {
	t.Helper()
	var b bytes.Buffer
	var w io.WriteCloser = gzip.NewWriter(&b)
	if kind == sniff.Zstd {
		w, _ = zstd.NewWriter(&b)
	}
	if _, err := w.Write(data); err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

// patched returns a tar with other bytes in a header, whose checksum it mends.
func patched(archive []byte, offset int, with string) []byte {
	archive = slices.Clone(archive)
	copy(archive[offset:], with)
	header := archive[offset/blockSize*blockSize:][:blockSize]
	copy(header[148:], "        ")
	sum := 0
	for _, c := range header {
		sum += int(c)
	}
	copy(header[148:], fmt.Sprintf("%06o\x00", sum))
	return archive
}

func TestTarKeepsEverything(t *testing.T) {
	rich := sparse("caf\xe9", 1<<20, format.Span{Offset: 5, Length: 900_000})
	rich.Mode, rich.ModTime = 0o751|fs.ModeSetuid|fs.ModeSticky, time.Unix(-1000, 123_456_789)
	rich.Owner = &format.Owner{UID: 2_000_000_000, GID: 7, User: "üser", Group: "wheel"}
	rich.Xattrs = []format.Xattr{{Name: "user.a=b%3D", Value: "\x00\xff\n"}, {Name: "user.empty"}}
	link := other(format.Hardlink, "hard", rich.Name)
	device := other(format.BlockDevice, "device", "")
	device.Major, device.Minor = 8, 1<<20
	link.Owner, device.Owner = rich.Owner, rich.Owner
	for _, s := range []sniff.Kind{sniff.Tar, sniff.Gzip, sniff.Zstd} {
		items := append(common(), rich, link, device)
		assertItems(t, mustRead(t, write(t, s, items)), items)
		assertItems(t, mustRead(t, write(t, s, nil)), nil)
	}
}

func TestHolesAreFoundAheadAndTrustedBeyond(t *testing.T) {
	const size = maxLookahead + 4*mib + 1
	it := sparse("s", size, format.Span{Offset: 4096, Length: mib}, format.Span{Offset: 2 * mib, Length: 9000},
		format.Span{Offset: maxLookahead + mib - 9000, Length: 2 * mib})
	it.Holes = it.Holes[2:]
	archive := write(t, sniff.Tar, []sample{it})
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
	o := read(rawTar(t, tar.Header{Name: "a", PAXRecords: map[string]string{
		"LIBARCHIVE.xattr.user.a%20b": "AP8", "LIBARCHIVE.xattr.user.both": "eA", "SCHILY.xattr.user.both": "x",
		"RHT.security.selinux": "label", "SCHILY.acl.access": "user::rw-",
	}}), sniff.Tar)
	want := []format.Xattr{{Name: "security.selinux", Value: "label\x00"}, {Name: "user.a b", Value: "\x00\xff"}, {Name: "user.both", Value: "x"}}
	if !reflect.DeepEqual(o.items[0].Xattrs, want) || len(o.warnings) != 1 {
		t.Errorf("%q, losing %q", o.items[0].Xattrs, o.warnings)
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
		"padded gzip":                       {archive: append(compressed(t, sniff.Gzip, one), zeros...)},
		"padded zstd":                       {archive: append(compressed(t, sniff.Zstd, one), zeros...)},
		"two gzip members":                  {archive: append(compressed(t, sniff.Gzip, one[:100]), compressed(t, sniff.Gzip, one[100:])...)},
		"two zstd frames":                   {archive: append(compressed(t, sniff.Zstd, one[:100]), compressed(t, sniff.Zstd, one[100:])...)},
		"stray bytes":                       {archive: slices.Concat(one, []byte("x")), warnings: 1},
		"one zero block, then a stray byte": {archive: slices.Concat(one[:2*blockSize], []byte("x"), zeros), warnings: 1},
		"a header of zeros":                 {archive: slices.Concat(one[:2*blockSize], one), err: format.ErrDamaged},
		"no end marker":                     {archive: compressed(t, sniff.Gzip, one[:blockSize]), warnings: 1},
		"a second tar":                      {archive: slices.Concat(one, one), faults: 1},
		"a disk image":                      {archive: slices.Concat(zeros, []byte("data")), err: format.ErrNotArchive},
		"compressed non-tar":                {archive: compressed(t, sniff.Gzip, []byte("text")), err: format.ErrNotArchive},
	} {
		o := read(c.archive, kindOf(c.archive))
		if !errors.Is(o.err, c.err) || len(o.warnings) != c.warnings || len(o.faults) != c.faults || c.err == nil && len(o.items) != 1 {
			t.Errorf("%s: %+v", name, o)
		}
	}
}

func TestSolarisHeadersAreApplied(t *testing.T) {
	name := strings.Repeat("long", 80)
	pax := rawTar(t, tar.Header{Name: name, ModTime: time.Unix(5, 250), Format: tar.FormatPAX})
	items := mustRead(t, patched(pax, 156, "X"))
	if len(items) != 1 || items[0].Name != name || !items[0].ModTime.Equal(time.Unix(5, 250)) {
		t.Errorf("got %+v", items)
	}
	if o := read(patched(pax, 156, "A"), sniff.Tar); len(o.items) != 1 || !strings.Contains(fmt.Sprint(o.warnings), "ACL") {
		t.Errorf("with an ACL: %+v", o)
	}
}

func TestNumbersMayBeInBase256(t *testing.T) {
	h := tar.Header{Name: "a", Uid: 1 << 30, ModTime: time.Unix(-1<<40, 0), Format: tar.FormatGNU}
	if e := mustRead(t, rawTar(t, h))[0]; e.Owner.UID != 1<<30 || !e.ModTime.Equal(h.ModTime) {
		t.Errorf("%v, %v", e.Owner, e.ModTime)
	}
}

func TestDamagedHeaderCostsOneEntry(t *testing.T) {
	whole := rawTar(t, tar.Header{Name: "a"}, tar.Header{Name: "b"}, tar.Header{Name: "c"})
	flipped := slices.Clone(whole)
	flipped[blockSize]++
	for _, archive := range [][]byte{flipped, patched(whole, blockSize+124, "9"), patched(whole, blockSize+124, strings.Repeat("\xff", 12))} {
		if o := read(archive, sniff.Tar); !errors.Is(o.err, format.ErrDamaged) || len(o.items) != 2 || o.items[1].Name != "c" {
			t.Errorf("%d entries, %v", len(o.items), o.err)
		}
	}
}

func TestBadSparseMapsAreRefused(t *testing.T) {
	whole := write(t, sniff.Tar, []sample{sparse("s", 1<<20, format.Span{Offset: 4096, Length: 512 << 10})})
	const sparseMap = "2\n0\n4096\n528384\n520192\n"
	if !bytes.Contains(whole, []byte(sparseMap)) {
		t.Fatal("the map is not as expected")
	}
	for bad, class := range map[string]error{
		"2\n0\n4096\n000384\n520192\n": format.ErrDamaged, // parts overlap
		"2\n0\n4096\n928384\n520192\n": format.ErrDamaged, // past the end
		"2\n0\n4095\n528384\n520192\n": format.ErrDamaged, // less than is stored
		"3\n0\n4096\n528384\n520192\n": format.ErrDamaged,
		"99999999999999\n0\n520192\n":  format.ErrLimit,
	} {
		archive := slices.Clone(whole)
		copy(archive[bytes.Index(whole, []byte(sparseMap)):], bad)
		if o := read(archive, sniff.Tar); !errors.Is(o.err, class) || len(o.items) != 0 {
			t.Errorf("%q: %d entries, %v", bad, len(o.items), o.err)
		}
	}
}
