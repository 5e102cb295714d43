package archive_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/internal/disk"
)

func anyFormat(names ...string) archive.ReadOptions {
	opts := named(names...)
	opts.Foreign = true
	return opts
}

func extractAny(t *testing.T, src *archive.Source, opts archive.ExtractOptions) (string, error) {
	opts.Foreign = true
	out := t.TempDir()
	_, err := archive.Extract(ctx, src, out, &opts)
	return out, err
}

func catAny(src *archive.Source, names ...string) (string, error) {
	var out strings.Builder
	err := archive.Cat(ctx, src, &out, new(anyFormat(names...)))
	return out.String(), err
}

func TestOtherFormatsAreReadOnlyOnRequest(t *testing.T) {
	for _, f := range everyFormat[1:] {
		for _, open := range sources {
			_, err := listNames(open(converted(t, asFile(tarOf(t, "a=1")), f)), named())
			wantError(t, err, archive.ErrNotArchive)
		}
	}
}

func TestEveryJobGivesTheSameInEveryFormat(t *testing.T) {
	large := prose(1, 1<<20+5)
	items := []item{dir("d"), file("d/z", large), file("d/empty", ""), symlink("d/link", "z"), hardlink("d/hard", "d/z"), file("a*", "star"), file("ab", "b")}
	hfr := build(t, nil, items...)
	for _, f := range everyFormat {
		b := converted(t, asFile(hfr), f)
		for kind, open := range sources {
			t.Run(fmt.Sprint(f, " from a ", kind), func(t *testing.T) {
				names, err := listNames(open(b), anyFormat())
				if want := []string{"a*", "ab", "d", "d/empty", "d/hard", "d/link", "d/z"}; err != nil || !slices.Equal(names, want) {
					t.Errorf("listed %q, %v", names, err)
				}
				if got, err := catAny(open(b), "ab", "d/hard", "a*", "a?"); got != "b"+large+"starstarb" || err != nil {
					t.Errorf("cat gave %d bytes, %v", len(got), err)
				}
				out, err := extractAny(t, open(b), archive.ExtractOptions{})
				must(t, err)
				wantContents(t, onDisk(t, out), contentsOf(items...))
				stats, err := archive.Verify(ctx, open(b), &archive.VerifyOptions{ForeignOptions: archive.ForeignOptions{Foreign: true}, Against: out})
				if err != nil && runtime.GOOS != "windows" || stats.Entries != 7 || stats.Size != int64(2*len(large)+5) {
					t.Errorf("verified %+v, %v", stats, err)
				}

				// The link's file is not chosen, and "a*" is a name while "?b" is a glob.
				out, err = extractAny(t, open(b), archive.ExtractOptions{ReadOptions: named("d/hard", "a*", "?b", "missing")})
				wantError(t, err, archive.ErrNoMatch)
				wantContents(t, onDisk(t, out), contentsOf(dir("d"), file("d/hard", large), file("a*", "star"), file("ab", "b")))
			})
		}
	}
}

func TestAwkwardTarsExtractAsTheyConvert(t *testing.T) {
	large := strings.Repeat("x", 1<<20+1)
	for name, c := range map[string]struct {
		in     string
		want   []item
		faults int
	}{
		"last wins":                {"a=1 b=2 a=3 c=" + large + " c->a", []item{file("a", "3"), file("b", "2"), symlink("c", "a")}, 0},
		"link to a replaced file":  {"a=old b=>a c=>b a=new d=>a", []item{file("a", "new"), file("b", "old"), file("c", "old"), file("d", "new")}, 0},
		"replaced link":            {"a=1 b=>a b=2", []item{file("a", "1"), file("b", "2")}, 0},
		"file given twice":         {"a=1 a=>a", []item{file("a", "1")}, 0},
		"link becomes a directory": {"a->.. a/ a/b=2 a/", []item{dir("a"), file("a/b", "2")}, 0},
		"directory becomes a file": {"d/ d=1 e/ e/f=2 e=3", []item{file("d", "1"), dir("e"), file("e/f", "2")}, 1},
		"unsafe names":             {"../a=1 b/../../c=2 d=>../a /e=3", []item{file("e", "3")}, 3},
		"below a link":             {"a->.. a/escaped=1 b=>a/escaped", []item{symlink("a", "..")}, 2},
	} {
		for kind, open := range sources {
			t.Run(name+" from a "+kind, func(t *testing.T) {
				var faults lostNames
				out, err := extractAny(t, open(tarOf(t, strings.Fields(c.in)...)), archive.ExtractOptions{ReadOptions: archive.ReadOptions{Hooks: faults.hooks()}})
				if len(faults) != c.faults || (err != nil) != (c.faults > 0) {
					t.Errorf("faults in %q: %v", faults, err)
				}
				wantContents(t, onDisk(t, out), contentsOf(c.want...))
				if beside, _ := os.ReadDir(filepath.Dir(out)); len(beside) != 1 {
					t.Errorf("beside the destination: %v", beside)
				}
			})
		}
	}
}

