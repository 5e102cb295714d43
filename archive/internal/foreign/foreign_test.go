package foreign

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/huffar/huffar/format"
)

// An item is an entry with its content.
type item struct {
	Entry
	content string
}

var when = time.Unix(1_600_000_001, 0)

func file(name, content string) item {
	return item{Entry{Name: name, Mode: 0o644, ModTime: when, Size: int64(len(content))}, content}
}

func other(kind format.Kind, name, target string) item {
	return item{Entry: Entry{Name: name, Kind: kind, Mode: 0o755, ModTime: when, Target: target}}
}

func sparse(name string, size int64, holes ...format.Span) item {
	content := bytes.Repeat([]byte("x"), int(size))
	for _, h := range holes {
		clear(content[h.Offset:][:h.Length])
	}
	it := file(name, string(content))
	it.Holes = holes
	return it
}

// write also adds to each item's Losses.
func write(t testing.TB, s Signature, items []item) []byte {
	t.Helper()
	var b bytes.Buffer
	w, err := NewTarWriter(&b, s, Settings{})
	if s == Zip {
		w, err = NewZipWriter(&b, Settings{})
	}
	for i := 0; i < len(items) && err == nil; i++ {
		err = w.Add(&items[i].Entry, strings.NewReader(items[i].content))
	}
	if err = errors.Join(err, w.Close()); err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

// An outcome is all that reading an archive gave.
type outcome struct {
	items            []item
	warnings, faults []error
	err              error
}

const mostContent = 8 << 20

var errTooMuch = errors.New("more content than a test wants")

func (o *outcome) visitor() Visitor {
	return Visitor{
		Entry: func(e *Entry, r io.Reader) (err error) {
			var content []byte
			if r != nil {
				content, err = io.ReadAll(io.LimitReader(r, mostContent))
			}
			if len(content) == mostContent {
				return errTooMuch
			}
			if e.ModTime = e.ModTime.Local(); Tidy(e) {
				o.items = append(o.items, item{*e, string(content)})
			}
			return err
		},
		Progress: func(int) error { return nil },
		Warn:     func(err error) { o.warnings = append(o.warnings, err) },
		Fail:     func(err error) { o.faults = append(o.faults, err) },
	}
}

func read(archive []byte, s Signature) (o outcome) {
	if s == Zip {
		o.err = WalkZip(bytes.NewReader(archive), int64(len(archive)), o.visitor())
	} else {
		o.err = WalkTar(bytes.NewReader(archive), s, o.visitor())
	}
	return o
}

func mustRead(t *testing.T, archive []byte) []item {
	t.Helper()
	o := read(archive, Detect(archive[:min(len(archive), HeadSize)]))
	if err := errors.Join(o.err, errors.Join(o.warnings...), errors.Join(o.faults...)); err != nil {
		t.Fatal(err)
	}
	return o.items
}

func assertItems(t *testing.T, got, want []item) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("got %d entries, want %d", len(got), len(want))
	}
	for i, w := range want {
		if w.Holes = nil; !reflect.DeepEqual(got[i], w) {
			t.Errorf("got  %+v %v %.20q\nwant %+v %v %.20q", got[i].Entry, got[i].Owner, got[i].content, w.Entry, w.Owner, w.content)
		}
	}
}

// run skips the test if the program is missing.
func run(t *testing.T, dir, program string, args ...string) []byte {
	t.Helper()
	if _, err := exec.LookPath(program); err != nil || runtime.GOOS != "linux" {
		t.Skipf("needs Linux and %s", program)
	}
	var stderr bytes.Buffer
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Stderr, cmd.Env = dir, &stderr, append(os.Environ(), "LC_ALL=C.UTF-8")
	out, err := cmd.Output()
	if err != nil || stderr.Len() > 0 {
		t.Fatalf("%s %v: %v\n%s%s", program, args, err, out, &stderr)
	}
	return out
}

