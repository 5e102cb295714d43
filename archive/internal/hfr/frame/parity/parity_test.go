package parity

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"syscall"
	"testing"

	"github.com/huffar/huffar/format"
)

func noise(seed uint64, n int) []byte {
	b := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8)}).Read(b)
	return b
}

// archiveOf returns an archive whose segments hold content as it is. Parity looks
// only at heads, so it needs no records and no index.
func archiveOf(content []byte, share int) []byte {
	var out bytes.Buffer
	out.Grow(len(content) * (102 + share) / 100)
	features := format.Features{Optional: Feature(share)}
	w := NewWriter(&out, share, 2)
	_, _ = w.Write(features.AppendHeader(nil))
	for payload := range slices.Chunk(content, 1<<20+77) {
		_ = w.replay(format.SegmentFrame, format.AppendFrame(nil, format.SegmentFrame, int64(out.Len()), []byte("table"), payload), payload)
	}
	_ = w.Finish(features.AppendFooter(nil, format.Footer{}))
	return out.Bytes()
}

// expected is a writer that takes its own bytes in order, and no others.
type expected []byte

var errUnexpected = errors.New("the bytes differ from the original")

func (e *expected) Write(p []byte) (int, error) {
	rest, ok := bytes.CutPrefix(*e, p)
	if !ok {
		return 0, errUnexpected
	}
	*e = rest
	return len(p), nil
}

func anyMemory(int64) error { return nil }

// restore returns nil if the damaged bytes give the original.
func restore(t testing.TB, damaged io.ReaderAt, size int, original expected) error {
	image, err := Repair(t.Context(), damaged, int64(size), anyMemory)
	switch {
	case err != nil:
		return err
	case image == nil:
		return ErrBeyondRepair
	}
	err = image.WriteArchive(t.Context(), &original, 2)
	if err == nil && len(original) > 0 {
		return errUnexpected
	}
	return err
}

func expectRestored(t *testing.T, what string, damaged, original []byte) {
	t.Helper()
	if err := restore(t, bytes.NewReader(damaged), len(damaged), original); err != nil {
		t.Errorf("%s: %v", what, err)
	}
}

func overwritten(archive []byte, length int, offsets ...int) []byte {
	damaged := slices.Clone(archive)
	for _, offset := range offsets {
		copy(damaged[offset:], noise(uint64(offset)+1, length))
	}
	return damaged
}

func TestFivePercentRestoresEachKindOfDamage(t *testing.T) {
	original := archiveOf(noise(0, 4<<20), 5)
	size, random := len(original), rand.New(rand.NewPCG(1, 2))
	if most := (4 << 20) * 1056 / 1000; size > most {
		t.Errorf("the archive has %d bytes, want at most %d", size, most)
	}
	burst := size * 3 / 100
	for _, at := range []int{0, size / 2, size * 93 / 100, size * 95 / 100, size * 96 / 100, size - burst} {
		expectRestored(t, fmt.Sprint("a burst at ", at), overwritten(original, burst, at), original)
	}
	expectRestored(t, "the end cut off", original[:size-burst], original)
	expectRestored(t, "the start cut off", original[burst:], original)
	expectRestored(t, "bytes after the end", slices.Concat(original, noise(9, 5000)), original)

	var regular []int
	for at := 0; at < size; at += 64 * sectorSize {
		regular = append(regular, at)
	}
	expectRestored(t, "every 64th sector", overwritten(original, sectorSize, regular...), original)

	for trial := range 4 {
		var scattered []int
		for range 20 {
			scattered = append(scattered, random.IntN(size/sectorSize)*sectorSize)
		}
		expectRestored(t, fmt.Sprint("sectors at ", scattered), overwritten(original, sectorSize, scattered...), original)

		shifted := overwritten(original, sectorSize, scattered[:10]...)
		for range 3 {
			at, length := random.IntN(len(shifted)-1<<15), 1+random.IntN(1<<random.IntN(15))
			if random.IntN(2) == 0 {
				shifted = slices.Delete(shifted, at, at+length)
			} else {
				shifted = slices.Insert(shifted, at, noise(3, length)...)
			}
		}
		expectRestored(t, fmt.Sprint("shifts, trial ", trial), shifted, original)
	}
}

