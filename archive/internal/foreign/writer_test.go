package foreign

import (
	"archive/zip"
	"bytes"
	"encoding/base64"
	"fmt"
	"hash/crc32"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/foreign/encode"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/selection"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/format"
)

const mib = 1 << 20

func noise(size int) string {
	b := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(b)
	return string(b)
}

func holey() []sample {
	return []sample{
		sparse("d/holes", 3*mib+7, format.Span{Offset: 0, Length: mib + 1}, format.Span{Offset: mib + 700, Length: mib}),
		sparse("d/"+strings.Repeat("n", 200), 2*mib+3, format.Span{Offset: 10, Length: 2*mib - 7}),
		sparse("d/void", mib, format.Span{Length: mib}),
	}
}

func TestOtherProgramsExtractWhatWeWrite(t *testing.T) {
	const python = `import shutil, sys, warnings; warnings.simplefilter("ignore"); shutil.unpack_archive("a", format=sys.argv[1])`
	for _, c := range []struct {
		kind     sniff.Kind
		settings encode.Settings
		exact    bool // the programs restore links, modes and times
		commands [][]string
	}{
		{sniff.Tar, encode.Settings{Sparse: true}, true, [][]string{{"tar", "-xpf", "a"}, {"bsdtar", "-xpf", "a"}}},
		{sniff.Gzip, encode.Settings{}, true, [][]string{{"tar", "-xpzf", "a"}}},
		{sniff.Zstd, encode.Settings{}, true, [][]string{{"bsdtar", "-xpf", "a"}}},
		{sniff.Tar, encode.Settings{}, false, [][]string{{"7z", "x", "a"}, {"python3", "-c", python, "tar"}}},
		{sniff.Zip, encode.Settings{}, true, [][]string{{"unzip", "-q", "a"}}},
		{sniff.Zip, encode.Settings{}, false, [][]string{{"7z", "x", "a"}, {"python3", "-c", python, "zip"}, {"jar", "x"}, {"bsdtar", "-xf", "-"}}},
		{sniff.Zip, encode.Settings{Store: true}, false, [][]string{{"jar", "x"}, {"bsdtar", "-xf", "-"}}},
	} {
		items := append(common()[:5], holey()...)
		if c.exact {
			items = append(items, common()[5:7]...)
		}
		archive := writeWith(t, new(outcome).job(2), c.kind, c.settings, items)
		for _, command := range c.commands {
			t.Run(fmt.Sprint(c.kind, " ", command[0]), func(t *testing.T) {
				dir := t.TempDir()
				if err := os.WriteFile(filepath.Join(dir, "a"), archive, 0o600); err != nil {
					t.Fatal(err)
				}
				runOn(t, archive, dir, command[0], command[1:]...)
				for _, it := range items {
					path := filepath.Join(dir, it.Name)
					info, err := os.Lstat(path)
					if err != nil {
						t.Fatal(err)
					}
					content, _ := os.ReadFile(path)
					target, _ := os.Readlink(path)
					if string(content) != it.content || target != it.Target ||
						c.exact && it.Kind != format.Symlink && (info.Mode().Perm() != it.Mode || !info.ModTime().Equal(it.ModTime)) {
						t.Errorf("%s: %d bytes, target %q, %v, %v", it.Name, len(content), target, info.Mode(), info.ModTime())
					}
				}
			})
		}
	}
}

func TestSparseEntriesAreAskedForAndNamedAsGNUDoes(t *testing.T) {
	plain := writeWith(t, new(outcome).job(1), sniff.Tar, encode.Settings{}, holey())
	if bytes.Contains(plain, []byte("GNU")) {
		t.Error("a sparse entry was written unasked")
	}
	sparse := write(t, sniff.Tar, holey())
	if len(sparse) > 2*mib || !bytes.Contains(sparse, []byte("d/GNUSparseFile.0/holes\x00")) || !bytes.Contains(sparse, []byte("d/GNUSparseFile.0/void\x00")) {
		t.Errorf("%d bytes, or other names", len(sparse))
	}
}

func TestBsdtarTakesNamesThatAreNotUTF8(t *testing.T) {
	dir := t.TempDir()
	runOn(t, write(t, sniff.Tar, []sample{file("caf\xe9", "text")}), dir, "bsdtar", "-xf", "-")
	if got, err := os.ReadFile(filepath.Join(dir, "caf\xe9")); string(got) != "text" {
		t.Error(err)
	}
}

func TestBytesDoNotDependOnThreads(t *testing.T) {
	items := append(holey(), file("large", strings.Repeat(noise(5000), 2000)))
	for i := range 300 {
		items = append(items, file(fmt.Sprint(i), strings.Repeat(fmt.Sprint(i*i), 1000)))
	}
	for _, kind := range []sniff.Kind{sniff.Gzip, sniff.Zstd, sniff.Zip} {
		one := writeWith(t, new(outcome).job(1), kind, encode.Settings{}, items)
		if !bytes.Equal(one, writeWith(t, new(outcome).job(5), kind, encode.Settings{}, items)) {
			t.Errorf("%v: other bytes on five threads", kind)
		}
		o := read(one, kind)
		for i, it := range o.items {
			if it.content != items[i].content {
				t.Errorf("%v: %s differs", kind, it.Name)
			}
		}
		if o.err != nil || len(o.items) != len(items) {
			t.Errorf("%v: %d entries, %v", kind, len(o.items), o.err)
		}
	}
}

