package archive_test

import (
	"bytes"
	"hash/crc32"
	"slices"
	"strings"
	"testing"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/codec"
)

// These tests hold docs/safety.md to those of its sentences that no other test is about.

func TestWithoutSolidDamageCostsOnlyWhatItTouches(t *testing.T) {
	text := prose(1, 3000)
	items := []item{file("a", text), file("copy", text), file("similar", text+"more"), hardlink("twin", "a")}
	for noSolid, want := range map[bool]string{false: "a copy similar twin", true: "a twin"} {
		b := build(t, &archive.WriterOptions{NoSolid: noSolid}, items...)
		only := segmentsOf(t, b)[0]
		payload := int(only.Offset + only.Length - only.Packed)
		clear(b[payload:][:100])
		missing, reported, _ := salvage(t, asFile(b), t.TempDir(), contentsOf(items...))
		if strings.Join(missing, " ") != want || !slices.Equal(missing, reported) {
			t.Errorf("with NoSolid %v, %q are missing and %q reported", noSolid, missing, reported)
		}
	}
}

func TestSegmentsHoldFourMebibytesByDefaultAndMoreAtHighLevels(t *testing.T) {
	b := build(t, nil, file("a", strings.Repeat("x", 4<<20+1)))
	if size := segmentsOf(t, b)[0].Size; size != 4<<20 || codec.SegmentSize(codec.LZ, 9) <= 4<<20 {
		t.Errorf("a segment holds %d bytes, and %d at level 9", size, codec.SegmentSize(codec.LZ, 9))
	}
}

func TestDamageElsewhereDoesNotStopAChosenName(t *testing.T) {
	b := build(t, stored, file("a", noise(1, segmentSize)), file("b", "whole"))
	b = flipped(b, segmentSize/2)
	_, listErr := listNames(asFile(b), named())
	_, extractErr := archive.Extract(ctx, asFile(b), t.TempDir(), &archive.ExtractOptions{ReadOptions: named("b")})
	if got, err := cat(asFile(b), "b"); got != "whole" || err != nil || listErr != nil || extractErr != nil {
		t.Errorf("cat gives %q, %v; list %v; extract %v", got, err, listErr, extractErr)
	}
}

func TestInsertedOrRemovedBytesCostTheRest(t *testing.T) {
	items := []item{file("a", noise(1, segmentSize)), file("b", "later")}
	b := build(t, stored, items...)
	at := int(segmentsOf(t, b)[1].Offset)
	for _, changed := range [][]byte{slices.Insert(bytes.Clone(b), at, 0), slices.Delete(bytes.Clone(b), at, at+1)} {
		if missing, _, err := salvage(t, asFile(changed), t.TempDir(), contentsOf(items...)); err == nil || !slices.Equal(missing, []string{"b"}) {
			t.Errorf("%q are missing: %v", missing, err)
		}
	}
}

func TestAChangeThatKeepsTheCRCsPasses(t *testing.T) {
	// Adding the CRC's own polynomial to some data leaves its CRC as it was.
	const content = "pay 100 to the first account"
	forged := []byte(content)
	for i, bits := range []byte{0x41, 0x06, 0x71, 0xdb, 0x01} {
		forged[i] ^= bits
	}
	b := bytes.Replace(build(t, stored, file("a", content)), []byte(content), forged, 1)
	_, err := archive.Verify(ctx, asFile(b), nil)
	must(t, err)
	if got, _ := cat(asFile(b), "a"); got == content || crc32.ChecksumIEEE([]byte(got)) != crc32.ChecksumIEEE([]byte(content)) {
		t.Errorf("it holds %q", got)
	}
}

func TestMaxSizeDoesNotCountDirectoriesAndEmptyFiles(t *testing.T) {
	items, out := []item{dir("d"), file("d/empty", "")}, t.TempDir()
	_, err := archive.Extract(ctx, asFile(build(t, nil, items...)), out, &archive.ExtractOptions{MaxSize: new(int64)})
	must(t, err)
	wantContents(t, onDisk(t, out), contentsOf(items...))
}
