package foreign

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/huffar/huffar/archive/internal/foreign/stream"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/format"
)

// xzClaiming is the start of an xz file whose dictionary has 2<<(bits/2+11) bytes.
func xzClaiming(bits byte) string {
	withCRC := func(b string) string { return string(le.AppendUint32([]byte(b), crc32.ChecksumIEEE([]byte(b)))) }
	return "\xfd7zXZ\x00" + withCRC("\x00\x01") + withCRC("\x02\x00\x21\x01"+string(bits)+"\x00\x00\x00") + strings.Repeat("\x01", 64)
}

func TestHugeClaimsAreRefusedWithinTheBudget(t *testing.T) {
	const budget = 48 * mib
	const zstd1GiB, lzma1GiB = "\x28\xb5\x2f\xfd\x00\xa0\x09\x00\x00x", "\x09\x14\x05\x00\x5d\x00\x00\x00\x40\x00\x00\x00\x00\x00"
	inZip := func(method uint16, data string) []byte {
		return rawZip(t, data, &zip.FileHeader{Name: "a", Method: method, UncompressedSize64: 1 << 40})
	}
	link := &zip.FileHeader{Name: "a", CreatorVersion: creatorUnix << 8, ExternalAttrs: unixSymlink << 16, UncompressedSize64: 1 << 40}
	var deep []tar.Header
	for i := range 200 {
		deep = append(deep, tar.Header{Name: fmt.Sprint(i, strings.Repeat("/d", 2000))})
	}
	for name, archive := range map[string][]byte{
		"zstd window":        []byte(zstd1GiB),
		"xz dictionary":      []byte(xzClaiming(36)),
		"zstd window in zip": inZip(methodZstd, zstd1GiB),
		"xz in zip":          inZip(methodXZ, xzClaiming(40)),
		"LZMA in zip":        inZip(methodLZMA, lzma1GiB),
		"link's target":      rawZip(t, "x", link),
		"pax header":         patched(rawTar(t, tar.Header{Name: "é"}), 124, "77777777777"),
		"directories":        rawTar(t, deep...),
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		o := outcome{memory: budget}
		a, err := openAs(o.job(1), medium.NewInput(bytes.NewReader(archive), int64(len(archive))), kindOf(archive), Options{})
		if err == nil {
			_, err = a.Verify(nil)
		}
		runtime.ReadMemStats(&after)
		// This counts garbage too, such as that of growing maps.
		allocated := after.TotalAlloc - before.TotalAlloc
		if err = errors.Join(err, errors.Join(o.faults...)); !errors.Is(err, format.ErrLimit) || allocated > 2*budget {
			t.Errorf("%s: allocated %d bytes: %v, %v", name, allocated, err, o.err)
		}
	}
}

func TestZipEntriesCannotShareOrOutgrowTheirData(t *testing.T) {
	header := func(name string, size uint64) *zip.FileHeader {
		return &zip.FileHeader{Name: name, UncompressedSize64: size, CRC32: crc32.ChecksumIEEE([]byte("data")[:min(size, 4)])}
	}
	shared := rawZip(t, "data", header("a", 4), header("b", 4))
	le.PutUint32(shared[bytes.LastIndex(shared, []byte(centralMagic))+42:], 0)
	for says, archive := range map[string][]byte{
		"overlaps": shared, "longer than": rawZip(t, "data", header("a", 3)), "ends early": rawZip(t, "data", header("a", 5)),
	} {
		if o := read(archive, sniff.Zip); !errors.Is(o.err, format.ErrDamaged) || !strings.Contains(o.err.Error(), says) {
			t.Errorf("%s: got %v", says, o.err)
		}
	}
}

func checkAnyInput(t *testing.T, archive []byte, kind sniff.Kind) {
	o := readWithin(48*mib, medium.NewInput(bytes.NewReader(archive), int64(len(archive))), kind, Options{})
	classes := []error{nil, errTooMuch, format.ErrDamaged, format.ErrTruncated, format.ErrNotArchive, format.ErrLimit}
	if !slices.ContainsFunc(classes, func(class error) bool { return errors.Is(o.err, class) }) {
		t.Errorf("no class: %v", o.err)
	}
	names := map[string]bool{}
	for _, it := range o.items {
		if _, err := it.Record(); err != nil || names[it.Name] {
			t.Errorf("%q can't be stored: %v", it.Name, err)
		}
		if o.err == nil && !it.Bare && int64(len(it.content)) != it.Size {
			t.Errorf("%q has %d bytes, not %d", it.Name, len(it.content), it.Size)
		}
		names[it.Name] = true
	}
}

func FuzzTarGivesClassedErrorsAndStorableEntries(f *testing.F) {
	for _, kind := range []sniff.Kind{sniff.Tar, sniff.Gzip, sniff.Zstd} {
		f.Add(write(f, kind, common()[3:]))
		f.Add(write(f, kind, []sample{sparse("s", stream.MinHole+4096, format.Span{Offset: 4096, Length: stream.MinHole}), other(format.Hardlink, "h", "s")}))
	}
	old := write(f, sniff.Tar, []sample{file("s", "data")})
	f.Add(patched(patched(patched(old, 156, "S"), 386, "00000001000\x0000000000004\x00"), 483, "00000002000"))
	f.Add([]byte(xzClaiming(0)))
	f.Fuzz(func(t *testing.T, archive []byte) {
		// Few changes to a header would get past its checksum.
		for at := 0; at+blockSize <= len(archive); at += blockSize {
			if string(archive[at+257:at+262]) == "ustar" {
				archive = patched(archive, at, "")
			}
		}
		if kind := kindOf(archive); kind == sniff.Tar || sniff.Gzip <= kind && kind <= sniff.XZ {
			checkAnyInput(t, archive, kind)
		}
	})
}

func FuzzZipGivesClassedErrorsAndStorableEntries(f *testing.F) {
	f.Add(write(f, sniff.Zip, common()[3:]))
	f.Add(rawZip(f, "x", &zip.FileHeader{Name: "wide", UncompressedSize64: 1 << 33}))
	for _, method := range []uint16{methodDeflate64, methodBzip2, methodLZMA, methodZstd, methodXZ} {
		f.Add(rawZip(f, "\x09\x14\x05\x00\x5d\x00\x10\x00\x00\x00\x00\x00\x00\x00", &zip.FileHeader{Name: "\x95\\", Method: method, UncompressedSize64: 9}))
	}
	f.Fuzz(func(t *testing.T, archive []byte) { checkAnyInput(t, archive, sniff.Zip) })
}
