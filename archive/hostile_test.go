package archive_test

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

type lzColumns struct{}

func (lzColumns) Pack(dst, src []byte) ([]byte, error) { return codec.Compress(dst, src, codec.LZ, 0) }
func (lzColumns) Unpack(dst, src []byte) error         { return codec.Decompress(dst, src, codec.LZ) }

// craft writes an archive that the Writer would refuse: each item in a segment
// of its own, whatever its name, with all checksums right.
func craft(t failer, items ...item) []byte {
	b := format.AppendHeader(nil)
	frame := func(kind format.FrameKind, table, payload []byte) format.Span {
		offset := len(b)
		b = append(format.AppendFrame(b, kind, int64(offset), table, payload), payload...)
		return format.Span{Offset: int64(offset), Length: int64(len(b) - offset)}
	}
	table := func(kind format.FrameKind, records ...*format.Record) []byte {
		table, err := format.AppendTable(nil, kind, records, lzColumns{})
		must(t, err)
		return table
	}
	var records []*format.Record
	var totals format.Totals
	for _, it := range items {
		r, payload := &format.Record{Name: it.name, Kind: format.Kind(it.kind), Mode: 0o777}, []byte(nil)
		if it.kind == archive.TypeFile && it.text != "" {
			payload = []byte(it.text)
			r.Data, r.Size, r.Packed, r.CRC = format.Own, int64(len(payload)), uint32(len(payload)), crc32.ChecksumIEEE(payload)
		} else if it.text != "" {
			r.Extra = &format.Extra{Target: it.text}
		}
		span := frame(format.SegmentFrame, table(format.SegmentFrame, r), payload)
		r.Home, records = format.Place{Offset: span.Offset, Length: uint32(span.Length)}, append(records, r)
		totals.Count(r)
	}
	slices.SortStableFunc(records, format.CompareRecords)
	page := format.Page{Span: frame(format.PageFrame, table(format.PageFrame, records...), nil), Name: records[0].Name}
	pageTable := frame(format.PageTableFrame, format.AppendPage(nil, page), nil)
	frame(format.FooterFrame, format.AppendFooter(nil, format.Footer{PageTable: pageTable, Totals: totals}), nil)
	return b
}

func TestNothingOutsideTheDestinationIsTouched(t *testing.T) {
	root := t.TempDir()
	outside, out := filepath.Join(root, "outside"), filepath.Join(root, "out")
	plant(t, root, dir("outside"), file("outside/secret", ""))
	before, err := os.Stat(outside)
	must(t, err)
	_, err = archive.Verify(ctx, asFile(craft(t, dir("d"), file("d/f", "fine"), symlink("l", "d"))), nil)
	must(t, err)

	var racing []item
	for i := range 50 {
		racing = append(racing, symlink(fmt.Sprint("a/", i), outside), file(fmt.Sprint("b/", i, "/planted"), "x"))
	}
	for name, c := range map[string]struct {
		onDisk, items []item
		strip         int
	}{
		"dot-dot":                 {items: []item{file("../outside/planted", "x")}},
		"absolute":                {items: []item{file(outside+"/planted", "x")}},
		"through an earlier link": {items: []item{symlink("l", "../outside"), file("l/planted", "x"), dir("l/d"), symlink("l/s", "x")}},
		"link, then its name":     {items: []item{symlink("l", "../outside/secret"), file("l", "x")}},
		"directory, then a link":  {items: []item{dir("l"), symlink("l", "../outside")}},
		"link, then a directory":  {items: []item{symlink("l", "../outside"), dir("l"), file("l/secret", "x")}},
		"through a link on disk":  {onDisk: []item{symlink("l", "../outside")}, items: []item{file("l/secret", "x")}},
		"hard link out":           {items: []item{hardlink("h", "../outside/secret")}},
		"hard link via a link":    {items: []item{symlink("l", "../outside"), hardlink("h", "l/secret")}},
		"hard link to a link":     {items: []item{symlink("l", "../outside/secret"), hardlink("h", "l")}},
		"hard link to the disk":   {onDisk: []item{symlink("l", "../outside/secret")}, items: []item{hardlink("h", "l")}},
		"racing workers":          {items: racing, strip: 1},
	} {
		b := craft(t, c.items...)
		var names []string
		for _, it := range c.items {
			names = append(names, it.name)
		}
		for i := range 8 {
			must(t, os.RemoveAll(out))
			plant(t, root, dir("out"))
			plant(t, out, c.onDisk...)
			opts := &archive.ExtractOptions{Force: i&1 != 0, Strip: c.strip, ReadOptions: named(names[:len(names)*(i>>1&1)]...)}
			opts.Threads = 4
			_, err := archive.Extract(ctx, []func([]byte) *archive.Source{asFile, asPipe}[i>>2](b), out, opts)
			if err == nil && !strings.HasPrefix(name, "hard link") {
				t.Errorf("%s (%d): no error", name, i)
			}

			wantContents(t, onDisk(t, outside), contentsOf(file("secret", "")))
			after, err := os.Stat(outside)
			if must(t, err); after.Mode() != before.Mode() || !after.ModTime().Equal(before.ModTime()) {
				t.Fatalf("%s (%d): the directory outside has changed", name, i)
			}
			secret, _ := os.Stat(filepath.Join(outside, "secret"))
			if h, err := os.Stat(filepath.Join(out, "h")); err == nil && os.SameFile(h, secret) {
				t.Fatalf("%s (%d): the file outside is linked", name, i)
			}
		}
	}
}