// common is what both formats hold exactly.
func common() []item {
	items := []item{
		other(format.Dir, "d", ""), file("d/empty", ""), file("d/text", strings.Repeat("some text ", 5000)),
		file("d/"+strings.Repeat("long/", 60)+"name", "deep"), file("d/café", "UTF-8"), file(`d/back\slash`, "b"),
		other(format.Symlink, "d/link", "../"+strings.Repeat("far/", 40)), file("d/late", "l"),
	}
	items[1].Mode, items[7].ModTime = 0o600, time.Unix(3_000_000_000, 0)
	for i := range items {
		items[i].Owner = &format.Owner{UID: uint32(os.Getuid() & 0xffff), GID: uint32(os.Getgid() & 0xffff)}
	}
	return items
}

func TestSystemToolsExtractWhatWeWrite(t *testing.T) {
	for s, command := range map[Signature][]string{
		Tar: {"tar", "-xpf"}, Gzip: {"tar", "-xpzf"}, Zstd: {"tar", "--zstd", "-xpf"}, Zip: {"unzip", "-q"},
	} {
		t.Run(strings.Join(command, " "), func(t *testing.T) {
			const mib = 1 << 20
			items := append(common()[:7],
				sparse("d/holes", 3*mib+7, format.Span{Offset: 0, Length: mib + 1}, format.Span{Offset: mib + 700, Length: mib}),
				sparse("d/"+strings.Repeat("n", 200), 2*mib+3, format.Span{Offset: 10, Length: 2*mib - 7}),
				sparse("d/void", mib, format.Span{Length: mib}))
			dir := t.TempDir()
			if s == Zstd {
				run(t, dir, "zstd", "-V")
			}
			archive := write(t, s, items)
			if err := os.WriteFile(filepath.Join(dir, "a.zip"), archive, 0o600); err != nil || len(archive) > 2*mib {
				t.Fatalf("%d bytes: %v", len(archive), err)
			}
			run(t, dir, command[0], append(command[1:], "a.zip")...)
			for _, it := range items {
				path := filepath.Join(dir, it.Name)
				info, err := os.Lstat(path)
				if err != nil {
					t.Fatal(err)
				}
				content, _ := os.ReadFile(path)
				target, _ := os.Readlink(path)
				if string(content) != it.content || target != it.Target ||
					it.Kind != format.Symlink && (info.Mode().Perm() != it.Mode || !info.ModTime().Equal(it.ModTime)) {
					t.Errorf("%s: %d bytes, target %q, %v, %v", it.Name, len(content), target, info.Mode(), info.ModTime())
				}
			}
		})
	}
}

func TestWeReadWhatSystemToolsWrite(t *testing.T) {
	dir := t.TempDir()
	run(t, dir, "sh", "-c", `mkdir d && cd d && printf text > 'a\b' && printf latin > "$(printf 'caf\351')" && ln -s x link &&
		truncate -s 1M holes && printf end >> holes && chmod 640 holes && touch -h -d @1600000001 *`)
	want := map[string]string{`d/a\b`: "text", "d/caf\xe9": "latin", "d/link": "x", "d/holes": strings.Repeat("\x00", 1<<20) + "end"}
	for _, command := range []string{
		"tar -cSf - --format=gnu ./d", "tar -czf - --format=v7 d", "tar -cjf - --format=ustar d", "tar -cSf - --format=posix --zstd d",
		"tar -cSf - --format=posix --sparse-version=0.0 d", "tar -cf - -V label --incremental d",
		"zip -qry - d", "zip -qry -Z bzip2 - d", "zip -qry -fz z.zip d && cat z.zip",
	} {
		t.Run(command, func(t *testing.T) {
			for _, program := range []string{"tar", "zip", "bzip2", "zstd"} {
				if _, err := exec.LookPath(program); err != nil {
					t.Skip(err)
				}
			}
			items := mustRead(t, run(t, dir, "sh", "-c", command))
			for _, it := range items[1:] {
				if want[it.Name] != it.content+it.Target || !it.ModTime.Equal(when) || int(it.Owner.UID) != os.Getuid() ||
					it.Name == "d/holes" && it.Mode != 0o640 {
					t.Errorf("got %+v", it.Entry)
				}
			}
			if len(items) != len(want)+1 || items[0].Kind != format.Dir {
				t.Errorf("%d entries", len(items))
			}
		})
	}
}

