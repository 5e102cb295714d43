package archive_test

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/huffar/huffar/archive"
)

var le = binary.LittleEndian

// contentOfItem returns what a format without hard links stores.
func contentOfItem(items []item, it item) string {
	if it.kind == archive.TypeHardlink {
		return items[slices.IndexFunc(items, func(target item) bool { return target.name == it.text })].text
	}
	return it.text
}

var unixModes = map[archive.Type]int{archive.TypeFile: 0o100644, archive.TypeHardlink: 0o100644, archive.TypeDir: 0o40755, archive.TypeSymlink: 0o120777}

// sevenZipOf writes up to 127 items in one solid block that is stored.
func sevenZipOf(items []item) []byte {
	number := func(b []byte, n int) []byte { return le.AppendUint64(append(b, 0xff), uint64(n)) }
	var data, sizes, crcs, names, attributes []byte
	noStream, empty := make([]byte, (len(items)+7)/8), make([]byte, (len(items)+7)/8)
	var streamless int
	for i, it := range items {
		if content := contentOfItem(items, it); content != "" {
			data = append(data, content...)
			sizes = number(sizes, len(content))
			crcs = le.AppendUint32(crcs, crc32.ChecksumIEEE([]byte(content)))
		} else {
			noStream[i/8] |= 0x80 >> (i % 8)
			if it.kind != archive.TypeDir {
				empty[streamless/8] |= 0x80 >> (streamless % 8)
			}
			streamless++
		}
		for _, c := range it.name + "\x00" {
			names = le.AppendUint16(names, uint16(c))
		}
		attributes = le.AppendUint32(attributes, uint32(unixModes[it.kind])<<16|0x8000)
	}
	h := number([]byte("\x01\x04\x06\x00\x01\x09"), len(data))
	h = number(append(h, "\x00\x07\x0b\x01\x00\x01\x01\x00\x0c"...), len(data))
	h = slices.Concat(h, []byte{0, 8, 0x0d, byte(len(crcs) / 4), 9}, sizes[:len(sizes)-9], []byte{0x0a, 1}, crcs, []byte{0, 0, 5, byte(len(items))})
	for _, property := range [][]byte{append([]byte{0x0e}, noStream...), append([]byte{0x0f}, empty...), append([]byte{0x11, 0}, names...), append([]byte{0x15, 1, 0}, attributes...)} {
		h = append(number(append(h, property[0]), len(property)-1), property[1:]...)
	}
	return sealSevenZip(data, append(h, 0, 0))
}

func sealSevenZip(data, header []byte) []byte {
	start := le.AppendUint32(le.AppendUint64(le.AppendUint64(nil, uint64(len(data))), uint64(len(header))), crc32.ChecksumIEEE(header))
	return slices.Concat(le.AppendUint32([]byte("7z\xbc\xaf\x27\x1c\x00\x04"), crc32.ChecksumIEEE(start)), start, data, header)
}

func varints(b []byte, numbers ...int) []byte {
	for _, n := range numbers {
		b = binary.AppendUvarint(b, uint64(n))
	}
	return b
}

func rarHeader(h []byte) []byte {
	h = append(varints(nil, len(h)), h...)
	return append(le.AppendUint32(nil, crc32.ChecksumIEEE(h)), h...)
}

// rarFile stores an item in RAR 5. With a digest, that takes the place of its CRC.
func rarFile(it item, digest string) []byte {
	const isDir, hasCRC, onUnix = 1, 4, 1
	var data, record []byte
	flags := 0
	switch it.kind {
	case archive.TypeDir:
		flags = isDir
	case archive.TypeFile:
		data, flags = []byte(it.text), hasCRC
	default:
		linkType := map[archive.Type]int{archive.TypeSymlink: 1, archive.TypeHardlink: 4}[it.kind]
		record = append(varints(nil, 5, linkType, 0, len(it.text)), it.text...)
	}
	if digest != "" {
		record, _ = hex.DecodeString("0200" + digest)
		flags = 0
	}
	if record != nil {
		record = append(varints(nil, len(record)), record...)
	}
	h := varints(nil, 2, 3, len(record), len(data), flags, len(data), unixModes[it.kind])
	if flags == hasCRC {
		h = le.AppendUint32(h, crc32.ChecksumIEEE(data))
	}
	return append(rarHeader(slices.Concat(varints(h, 0, onUnix, len(it.name)), []byte(it.name), record)), data...)
}