func TestASmallArchiveSurvivesAnyOneSector(t *testing.T) {
	for _, length := range []int{0, 100, sectorSize - 60, sectorSize, 30000} {
		original := archiveOf(noise(0, length), 1)
		for at := 0; at < len(original); at += sectorSize / 4 {
			expectRestored(t, fmt.Sprintf("%d bytes, hit at %d", length, at), overwritten(original, sectorSize, at), original)
		}
	}
}

func TestRepeatedContentDoesNotHideAShift(t *testing.T) {
	original := archiveOf(bytes.Repeat(noise(0, 2*sectorSize), 300), 5)
	shifted := slices.Delete(slices.Insert(slices.Clone(original), 1500000, 1, 2, 3), 9000, 9100)
	expectRestored(t, "two shifts", shifted, original)
}

// At the largest share, rows are written among the segments from 104 MiB on.
func TestALongArchiveHasOverlappingRows(t *testing.T) {
	original := archiveOf(bytes.Repeat(noise(0, 1<<20+1), 108), MaxShare)
	if most := (108 << 20) * 1515 / 1000; len(original) > most {
		t.Errorf("the archive has %d bytes, want at most %d", len(original), most)
	}
	damaged := slices.Delete(slices.Clone(original), 5000, 5001)
	clear(damaged[90<<20 : 110<<20]) // with the first row
	clear(damaged[len(damaged)-9<<20:])
	expectRestored(t, "a shift and two bursts", damaged, original)
}

func TestRowsAreFoldedForAnArchiveThatOutgrowsTheirMemory(t *testing.T) {
	original := archiveOf(bytes.Repeat(noise(0, 1<<20+1), 49), 5)
	expectRestored(t, "a burst", overwritten(original, len(original)*3/100, 47<<20), original)
}

type failingDisk struct {
	data  []byte
	bad   map[int64]bool
	asked map[int64]int
}

func (d failingDisk) ReadAt(p []byte, offset int64) (int, error) {
	for sector := offset / sectorSize; sector < sectorsIn(offset+int64(len(p))); sector++ {
		if d.bad[sector] {
			d.asked[sector]++
			return 0, syscall.EIO
		}
	}
	return bytes.NewReader(d.data).ReadAt(p, offset)
}

func TestReadErrorsAreLostSectors(t *testing.T) {
	original := archiveOf(noise(0, 1<<20), 5)
	disk := failingDisk{original, map[int64]bool{0: true, 77: true, 78: true, int64(len(original)-1) / sectorSize: true}, map[int64]int{}}
	if err := restore(t, disk, len(original), original); err != nil {
		t.Error(err)
	}
	for sector, count := range disk.asked {
		if count > 2 {
			t.Errorf("bad sector %d was read %d times", sector, count)
		}
	}
}

func TestDamageBeyondTheParityIsLeftAsItStands(t *testing.T) {
	original := archiveOf(noise(0, 1<<20), 5)
	damaged := overwritten(original, 200000, 300001)
	image, err := Repair(t.Context(), bytes.NewReader(damaged), int64(len(damaged)), anyMemory)
	if err != nil {
		t.Fatal(err)
	}
	body := make([]byte, 1<<20)
	if _, err := image.ReadAt(body, 0); err != nil || !bytes.Equal(body, damaged[:1<<20]) {
		t.Errorf("the image differs from the damaged bytes (error: %v)", err)
	}
	if err := image.WriteArchive(t.Context(), io.Discard, 1); !errors.Is(err, ErrBeyondRepair) {
		t.Errorf("WriteArchive gives %v", err)
	}
}

func TestAnArchiveStoredInsideIsNotTakenForTheOuterOne(t *testing.T) {
	inner := archiveOf(noise(0, 200000), MaxShare)
	outer := archiveOf(inner, 5)
	expectRestored(t, "the start", overwritten(outer, sectorSize, 0), outer)
	if err := restore(t, bytes.NewReader(outer), len(inner)+100, outer); !errors.Is(err, ErrNotOwn) {
		t.Errorf("without its tail, the outer archive gives %v", err)
	}
}