func TestTwoEntriesWithOneNameOnDiskClashEvenWithForce(t *testing.T) {
	// Strip makes two names one, as a disk that folds case does.
	large := noise(1, segmentSize+1)
	for _, items := range [][]item{
		{file("1/readme", "one"), file("2/readme", "two")},
		{file("1/readme", large), file("2/readme", large+"more")},
		{file("1/readme", "one"), symlink("2/readme", "two")},
		{file("1/readme", "one"), dir("2/readme")},
	} {
		for _, opts := range []archive.ExtractOptions{{}, {Force: true}, {SkipExisting: true}} {
			opts.Strip = 1
			stats, err := archive.Extract(ctx, asFile(build(t, stored, items...)), t.TempDir(), &opts)
			if err == nil || stats.Entries != 1 || opts.Force && !strings.Contains(err.Error(), "clashes") {
				t.Errorf("%s and %s with %+v: %d extracted, %v", items[0].kind, items[1].kind, opts, stats.Entries, err)
			}
		}
	}
}

func TestMaxSizeHoldsAgainstWhatIsWritten(t *testing.T) {
	content := strings.Repeat("x", segmentSize+100)
	b := build(t, nil, file("a", content), file("copy", content), hardlink("link", "a"), file("zeros", strings.Repeat("\x00", 1<<20)))
	total := int64(2*len(content) + 1<<20)
	for _, open := range sources {
		for _, limit := range []int64{0, segmentSize + 99, total - 1, total} {
			out := t.TempDir()
			stats, err := archive.Extract(ctx, open(b), out, &archive.ExtractOptions{MaxSize: &limit})
			written := stats.Size
			if onDisk(t, out)["link"] != "" {
				written -= int64(len(content)) // a hard link is in the totals, but takes no room
			}
			if errors.Is(err, archive.ErrLimit) != (limit < total) || written > limit || int64(len(onDisk(t, out))) != stats.Entries {
				t.Errorf("limit %d: got %+v, %v and %q", limit, stats, err, onDisk(t, out))
			}
		}
	}
}

func TestClaimsPastTheLimitsAreRefusedBeforeAllocating(t *testing.T) {
	huge := "\xff\xff\xff\xff\x07"
	for what, table := range map[string]string{
		"records":       huge + strings.Repeat("\x00\x00", 7),
		"column length": "\x01" + huge + "\x01x" + strings.Repeat("\x00\x00", 6),
		"expansion":     "\x01\x80\x80\x40\x01x" + strings.Repeat("\x00\x00", 6),
	} {
		b := format.AppendFrame(format.AppendHeader(nil), format.SegmentFrame, int64(format.HeaderSize), []byte(table), nil)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := archive.Verify(ctx, asPipe(b), nil)
		runtime.ReadMemStats(&after)
		at, _ := errors.AsType[*archive.Error](err)
		if !errors.Is(err, archive.ErrLimit) || at.Offset != int64(format.HeaderSize) || after.TotalAlloc-before.TotalAlloc > 512<<10 {
			t.Errorf("%s: got %v after allocating %d bytes", what, err, after.TotalAlloc-before.TotalAlloc)
		}
	}
}

func TestExistingFiles(t *testing.T) {
	items := []item{dir("d"), file("d/f", "new"), file("full", "new"), file("hollow", "new"), dir("was-file"), file("was-link", "new")}
	earlier := []item{dir("d"), file("d/f", "old"), file("d/other", "old"), dir("full"), file("full/x", "old"), dir("hollow"), file("was-file", "old"), symlink("was-link", "d/other")}
	b, out := build(t, nil, items...), t.TempDir()
	plant(t, out, earlier...)

	_, err := archive.Extract(ctx, asFile(b), out, nil)
	wantError(t, err, fs.ErrExist)
	_, err = archive.Extract(ctx, asFile(b), out, &archive.ExtractOptions{SkipExisting: true})
	must(t, err)
	wantContents(t, onDisk(t, out), contentsOf(earlier...))

	var lost lostNames
	_, err = archive.Extract(ctx, asFile(b), out, &archive.ExtractOptions{Force: true, ReadOptions: archive.ReadOptions{Hooks: lost.hooks()}})
	if !slices.Equal(lost, []string{"full"}) {
		t.Errorf("%q failed: %v", lost, err)
	}
	wantContents(t, onDisk(t, out), contentsOf(slices.Concat(earlier, items, earlier[3:4])...))
}
