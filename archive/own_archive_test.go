package archive_test

import (
	"bytes"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"testing"

	"github.com/huffar/huffar/archive"
)

func TestABadFirstSectorIsRepairedWhereOtherFormatsAreAccepted(t *testing.T) {
	b := build(t, &archive.WriterOptions{Parity: 5}, healing...)
	src := archive.NewSource(badSector{b, 0}, int64(len(b)))
	names, err := listNames(src, archive.ReadOptions{ForeignOptions: archive.ForeignOptions{Foreign: true}})
	if err != nil || len(names) != len(healing) {
		t.Errorf("listed %q: %v", names, err)
	}
	_, err = archive.Convert(ctx, src, io.Discard, &archive.ConvertOptions{To: archive.FormatTar})
	must(t, err)
}

func TestALongArchiveOverALongerOneIsTheArchive(t *testing.T) {
	// Names this long give the new archive more frames than opening checks.
	var items []item
	for i := range 400 {
		items = append(items, dir(fmt.Sprint(i, prose(uint64(i), 30_000))))
	}
	fresh := build(t, &archive.WriterOptions{Parity: 1, Level: 1}, items...)
	if count := len(headsOf(t, fresh)); count < 64 {
		t.Fatalf("there are only %d frames", count)
	}
	old := build(t, &archive.WriterOptions{Parity: 1}, file("old", noise(1, len(fresh)+1000)))
	both := slices.Concat(fresh, old[len(fresh):])
	if names, err := listNames(asFile(both), named()); err != nil || len(names) != len(items) {
		t.Errorf("listed %d names: %v", len(names), err)
	}
	r, err := archive.NewReader(bytes.NewReader(both), int64(len(both)))
	must(t, err)
	_, err = r.Stat("old")
	wantError(t, err, fs.ErrNotExist)
}
