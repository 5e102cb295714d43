package archive_test

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/codec"
)

const mebibyte = 1 << 20

// neededBy returns the budget that a refusal asks for.
func neededBy(t *testing.T, err error) int64 {
	t.Helper()
	wantError(t, err, archive.ErrLimit)
	var needed int64
	_, rest, _ := strings.Cut(err.Error(), " needs ")
	_, scanErr := fmt.Sscanf(rest, "%d MiB", &needed)
	must(t, scanErr)
	return needed * mebibyte
}

func TestTheBudgetThatARefusalNamesGivesTheSameBytes(t *testing.T) {
	items := []item{file("a", noise(1, 3*segmentSize)), file("b", "text")}
	opts := archive.WriterOptions{Method: new(codec.Store), Threads: 16, Memory: mebibyte}
	_, err := archive.NewWriter(io.Discard, &opts)
	opts.Memory = neededBy(t, err) + mebibyte // for the records
	b := build(t, &opts, items...)
	if !bytes.Equal(b, build(t, stored, items...)) {
		t.Error("the archives differ")
	}

	for _, open := range sources {
		verify := archive.VerifyOptions{Threads: 16, Memory: 22 * mebibyte}
		_, err = archive.Verify(ctx, open(b), &verify)
		verify.Memory = neededBy(t, err) + mebibyte
		_, err = archive.Verify(ctx, open(b), &verify)
		must(t, err)
		_, err = archive.Verify(ctx, open(b), &archive.VerifyOptions{StoredOnly: true, Memory: 22 * mebibyte})
		wantError(t, err, archive.ErrLimit)
	}
	wantError(t, archive.Cat(ctx, asFile(b), io.Discard, &archive.ReadOptions{Memory: 22 * mebibyte}), archive.ErrLimit)
}

func TestRecordsCountAgainstTheBudget(t *testing.T) {
	opts := archive.WriterOptions{Method: new(codec.Store), Memory: mebibyte}
	_, err := archive.NewWriter(io.Discard, &opts)
	opts.Memory = neededBy(t, err)
	w, err := archive.NewWriter(io.Discard, &opts)
	must(t, err)
	items, names := manyFiles(20_000)
	for i := 0; i < len(names) && err == nil; i++ {
		err = w.Add(&archive.Header{Name: names[i]}, nil)
	}
	wantError(t, err, archive.ErrLimit)
	wantError(t, w.Close(), archive.ErrLimit)

	_, err = archive.Verify(ctx, asFile(build(t, stored, items...)), &archive.VerifyOptions{Memory: 22 * mebibyte})
	wantError(t, err, archive.ErrLimit)
}

func TestTheFilesThatAnUpdateFindsCountAgainstTheBudget(t *testing.T) {
	c := newChanging(t, file("f", ""))
	c.update(".")
	c.opts.DryRun, c.opts.Threads, c.opts.Memory = true, 1, mebibyte
	_, err := archive.Update(ctx, c.name, []string{"."}, &c.opts)
	c.opts.Memory = neededBy(t, err)
	c.update(".")
	for err = nil; err == nil; _, err = archive.Update(ctx, c.name, []string{"."}, &c.opts) {
		c.opts.Memory -= mebibyte
	}
	c.opts.Memory += mebibyte // the least that serves

	for i := range 2000 {
		plant(t, c.root, dir(fmt.Sprint(i)))
	}
	_, err = archive.Update(ctx, c.name, []string{"."}, &c.opts)
	wantError(t, err, archive.ErrLimit)
}

func TestProgressFollowsThePackingAndNotTheReading(t *testing.T) {
	const size = 600 << 10
	root := t.TempDir()
	plant(t, root, file("f", prose(1, size)))
	var shown []int64
	opts := archive.PackOptions{WriterOptions: archive.WriterOptions{Level: 5}}
	opts.Progress = func(done, _ int64) {
		if done > 0 {
			shown = append(shown, done)
		}
	}
	_, err := archive.Pack(ctx, io.Discard, []string{root}, &opts)
	must(t, err)
	// The file is read at once, and packed a block at a time.
	if len(shown) == 0 || shown[0] > size/2 || shown[len(shown)-1] != size {
		t.Errorf("the progress was %v", shown)
	}
}
