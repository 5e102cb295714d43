package foreign

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/foreign/encode"
	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/selection"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/format"
)

// An sample is an entry with its content.
type sample struct {
	entry.Entry
	content string
}

var when = time.Unix(1_600_000_001, 0)

func file(name, content string) sample {
	return sample{entry.Entry{Header: entry.Header{Name: name, Mode: 0o644, ModTime: when}, Size: int64(len(content))}, content}
}

func other(kind format.Kind, name, target string) sample {
	return sample{Entry: entry.Entry{Header: entry.Header{Name: name, Kind: kind, Mode: 0o755, ModTime: when, Target: target}}}
}

func sparse(name string, size int64, holes ...format.Span) sample {
	content := bytes.Repeat([]byte("x"), int(size))
	for _, h := range holes {
		clear(content[h.Offset:][:h.Length])
	}
	it := file(name, string(content))
	it.Holes = holes
	return it
}

// An outcome is all that a job on an archive gave. Damage counts as its err.
type outcome struct {
	memory           int64 // the job's budget
	items            []sample
	warnings, faults []error
	err              error
}

func (o *outcome) job(threads int) *job.Job {
	return job.New(context.Background(), job.Hooks{
		Warn: func(err error) { o.warnings = append(o.warnings, err) },
		Fail: func(err error) {
			if job.IsDamage(err) {
				o.err = errors.Join(o.err, err)
			} else {
				o.faults = append(o.faults, err)
			}
		},
	}, job.Options{Threads: threads, Memory: o.memory})
}

func writeWith(t testing.TB, j *job.Job, kind sniff.Kind, settings encode.Settings, items []sample) []byte {
	t.Helper()
	defer j.Close()
	var b bytes.Buffer
	w := encode.NewWriter(j, &b, job.Budget{}, ofKind(kind, settings))
	for _, it := range items {
		if err := w.Add(&it.Entry, strings.NewReader(it.content)); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil || w.Stats().Packed != int64(b.Len()) {
		t.Fatal(err, w.Stats(), b.Len())
	}
	return b.Bytes()
}

func write(t testing.TB, kind sniff.Kind, items []sample) []byte {
	t.Helper()
	return writeWith(t, new(outcome).job(2), kind, encode.Settings{Sparse: true}, items)
}

const mostContent = 32 << 20

var errTooMuch = errors.New("more content than a test wants")

func kindOf(archive []byte) sniff.Kind {
	if start := archive[:min(len(archive), sniff.MagicSize)]; len(start) < sniff.MagicSize || !entry.IsZero(start) {
		return sniff.Identify(start)
	}
	return sniff.Tar
}

func read(archive []byte, kind sniff.Kind) outcome {
	return readSource(medium.NewInput(bytes.NewReader(archive), int64(len(archive))), kind, Options{Detail: member.Everything})
}

func readSource(src *medium.Input, kind sniff.Kind, opts Options) outcome {
	return readWithin(0, src, kind, opts)
}

func readWithin(memory int64, src *medium.Input, kind sniff.Kind, opts Options) (o outcome) {
	o.memory = memory
	j := o.job(2)
	defer j.Close()
	room := int64(mostContent)
	a, err := openAs(j, src, kind, opts)
	if err == nil {
		err = a.Each(selection.All(), func(e *entry.Entry, r io.Reader) error {
			room -= e.Size
			if room < 0 {
				return errTooMuch
			}
			if e.Bare {
				r = strings.NewReader("")
			}
			content, err := io.ReadAll(r)
			e.ModTime = e.ModTime.Local()
			o.items = append(o.items, sample{*e, string(content)})
			return err
		})
		err = errors.Join(err, a.Close())
	}
	o.err = errors.Join(o.err, err)
	return o
}

func mustRead(t *testing.T, archive []byte) []sample {
	t.Helper()
	o := read(archive, kindOf(archive))
	if err := errors.Join(o.err, errors.Join(o.warnings...), errors.Join(o.faults...)); err != nil {
		t.Fatal(err)
	}
	return o.items
}

func assertItems(t *testing.T, got, want []sample) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("got %d entries, want %d", len(got), len(want))
	}
	for i, w := range want {
		if !reflect.DeepEqual(got[i].Header, w.Header) || got[i].content != w.content {
			t.Errorf("got  %+v %v %.20q\nwant %+v %v %.20q", got[i].Entry, got[i].Owner, got[i].content, w.Entry, w.Owner, w.content)
		}
	}
}

// run skips the test if the program is missing.
func run(t *testing.T, dir, program string, args ...string) []byte {
	t.Helper()
	return runOn(t, nil, dir, program, args...)
}

// runOn gives the program its input through a pipe.
func runOn(t *testing.T, input []byte, dir, program string, args ...string) []byte {
	t.Helper()
	if _, err := exec.LookPath(program); err != nil || runtime.GOOS != "linux" {
		t.Skipf("needs Linux and %s", program)
	}
	var stderr bytes.Buffer
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Stderr, cmd.Env = dir, &stderr, append(os.Environ(), "LC_ALL=C.UTF-8")
	cmd.Stdin = bytes.NewReader(input)
	out, err := cmd.Output()
	if err != nil || stderr.Len() > 0 {
		t.Fatalf("%s %v: %v\n%s%s", program, args, err, out, &stderr)
	}
	return out
}