// Extraction decides as the members come, and conversion once it knows them all.
func TestRandomTarsExtractAsTheyConvert(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	names := []string{"a", "b", "c", "a/x", "b/y"}
	pick := func() string { return names[rng.IntN(len(names))] }
	for range 60 {
		var lines []string
		for i := range 1 + rng.IntN(9) {
			lines = append(lines, pick()+[]string{fmt.Sprint("=", i), fmt.Sprint("=", i), "=>" + pick(), "=>" + pick(), "/", "->c"}[rng.IntN(6)])
		}
		tar, chosen := tarOf(t, lines...), archive.ExtractOptions{ReadOptions: named([][]string{nil, {"b"}, {"c", "a"}, {"[ac]"}}[rng.IntN(4)]...)}
		var hfr bytes.Buffer
		_, _ = archive.Convert(ctx, asFile(tar), &hfr, &archive.ConvertOptions{WriterOptions: *stored}) // many have faults
		want, _ := extractAny(t, asFile(hfr.Bytes()), chosen)
		got, err := extractAny(t, asFile(tar), chosen)
		if !maps.Equal(onDisk(t, got), onDisk(t, want)) {
			t.Fatalf("%q, choosing %q: got %q, %v\nwant %q", lines, chosen.Names, onDisk(t, got), err, onDisk(t, want))
		}
	}
}

func TestARepeatedNameNeverReplacesWhatWasThere(t *testing.T) {
	lines := []string{"a=1", "b=>a", "a=2", "p|", "p|", "d/", "d/"}
	for _, open := range sources {
		out := t.TempDir()
		mine := []item{file("a", "mine"), file("b", "mine too"), file("p", "mine as well"), dir("d")}
		plant(t, out, mine...)
		_, err := archive.Extract(ctx, open(tarOf(t, append(lines, "d=3")...)), out, &archive.ExtractOptions{ReadOptions: anyFormat()})
		wantError(t, err, fs.ErrExist)
		_, err = archive.Extract(ctx, open(tarOf(t, lines...)), out, &archive.ExtractOptions{ReadOptions: anyFormat(), SkipExisting: true})
		must(t, err)
		wantContents(t, onDisk(t, out), contentsOf(mine...))
	}
}

func TestDamagedTarOrZipLeavesOnlyWholeFiles(t *testing.T) {
	items := []item{file("first", "text"), file("large", noise(1, 3<<20)), file("last", "more")}
	hfr := build(t, nil, items...)
	zip := converted(t, asFile(hfr), archive.FormatZip)
	for name, c := range map[string]struct {
		archive []byte
		class   error
		want    []item
	}{
		"zip":    {flipped(zip, 100_000), archive.ErrDamaged, []item{items[0], items[2]}},
		"tar":    {converted(t, asFile(hfr), archive.FormatTar)[:5<<19], archive.ErrTruncated, items[:1]},
		"tar.gz": {converted(t, asFile(hfr), archive.FormatTarGzip)[:5<<19], archive.ErrTruncated, items[:1]},
	} {
		var lost lostNames
		out, err := extractAny(t, asPipe(c.archive), archive.ExtractOptions{ReadOptions: archive.ReadOptions{Hooks: lost.hooks()}})
		if !errors.Is(err, c.class) || !slices.Equal(lost, lostNames{"large"}) {
			t.Errorf("%s: lost %q: %v", name, lost, err)
		}
		wantContents(t, onDisk(t, out), contentsOf(c.want...))
		_, err = archive.Verify(ctx, asFile(c.archive), &archive.VerifyOptions{ForeignOptions: archive.ForeignOptions{Foreign: true}})
		wantError(t, err, c.class)
		_, err = catAny(asFile(c.archive), "large")
		wantError(t, err, c.class)
	}
}

func TestMaxSizeHoldsForEveryFormat(t *testing.T) {
	hfr := build(t, nil, file("a", "12345"), file("b", "12345"), file("huge", strings.Repeat("\x00", 2<<20)))
	for _, f := range everyFormat {
		for _, names := range [][]string{{"a", "b"}, {"huge"}} {
			out, err := extractAny(t, asFile(converted(t, asFile(hfr), f)), archive.ExtractOptions{ReadOptions: named(names...), MaxSize: new(int64(9))})
			if wantError(t, err, archive.ErrLimit); len(onDisk(t, out)) >= len(names) {
				t.Errorf("%v: wrote %v", f, onDisk(t, out))
			}
		}
	}
}