// hugeFile is "start", a hole, and "end".
func hugeFile(t *testing.T, size int64) (*entry.Entry, io.Reader) {
	e := file("huge", "").Entry
	e.Size, e.Holes = size, []format.Span{{Offset: 5, Length: size - 8}}
	parts := []entry.Piece{{Size: 5, Data: []byte("start")}, {Start: 5, Size: size - 8}, {Start: size - 3, Size: 3, Data: []byte("end")}}
	return &e, entry.NewContent(t.Context(), func() (entry.Piece, error) {
		if len(parts) == 0 {
			return entry.Piece{}, io.EOF
		}
		p := parts[0]
		parts = parts[1:]
		return p, nil
	})
}

func writeHuge(t *testing.T, kind sniff.Kind, settings encode.Settings, size int64) []byte {
	var b bytes.Buffer
	w := encode.NewWriter(new(outcome).job(2), &b, job.Budget{}, ofKind(kind, settings))
	if err := w.Add(hugeFile(t, size)); err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

func TestHolesAreSkippedToTheSameBytes(t *testing.T) {
	const size = 15 * mib
	spelt := file("huge", "start"+strings.Repeat("\x00", size-8)+"end")
	for _, kind := range []sniff.Kind{sniff.Gzip, sniff.Zstd, sniff.Zip} {
		if !bytes.Equal(writeHuge(t, kind, encode.Settings{}, size), writeWith(t, new(outcome).job(2), kind, encode.Settings{}, []sample{spelt})) {
			t.Errorf("%v: a hole gives other bytes than its zeros", kind)
		}
	}
	// Reading every zero of this would take days.
	archive := writeHuge(t, sniff.Tar, encode.Settings{Sparse: true}, 1<<50)
	j := new(outcome).job(1)
	a, _ := openAs(j, medium.NewStream(bytes.NewReader(archive)), sniff.Tar, Options{})
	var again bytes.Buffer
	w := encode.NewWriter(j, &again, job.Budget{}, ofKind(sniff.Tar, encode.Settings{Sparse: true}))
	if err := a.Each(selection.All(), w.Add); err != nil || w.Close() != nil || len(archive) > 20_000 || !bytes.Equal(again.Bytes(), archive) {
		t.Errorf("%d bytes became %d: %v", len(archive), again.Len(), err)
	}
}

func TestZip64IsAnnouncedInTheLocalHeader(t *testing.T) {
	const size = 4100 * mib
	archive := writeHuge(t, sniff.Zip, encode.Settings{}, size)
	extra := archive[localSize+len("huge"):][:le.Uint16(archive[28:])]
	if le.Uint16(extra) != zip64Field || le.Uint16(extra[2:]) != 16 || le.Uint16(archive[4:]) != versionZip64 {
		t.Errorf("the local header is %x", archive[:80])
	}
	z, err := zip.NewReader(bytes.NewReader(archive), int64(len(archive)))
	if err != nil {
		t.Fatal(err)
	}
	f := z.File[0]
	start, _ := f.DataOffset()
	descriptor := archive[start+int64(f.CompressedSize64):]
	if f.UncompressedSize64 != size || le.Uint32(descriptor[4:]) != f.CRC32 || le.Uint64(descriptor[16:]) != size {
		t.Errorf("%+v, with the descriptor %x", f.FileHeader, descriptor[:24])
	}
}

func TestZipOfManyEntriesEndsAsZip64(t *testing.T) {
	items := make([]sample, 1<<16+1)
	for i := range items {
		items[i] = file(fmt.Sprint(i), "")
	}
	archive := write(t, sniff.Zip, items)
	z, err := zip.NewReader(bytes.NewReader(archive), int64(len(archive)))
	if err != nil || len(z.File) != len(items) || len(mustRead(t, archive)) != len(items) {
		t.Error(err)
	}
}

func TestWrongSizesGiveAWholeArchive(t *testing.T) {
	content := noise(2 * mib)
	for _, kind := range []sniff.Kind{sniff.Tar, sniff.Zip} {
		for _, c := range []struct {
			claimed int64
			want    string
			faults  int
		}{
			{0, content, 0}, // as from a pipe
			{2*mib - 5, content[:2*mib-5], 0},
			{2*mib + 5, content + "\x00\x00\x00\x00\x00", 1},
		} {
			var o outcome
			it := file("f", content)
			it.Size = c.claimed
			got := mustRead(t, writeWith(t, o.job(1), kind, encode.Settings{Level: 1}, []sample{it}))[0]
			if got.content != c.want || len(o.faults) != c.faults || !got.NoCRC && got.CRC != crc32.ChecksumIEEE([]byte(c.want)) {
				t.Errorf("%v, claiming %d: %d bytes, %v", kind, c.claimed, len(got.content), o.faults)
			}
		}
	}
}

func TestDataWithoutMatchesStillShrinks(t *testing.T) {
	text := base64.StdEncoding.EncodeToString([]byte(noise(mib)))
	for _, kind := range []sniff.Kind{sniff.Gzip, sniff.Zstd, sniff.Zip} {
		archive := write(t, kind, []sample{file("large", text), file("small", text[:200_000])})
		if size := len(text) + 200_000; len(archive) > size*4/5 {
			t.Errorf("%v: %d bytes from %d", kind, len(archive), size)
		}
		if got := mustRead(t, archive); got[0].content != text || got[1].content != text[:200_000] {
			t.Errorf("%v: the content differs", kind)
		}
	}
}