// The Writer's shortcuts give what the definition in the spec does.
func TestShardsAreTheSumsThatTheSpecDefines(t *testing.T) {
	multiply := func(a, b byte) (product byte) {
		for ; b != 0; b >>= 1 {
			product ^= a * (b & 1)
			a = a<<1 ^ 0x1d*(a>>7)
		}
		return product
	}
	archive := archiveOf(noise(0, 300000), MaxShare)
	found, _ := search(t.Context(), newInput(bytes.NewReader(archive), int64(len(archive))), 0)
	s := found.sets[0]
	if len(s.shards) != 37 || s.columnBits != 1 {
		t.Fatalf("%d shards in 2^%d columns", len(s.shards), s.columnBits)
	}
	for _, sh := range s.shards {
		want := make([]byte, sectorSize)
		for sector, limit := sh.sectors(); sector < limit; sector++ {
			if f := factor(sh.row, sector); column(sector, s.columnBits) == sh.column {
				for i, b := range archive[sector*sectorSize : min((sector+1)*sectorSize, sh.end)] {
					want[i] ^= multiply(b, f)
				}
			}
		}
		if !bytes.HasPrefix(archive[sh.position:], want) {
			t.Fatalf("row %d, column %d differs", sh.row, sh.column)
		}
	}
}

// The input is a list of edits to an archive: bytes replaced by others, or parity
// frames with any table and good CRCs put in.
func FuzzRepair(f *testing.F) {
	original := archiveOf(noise(0, 20000), MaxShare)
	f.Add([]byte{0, 10, 0, 5, 2, 'a', 'b'})
	for kind := range byte(3) {
		table := label{sum(nil), window{0, 8192}, 0, 1, 0}.append(nil)
		f.Add(append([]byte{1 + kind, 0, 80, 2, labelSize}, table...))
	}
	found, _ := search(f.Context(), newInput(bytes.NewReader(original), int64(len(original))), 0)
	identity := original[found.sets[0].shards[0].position-labelSize:][:4]
	f.Fuzz(func(t *testing.T, edits []byte) {
		damaged, forged := slices.Clone(original), false
		for len(edits) >= 5 && len(edits) >= 5+int(edits[4]) {
			kind, at, count, text := edits[0]%4, min(int(le.Uint16(edits[1:])), len(damaged)), int(edits[3]), slices.Clone(edits[5:][:edits[4]])
			edits = edits[5+len(text):]
			if kind == 0 {
				damaged = slices.Replace(damaged, at, min(at+count*count, len(damaged)), text...)
				continue
			}
			copy(text, identity)
			payload := noise(1, []int{sectorSize, count * sumSize, footerTableSize}[kind-1])
			frame := format.AppendFrame(nil, shardFrame+format.FrameKind(kind-1), int64(at), text, payload)
			damaged, forged = slices.Insert(damaged, at, append(frame, payload...)...), true
		}
		// Forged frames can describe another archive, but mere damage never gives one.
		image, err := Repair(t.Context(), bytes.NewReader(damaged), int64(len(damaged)), anyMemory)
		var got bytes.Buffer
		if image != nil {
			err = image.WriteArchive(t.Context(), &got, 1)
		}
		if image != nil && err == nil && !forged && !bytes.Equal(got.Bytes(), original) || err != nil && !errors.Is(err, ErrBeyondRepair) && !errors.Is(err, ErrNotOwn) {
			t.Fatalf("restored to %d bytes, with the error %v", got.Len(), err)
		}
	})
}

func BenchmarkWriter(b *testing.B) {
	for _, size := range []int{24 << 20, 240 << 20} {
		b.Run(fmt.Sprint(size>>20, "MiB"), func(b *testing.B) {
			segment := noise(0, 1<<20)
			b.SetBytes(int64(size))
			for b.Loop() {
				w := NewWriter(io.Discard, 5, 1)
				for range size / len(segment) {
					_ = w.replay(format.SegmentFrame, segment)
				}
				_ = w.Finish(nil)
			}
		})
	}
}