func rarAround(files []byte) []byte {
	return slices.Concat([]byte("Rar!\x1a\x07\x01\x00"), rarHeader([]byte{1, 0, 0}), files, rarHeader([]byte{5, 0, 0}))
}

func rarOf(items []item) []byte {
	var files []byte
	for _, it := range items {
		files = append(files, rarFile(it, "")...)
	}
	return rarAround(files)
}

func arOf(members ...string) []byte {
	b := []byte("!<arch>\n")
	for pair := range slices.Chunk(members, 2) {
		b = fmt.Appendf(b, "%-16s%-12d%-6d%-6d%-8o%-10d`\n%s%s", pair[0], 0, 0, 0, 0o644, len(pair[1]), pair[1], "\n"[:len(pair[1])%2])
	}
	return b
}

func rpmOf(payload []byte) []byte {
	header := "\x8e\xad\xe8\x01\x00\x00\x00\x00\x00\x00\x00\x01\x00\x00\x00\x03" + strings.Repeat("\x00", 16+3)
	return slices.Concat([]byte("\xed\xab\xee\xdb"), make([]byte, 92), []byte(header), make([]byte, 5), []byte(header), payload)
}

func verifyAny(b []byte) (warnings string, err error) {
	opts := archive.VerifyOptions{ForeignOptions: archive.ForeignOptions{Foreign: true}, Memory: 64 * mebibyte}
	opts.Warn = func(err error) { warnings += err.Error() }
	_, err = archive.Verify(ctx, asFile(b), &opts)
	return warnings, err
}

var smallItems = []item{dir("d"), file("d/a", "some text"), symlink("l", "d/a"), hardlink("h", "d/a"), file("e", "")}

func TestAChangedByteInAFileIsNoticedInEveryFormatWithChecksums(t *testing.T) {
	for name, b := range map[string][]byte{
		"7z": sevenZipOf(smallItems), "RAR": rarOf(smallItems), "cpio": newcOf(smallItems), "RPM": rpmOf(newcOf(smallItems)),
		"RAR with BLAKE2": rarAround(rarFile(file("a", "some text"), "042080856226015d7d9eb8d3063acf8e711aa7d2ba27b44ad96b81109462dbd8")),
	} {
		if warnings, err := verifyAny(b); warnings != "" || err != nil {
			t.Errorf("%s: %s, %v", name, warnings, err)
		}
		if _, err := verifyAny(bytes.Replace(b, []byte("some text"), []byte("same text"), 1)); !errors.Is(err, archive.ErrDamaged) {
			t.Errorf("%s, changed: %v", name, err)
		}
		for size := 8; size < len(b)-4; size += 3 {
			if _, err := verifyAny(b[:size]); err == nil {
				t.Errorf("%s: %d of %d bytes pass for whole", name, size, len(b))
			}
		}
	}
}

func TestArNamesAreResolvedAndPackagesShowTheirFiles(t *testing.T) {
	for want, b := range map[string][]byte{
		"a very long name.o short": arOf("/", "symbols", "//", "a very long name.o/\n", "/0", "1", "short/", "2"),
		"a very long name.o":       arOf("#1/12", "__.SYMDEF\x00\x00\x00", "#1/20", "a very long name.o\x00\x001"),
		"usr/f":                    arOf("debian-binary", "2.0\n", "control.tar", "odd", "data.tar.gz", string(gzipped(t, tarOf(t, "./usr/f=1")))),
		"d d/a e h l":              rpmOf(gzipped(t, newcOf(smallItems))),
	} {
		if names, err := listNames(asPipe(b), anyFormat()); strings.Join(names, " ") != want || err != nil {
			t.Errorf("got %q, %v; want %q", names, err, want)
		}
	}
}