func TestCutOffArchivesAreNoticed(t *testing.T) {
	for _, s := range []Signature{Tar, Gzip, Zstd, Zip} {
		whole := write(t, s, []item{file("a", "some text"), file(strings.Repeat("b", 200), "more")})
		end := len(whole)
		if s == Tar {
			end -= blockSize // one block of zeros is marker enough
		}
		for n := 4; n < end; n++ {
			o := read(whole[:n], s)
			betweenEntries := s == Tar && (n == 2*blockSize || n == len(whole)-2*blockSize)
			if betweenEntries && len(o.warnings) != 1 || !betweenEntries && !errors.Is(o.err, format.ErrTruncated) && (s != Tar || n > 262) {
				t.Fatalf("signature %d, cut at %d of %d: %v, %v", s, n, len(whole), o.err, o.warnings)
			}
		}
	}
	whole := write(t, Tar, []item{file("a", strings.Repeat("x", 19*blockSize)), file("b", "more")})
	if o := read(whole[:20*blockSize], Tar); !errors.Is(o.err, format.ErrTruncated) {
		t.Errorf("cut after a whole record: %v", o.err)
	}
}

func TestDamageNeverGivesWrongContent(t *testing.T) {
	items := []item{file("a", strings.Repeat("some text ", 20)), file("b", "more")}
	for _, s := range []Signature{Gzip, Zstd, Zip} {
		whole := write(t, s, items)
		noticed := 0
		for i := 4; i < len(whole); i++ { // past the magic number
			damaged := slices.Clone(whole)
			damaged[i] ^= 0x10
			o := read(damaged, s)
			if errors.Is(o.err, format.ErrDamaged) || errors.Is(o.err, format.ErrTruncated) || errors.Is(o.err, format.ErrLimit) {
				noticed++
				continue
			}
			if o.err != nil || len(o.items) != len(items) {
				t.Fatalf("signature %d, byte %d: %d entries, %v", s, i, len(o.items), o.err)
			}
			for j, it := range o.items {
				if it.content != items[j].content && it.Fault == nil {
					t.Errorf("signature %d, byte %d: %s holds %q", s, i, it.Name, it.content)
				}
			}
		}
		if noticed < len(whole)/4 {
			t.Errorf("signature %d: %d of %d changes were noticed", s, noticed, len(whole))
		}
	}
}

func TestFailingInputIsNotCalledDamage(t *testing.T) {
	for _, s := range []Signature{Tar, Gzip, Zstd} {
		whole := write(t, s, common())
		for _, n := range []int{5, len(whole) / 2, len(whole) - 1, len(whole)} {
			r := io.MultiReader(bytes.NewReader(whole[:n]), iotest.ErrReader(fs.ErrClosed))
			if err := WalkTar(r, s, new(outcome).visitor()); !errors.Is(err, fs.ErrClosed) || errors.Is(err, format.ErrDamaged) {
				t.Errorf("signature %d, failing at %d: %v", s, n, err)
			}
		}
	}
}

func FuzzReadGivesClassedErrorsAndStorableNames(f *testing.F) {
	for _, s := range []Signature{Tar, Gzip, Zstd, Zip} {
		f.Add(write(f, s, common()[3:]))
		f.Add(write(f, s, []item{sparse("s", 4096, format.Span{Offset: 512, Length: 1024}), other(format.Hardlink, "h", "s")}))
	}
	f.Fuzz(func(t *testing.T, archive []byte) {
		o := read(archive, Detect(archive[:min(len(archive), HeadSize)]))
		classes := []error{nil, errTooMuch, format.ErrDamaged, format.ErrTruncated, format.ErrNotArchive, format.ErrLimit}
		if !slices.ContainsFunc(classes, func(class error) bool { return errors.Is(o.err, class) }) {
			t.Errorf("no class: %v", o.err)
		}
		for _, it := range o.items {
			_, _, err := format.ParseFields(format.EncodeFields(it.Owner, it.Xattrs))
			if err = errors.Join(err, format.CheckName(it.Name)); err != nil && it.Fault == nil {
				t.Error(err)
			}
		}
	})
}
