package archive_test

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/format"
)

var sample = []item{
	dir("d"), file("d/a", prose(1, 400)), file("d/b", prose(2, 300)), file("d/copy", prose(1, 400)),
	file("empty", ""), hardlink("hard", "d/b"), symlink("soft", "d/a"),
}

func flipped(b []byte, offset int) []byte {
	b = bytes.Clone(b)
	b[offset] ^= 1 << (offset % 8)
	return b
}

// salvage extracts what it can, checks that none of it is wrong, and returns
// the names that are missing and the names that were reported.
func salvage(t *testing.T, src *archive.Source, out string, want contents) (missing, reported []string, err error) {
	t.Helper()
	defer os.RemoveAll(out)
	var lost lostNames
	_, err = archive.Extract(ctx, src, out, &archive.ExtractOptions{ReadOptions: archive.ReadOptions{Hooks: lost.hooks()}})
	got := onDisk(t, out)
	for name, content := range got {
		if want[name] != content {
			t.Fatalf("%s came out as %q", name, content)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(want)) {
		if got[name] == "" {
			missing = append(missing, name)
		}
	}
	return missing, lost, err
}

func TestEveryChangedByteIsNoticedAndCostsOnlyItsData(t *testing.T) {
	out, want := t.TempDir(), contentsOf(sample...)
	for _, method := range methods {
		b := build(t, &archive.WriterOptions{Method: &method}, sample...)
		only := segmentsOf(t, b)[0]
		for offset := range b {
			inPayload := offset >= int(only.Offset+only.Length-only.Packed) && offset < int(only.Offset+only.Length)
			open := []func([]byte) *archive.Source{asFile, asPipe}[(offset+int(method))%2]
			var named lostNames
			if _, err := archive.Verify(ctx, open(flipped(b, offset)), &archive.VerifyOptions{Hooks: named.hooks()}); !errors.Is(err, archive.ErrDamaged) {
				t.Fatalf("%v, byte %d: verify gives %v", method, offset, err)
			}
			missing, reported, err := salvage(t, open(flipped(b, offset)), out, want)
			if !errors.Is(err, archive.ErrDamaged) || !slices.Equal(missing, reported) || !slices.Equal(missing, named) || !inPayload && missing != nil {
				t.Fatalf("%v, byte %d: %q are missing, extract names %q and verify %q: %v", method, offset, missing, reported, named, err)
			}
			if got, err := cat(asFile(flipped(b, offset)), "d/a"); slices.Contains(missing, "d/a") != (got == "") || got == "" && err == nil || got != "" && got != sample[1].text {
				t.Fatalf("%v, byte %d: cat gives %q, %v", method, offset, got, err)
			}
		}
	}
}

func TestEveryCutIsNoticed(t *testing.T) {
	out, want := t.TempDir(), contentsOf(sample...)
	for _, method := range methods {
		b := build(t, &archive.WriterOptions{Method: &method}, sample...)
		only := segmentsOf(t, b)[0]
		for size := range b {
			open := []func([]byte) *archive.Source{asFile, asPipe}[(size+int(method))%2]
			_, verifyErr := archive.Verify(ctx, open(b[:size]), nil)
			_, listErr := listNames(open(b[:size]), named())
			_, readerErr := archive.NewReader(bytes.NewReader(b), int64(size))
			missing, _, extractErr := salvage(t, open(b[:size]), out, want)
			for _, err := range []error{verifyErr, listErr, readerErr, extractErr} {
				if !errors.Is(err, archive.ErrTruncated) || errors.Is(err, archive.ErrDamaged) {
					t.Fatalf("%v, cut at %d: got %v", method, size, err)
				}
			}
			if size >= int(only.Offset+only.Length) && missing != nil {
				t.Fatalf("%v, cut at %d: %q are missing", method, size, missing)
			}
		}
	}
}

func TestBytesAfterTheFooterAreDamage(t *testing.T) {
	b := build(t, nil, sample...)
	for _, extra := range [][]byte{{1}, b} {
		got, err := listNames(asFile(append(bytes.Clone(b), extra...)), named())
		if wantError(t, err, archive.ErrDamaged); len(got) != len(sample) {
			t.Errorf("listed %q", got)
		}
	}
}

func TestOneSpotCostsAtMostItsSegment(t *testing.T) {
	inner := string(build(t, stored, file("intruder", "of the inner archive")))
	items := []item{
		file("a", "first"), file("b", noise(1, segmentSize+9)), file("c.hfr", inner), file("d", "first"), dir("e"),
		file("f", noise(2, segmentSize)), file("g", inner), hardlink("h", "b"),
	}
	b, want, out := build(t, stored, items...), contentsOf(items...), t.TempDir()
	segments := segmentsOf(t, b)
	if len(segments) != 5 {
		t.Fatalf("there are %d segments", len(segments))
	}
	third := segments[2] // the tail of b, then c.hfr, d and e
	for kind, open := range sources {
		check := func(what string, b []byte, wantMissing, wantReported string) {
			t.Helper()
			missing, reported, err := salvage(t, open(b), out, want)
			if err == nil || strings.Join(missing, " ") != wantMissing || strings.Join(reported, " ") != wantReported {
				t.Errorf("%s, from a %s: %q are missing and %q reported: %v", what, kind, missing, reported, err)
			}
		}
		check("a head", flipped(b, int(third.Offset)), "", "")
		check("a table", flipped(b, int(third.Offset)+format.HeadSize), "", "")
		check("a large file's data", flipped(b, int(third.Offset)-1), "b h", "b h")
		check("a copied file's data", flipped(b, int(segments[1].Offset)-1), "a d", "a d")
		check("a cut", b[:third.Offset+10], "b c.hfr d e f g h", "b")

		wiped := bytes.Clone(b)
		clear(wiped[third.Offset:][:third.Length])
		check("a whole segment", wiped, "b c.hfr g h", "b c.hfr g h")

		noIndex := flipped(b, int(third.Offset))[:segments[4].Offset+segments[4].Length]
		check("a head and the index", noIndex, "b c.hfr d e g h", "b g h")
	}
}

func TestAPipeDeliversWhatAFileDoes(t *testing.T) {
	large := noise(1, 3*segmentSize+9)
	items := []item{file("big", large), file("head", large[:segmentSize]), hardlink("link", "big")}
	b := build(t, stored, items...)
	segments, out := segmentsOf(t, b), t.TempDir()

	if missing, _, _ := salvage(t, asPipe(flipped(b, int(segments[3].Offset)-1)), out, contentsOf(items...)); !slices.Equal(missing, []string{"big", "link"}) {
		t.Errorf("with a later piece damaged, %q are missing", missing)
	}

	noHead := flipped(b, int(segments[1].Offset))
	_, err := archive.Extract(ctx, asPipe(noHead), out, &archive.ExtractOptions{ReadOptions: named("big")})
	wantError(t, err, archive.ErrDamaged)
	wantContents(t, onDisk(t, out), contentsOf(items[0]))
	if got, err := cat(asPipe(noHead), "big"); got != large || !errors.Is(err, archive.ErrDamaged) {
		t.Errorf("with a head damaged, cat gives %d bytes, %v", len(got), err)
	}

	out, inTheWay := t.TempDir(), []item{dir("big"), file("big/x", "")}
	plant(t, out, inTheWay...)
	if _, err = archive.Extract(ctx, asPipe(b), out, &archive.ExtractOptions{Force: true}); err == nil {
		t.Error("the clash was not reported")
	}
	wantContents(t, onDisk(t, out), contentsOf(append(inTheWay, items[1], file("link", large))...))
}

func TestListGoesOnPastADamagedPage(t *testing.T) {
	items, names := manyFiles(9000)
	b := build(t, nil, items...)
	segments := segmentsOf(t, b)
	indexStart := int(segments[len(segments)-1].Offset + segments[len(segments)-1].Length)
	got, err := listNames(asFile(flipped(b, (indexStart+len(b))/2)), named())
	if wantError(t, err, archive.ErrDamaged); !slices.Equal(got, names) {
		t.Errorf("listed %d names of %d", len(got), len(names))
	}
}

func TestOtherFilesAreNamed(t *testing.T) {
	b := build(t, nil, sample...)
	for _, c := range []struct {
		input []byte
		class error
		says  string
	}{
		{[]byte("PK\x03\x04 and so on"), archive.ErrNotArchive, "zip file; huffar convert"},
		{tarOf(t, "a=text"), archive.ErrNotArchive, "tar file; huffar convert"},
		{[]byte(prose(1, 100_000)), archive.ErrNotArchive, "text file"},
		{bytes.ReplaceAll(b, []byte("\r\n"), []byte("\n")), archive.ErrDamaged, "line ends"},
		{bytes.ReplaceAll(b, []byte("\n"), []byte("\r\n")), archive.ErrDamaged, "line ends"},
	} {
		_, fileErr := listNames(asFile(c.input), named())
		_, pipeErr := listNames(asPipe(c.input), named())
		_, readerErr := archive.NewReader(bytes.NewReader(c.input), int64(len(c.input)))
		for _, err := range []error{fileErr, pipeErr, readerErr} {
			if !errors.Is(err, c.class) || !strings.Contains(fmt.Sprint(err), c.says) {
				t.Errorf("%.20q gives %v", c.input, err)
			}
		}
	}
}