// common is what both formats hold exactly.
func common() []sample {
	items := []sample{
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

func TestWeReadWhatSystemToolsWrite(t *testing.T) {
	dir := t.TempDir()
	run(t, dir, "sh", "-c", `mkdir d && cd d && printf text > 'a\b' && printf latin > "$(printf 'caf\351')" && ln -s x link &&
		truncate -s 1M holes && printf end >> holes && chmod 640 holes && touch -h -d @1600000001 *`)
	want := map[string]string{`d/a\b`: "text", "d/caf\xe9": "latin", "d/link": "x", "d/holes": strings.Repeat("\x00", 1<<20) + "end"}
	for _, command := range []string{
		"tar -cSf - --format=gnu ./d", "tar -czf - --format=v7 d", "tar -cjf - --format=ustar d", "tar -cSf - --format=posix --zstd d",
		"tar -cSf - --format=posix --sparse-version=0.0 d", "tar -cf - -V label d",
		"tar -cSf - --format=posix --sparse-version=0.1 d", "tar -cJf - d", "tar -cf - d | xz --x86 --lzma2=preset=0 --block-size=100k",
		"tar -cjf - d; printf x", "tar -cjf - d; head -c 999 /dev/zero", "tar -cf - d | zstd --long=30", "tar -cf - d | pzstd",
		"zip -qry - d", "zip -qry -Z bzip2 - d", "zip -qry -fz z.zip d && cat z.zip",
	} {
		t.Run(command, func(t *testing.T) {
			for _, program := range []string{"tar", "zip", "bzip2", "zstd", "pzstd", "xz"} {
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
	for _, s := range []sniff.Kind{sniff.Tar, sniff.Gzip, sniff.Zstd, sniff.Zip} {
		whole := write(t, s, []sample{file("a", "some text"), file(strings.Repeat("b", 200), "more")})
		end := len(whole)
		if s == sniff.Tar {
			whole = whole[:(len(bytes.TrimRight(whole, "\x00"))/blockSize+3)*blockSize]
			end = len(whole) - blockSize // one block of zeros is marker enough
		}
		for n := 4; n < end; n++ {
			if s == sniff.Tar && n%64 > 1 {
				continue // a block's inside is all alike
			}
			o := read(whole[:n], s)
			betweenEntries := s == sniff.Tar && (n == 2*blockSize || n == len(whole)-2*blockSize)
			if betweenEntries && len(o.warnings) != 1 || !betweenEntries && !errors.Is(o.err, format.ErrTruncated) && (s != sniff.Tar || n > 262) {
				t.Fatalf("%v, cut at %d of %d: %v, %v", s, n, len(whole), o.err, o.warnings)
			}
		}
	}
	whole := write(t, sniff.Tar, []sample{file("a", strings.Repeat("x", 19*blockSize)), file("b", "more")})
	if o := read(whole[:20*blockSize], sniff.Tar); !errors.Is(o.err, format.ErrTruncated) {
		t.Errorf("cut after a whole record: %v", o.err)
	}
}

func TestDamageNeverGivesWrongContent(t *testing.T) {
	items := []sample{file("a", strings.Repeat("some text ", 20)), file("b", "more")}
	for _, s := range []sniff.Kind{sniff.Gzip, sniff.Zstd, sniff.Zip} {
		whole := write(t, s, items)
		noticed := 0
		for i := 4; i < len(whole); i++ { // past the magic number
			damaged := slices.Clone(whole)
			damaged[i] ^= 0x10
			o := read(damaged, s)
			if errors.Is(o.err, format.ErrDamaged) || errors.Is(o.err, format.ErrTruncated) || errors.Is(o.err, format.ErrLimit) || errors.Is(o.err, errTooMuch) || strings.Contains(fmt.Sprint(o.err), "split zip") {
				noticed++
				continue
			}
			if o.err != nil || len(o.items)+len(o.faults) != len(items) {
				t.Fatalf("%v, byte %d: %d entries, %v", s, i, len(o.items), o.err)
			}
			for _, it := range o.items {
				if it.content != items[0].content && it.content != items[1].content {
					t.Errorf("%v, byte %d: %s holds %q", s, i, it.Name, it.content)
				}
			}
		}
		if noticed < len(whole)/4 {
			t.Errorf("%v: %d of %d changes were noticed", s, noticed, len(whole))
		}
	}
}

func TestFailingInputIsNotCalledDamage(t *testing.T) {
	for _, s := range []sniff.Kind{sniff.Tar, sniff.Gzip, sniff.Zstd} {
		whole := write(t, s, common())
		for _, n := range []int{5, len(whole) / 2, len(whole) - 1, len(whole)} {
			r := io.MultiReader(bytes.NewReader(whole[:n]), iotest.ErrReader(fs.ErrClosed))
			if err := readSource(medium.NewStream(r), s, Options{}).err; !errors.Is(err, fs.ErrClosed) || errors.Is(err, format.ErrDamaged) {
				t.Errorf("%v, failing at %d: %v", s, n, err)
			}
		}
	}
}