func TestStaleHeadersInATarsPaddingAreNoEntries(t *testing.T) {
	const record = 10240
	var lines []string
	for i := range 12 {
		lines = append(lines, fmt.Sprint("f", i, "=text"))
	}
	b := tarOf(t, lines...)[:25*512] // Ant ends with one block of zeros
	b = append(b, b[len(b)-record:record]...)
	if names, err := listNames(asFile(b), anyFormat()); len(names) != 12 || err != nil {
		t.Errorf("got %q, %v", names, err)
	}
	wiped := tarOf(t, lines...)
	clear(wiped[20*512:][:512])
	_, err := listNames(asFile(wiped), anyFormat())
	wantError(t, err, archive.ErrDamaged)
}

// checkAnyBytes requires that reading ends, and blames no panic on a library where the parser is ours.
func checkAnyBytes(t *testing.T, b []byte, mayPanic bool) {
	opts := anyFormat()
	opts.Memory = 64 * mebibyte
	opts.Fail = func(err error) {
		if !mayPanic && strings.Contains(err.Error(), "its decoder failed") {
			t.Error(err)
		}
	}
	left := int64(8 * mebibyte)
	for f, err := range archive.Files(ctx, asFile(b), &opts) {
		if err != nil || f.Size > left {
			return
		}
		left -= f.Size
		if n, err := io.Copy(io.Discard, f); err == nil && n != f.Size {
			t.Errorf("%q has %d bytes, not %d", f.Name, n, f.Size)
		}
	}
}

func FuzzSevenZipHeader(f *testing.F) {
	b := sevenZipOf(smallItems)
	end := 32 + le.Uint64(b[12:])
	f.Add(b[32:end], b[end:])
	f.Add([]byte("\x01\x00\x02\x01\x00\x00\x00"), []byte("\x17\x06\x00\x01\x09\x07\x00\x07\x0b\x01\x00\x02\x21\x21\x01\x00\x01\x04\x01\x00\x0c\x03\x03\x00\x00"))
	f.Fuzz(func(t *testing.T, data, header []byte) { checkAnyBytes(t, sealSevenZip(data, header), false) })
}

func FuzzRARHeader(f *testing.F) {
	b := rarFile(file("a", ""), strings.Repeat("00", 32))
	f.Add(b[5:], []byte("data"))
	f.Fuzz(func(t *testing.T, header, data []byte) {
		checkAnyBytes(t, rarAround(append(rarHeader(header), data...)), true)
	})
}

func FuzzCpio(f *testing.F) {
	f.Add(newcOf(smallItems))
	f.Add([]byte("070707" + strings.Repeat("0", 53) + "000002" + "00000000001a\x00b"))
	f.Add([]byte("\xc7\x71" + strings.Repeat("\x00", 18) + "\x02\x00\x00\x00\x01\x00a\x00b"))
	f.Fuzz(func(t *testing.T, b []byte) { checkAnyBytes(t, b, false) })
}

func FuzzArAndPackages(f *testing.F) {
	f.Add(arOf("//", "long/\n", "/0", "1", "#1/4", "name2"))
	f.Add(arOf("debian-binary", "2.0\n", "data.tar", string(newcOf(smallItems))))
	f.Add(rpmOf(newcOf(smallItems)))
	f.Fuzz(func(t *testing.T, b []byte) { checkAnyBytes(t, b, false) })
}

func TestACutInAnOldRARIsNoticed(t *testing.T) {
	header := func(h string) string {
		return string(le.AppendUint16(nil, uint16(crc32.ChecksumIEEE([]byte(h))))) + h
	}
	crc := string(le.AppendUint32(nil, crc32.ChecksumIEEE([]byte("text"))))
	b := []byte("Rar!\x1a\x07\x00" + header("\x73\x00\x00\x0d\x00\x00\x00\x00\x00\x00\x00") +
		header("\x74\x00\x80\x21\x00\x04\x00\x00\x00\x04\x00\x00\x00\x03"+crc+"\x00\x00\x21\x00\x14\x30\x01\x00\xa4\x81\x00\x00a") + "text" +
		header("\x7b\x00\x40\x07\x00"))
	if got, err := catAny(asFile(b), "a"); got != "text" || err != nil {
		t.Fatalf("got %q, %v", got, err)
	}
	for size := 7; size < len(b); size++ {
		if warnings, err := verifyAny(b[:size]); err == nil && warnings == "" {
			t.Errorf("%d of %d bytes pass for whole", size, len(b))
		}
	}
}