func TestADamagedStartDoesNotMakeAnArchiveTheZipThatItHolds(t *testing.T) {
	inner := converted(t, asFile(tarOf(t, "inner=1")), archive.FormatZip)
	b := build(t, stored, file("pad", noise(1, 600)), file("z.zip", string(inner)))
	for _, zeroed := range []int{4, 512} {
		clear(b[:zeroed])
		if names, err := listNames(asFile(b), anyFormat("z.zip")); !slices.Equal(names, []string{"z.zip"}) || !errors.Is(err, archive.ErrDamaged) {
			t.Errorf("%d zeros: %q, %v", zeroed, names, err)
		}
	}
}

func TestFilesOfATarStartBeforeThePipeEnds(t *testing.T) {
	r, w := io.Pipe()
	defer r.Close()
	start := tarOf(t, "early=text", "late=more")[:1024]
	go w.Write(start) //nolint:errcheck // the rest never comes
	for f, err := range archive.Files(ctx, archive.NewStreamSource(r), new(anyFormat())) {
		must(t, err)
		if got, err := io.ReadAll(f); string(got) != "text" {
			t.Errorf("got %q, %v", got, err)
		}
		break
	}
}

func TestPackWritesEveryFormat(t *testing.T) {
	root := t.TempDir()
	items := []item{dir("d"), file("d/a", prose(1, 1<<20+1)), hardlink("d/b", "d/a"), file("d/c", "small"), hardlink("d/e", "d/c")}
	plant(t, root, items...)
	piped := prose(2, 1<<20+2)
	for _, f := range everyFormat {
		var b bytes.Buffer
		stats, err := archive.Pack(ctx, &b, []string{"d", "-"}, &archive.PackOptions{Format: f, Dir: root, Stdin: strings.NewReader(piped), StdinName: "piped"})
		if err != nil || stats != (archive.Stats{Entries: 6, Size: 3<<20 + 14, Packed: int64(b.Len())}) {
			t.Errorf("%v: %+v, %v", f, stats, err)
		}
		out, err := extractAny(t, asFile(b.Bytes()), archive.ExtractOptions{})
		must(t, err)
		wantContents(t, onDisk(t, out), contentsOf(append(items, file("piped", piped))...))
	}
}

func TestOneEntryOfARemoteZipCostsFourRequests(t *testing.T) {
	items := make([]item, 3000)
	for i := range items {
		items[i] = file(fmt.Sprint(i), noise(uint64(i), 1000))
	}
	s := &rangeServer{content: converted(t, asFile(build(t, stored, items...)), archive.FormatZip)}
	got, err := catAny(s.open(t), "1500")
	if got != items[1500].text || err != nil || s.requests.Load() != 4 || s.sent.Load() > 300_000 {
		t.Errorf("%d requests for %d bytes, %v", s.requests.Load(), s.sent.Load(), err)
	}
	s.requests.Store(0)
	stats, err := archive.Verify(ctx, s.open(t), &archive.VerifyOptions{ForeignOptions: archive.ForeignOptions{Foreign: true}})
	if err != nil || stats.Entries != 3000 || s.requests.Load() != 4 {
		t.Errorf("verify: %+v after %d requests, %v", stats, s.requests.Load(), err)
	}
}

func TestHardLinksOfATarAreCopiedWhereTheDiskCannotLink(t *testing.T) {
	large := prose(1, 2<<20+1)
	b := tarOf(t, "a=old", "b=>a", "a=new", "c=>a", "empty=", "e=>empty", "large="+large, "l=>large", "m=>l")
	want := contentsOf(file("a", "new"), file("b", "old"), file("c", "new"), file("empty", ""), file("e", ""),
		file("large", large), file("l", large), file("m", large))
	disk.Fault.Store(new(func(op string) error {
		if op == "link" {
			return errDisk
		}
		return nil
	}))
	defer disk.Fault.Store(nil)
	for _, src := range []*archive.Source{asFile(b), asPipe(b)} {
		out, err := extractAny(t, src, archive.ExtractOptions{})
		must(t, err)
		wantContents(t, onDisk(t, out), want)
	}
}

func TestAZipBehindTextIsFoundOnAPipe(t *testing.T) {
	zip := converted(t, asFile(tarOf(t, "a=1")), archive.FormatZip)
	for _, lines := range []int{1, 1000} {
		text := []byte(strings.Repeat("@echo off\r\n", lines))
		got, err := catAny(asPipe(slices.Concat(text, zip)), "a")
		if got != "1" || err != nil {
			t.Errorf("behind %d lines: %q, %v", lines, got, err)
		}
		_, err = catAny(asPipe(text), "a")
		wantError(t, err, archive.ErrNotArchive)
	}
}
