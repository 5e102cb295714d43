package archive_test

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/codec"
)

var deduped = &archive.WriterOptions{Method: new(codec.Store), Dedup: true}

// edited returns content with a few bytes inserted at so many places.
func edited(content string, places int) string {
	var b strings.Builder
	step := len(content)/places + 1
	for start := 0; start < len(content); start += step {
		b.WriteString("inserted" + content[start:min(start+step, len(content))])
	}
	return b.String()
}

func TestDedupStoresWhatHasMovedOnce(t *testing.T) {
	const places, costOfEach = 10, 40 << 10
	content := noise(1, 2*segmentSize+1000)
	once := len(build(t, deduped, file("a", content)))
	if plain := len(build(t, stored, file("a", content))); once > plain+100 {
		t.Errorf("data without repeats takes %d bytes, and %d without dedup", once, plain)
	}
	for what, items := range map[string][]item{
		"in another file": {file("a", content), file("b", edited(content, places))},
		"in one file":     {file("a", content+edited(content, places))},
	} {
		if extra := len(build(t, deduped, items...)) - once; extra > places*costOfEach {
			t.Errorf("a copy %s takes %d bytes", what, extra)
		}
	}
}

// patchwork returns files that are made of stretches of one another, new data and zeros.
func patchwork(seed uint64) (items []item) {
	random, common := rand.New(rand.NewPCG(seed, 0)), noise(seed, 1<<20)
	for i := range 4 {
		var content strings.Builder
		for range random.IntN(7) {
			size := 1 + random.IntN(1<<(8+random.IntN(13)))
			switch random.IntN(8) {
			case 0:
				content.WriteString(strings.Repeat("\x00", size))
			case 1:
				content.WriteString(strings.Repeat("\x00", 2*segmentSize-content.Len()%segmentSize))
			case 2: // up to the end of a stretch, or nearly
				content.WriteString(noise(random.Uint64(), max(0, segmentSize-content.Len()%segmentSize-size%2*100)))
			default:
				content.WriteString(common[random.IntN(len(common)-size+1):][:size])
			}
		}
		items = append(items, file(fmt.Sprint("f", i), content.String()))
	}
	return append(items, file("same", items[1].text), hardlink("tied", "f3"))
}

func TestSlicedArchivesReadEveryWay(t *testing.T) {
	t.Parallel()
	for seed := range uint64(4) {
		items := patchwork(seed)
		b, want := build(t, deduped, items...), contentsOf(items...)
		for kind, open := range sources {
			_, err := archive.Verify(ctx, open(b), nil)
			must(t, err)
			if missing, _, err := salvage(t, open(b), t.TempDir(), want); missing != nil || err != nil {
				t.Fatalf("seed %d, from a %s: %q are missing: %v", seed, kind, missing, err)
			}
			_, got, err := filesOf(open(b), named())
			must(t, err)
			wantContents(t, got, want)

			last, out := items[3], t.TempDir()
			if got, err := cat(open(b), last.name); got != last.text || err != nil {
				t.Fatalf("seed %d, from a %s: cat gives %d bytes of %d: %v", seed, kind, len(got), len(last.text), err)
			}
			_, err = archive.Extract(ctx, open(b), out, &archive.ExtractOptions{ReadOptions: named(last.name)})
			must(t, err)
			wantContents(t, onDisk(t, out), contentsOf(last))
		}
		r, entries := readerOf(t, b), entriesOf(t, b)
		for _, it := range items[:5] {
			if got, err := r.ReadFile(it.name); string(got) != it.text || entries[it.name].CRC32 != crc32.ChecksumIEEE(got) {
				t.Fatalf("seed %d: the Reader has %s wrong: %v", seed, it.name, err)
			}
		}
	}
}

// Pack reads ahead and prepares stretches in parallel, and Add reads as it goes.
func TestPackWritesWhatAddDoes(t *testing.T) {
	t.Parallel()
	for seed := range uint64(4) {
		items, root := patchwork(seed + 10)[:5], t.TempDir()
		plant(t, root, items...)
		for _, it := range items {
			must(t, os.Chmod(filepath.Join(root, it.name), 0o755))
		}
		for _, opts := range []*archive.WriterOptions{stored, deduped} {
			var packed bytes.Buffer
			o := archive.PackOptions{WriterOptions: *opts, Dir: root, ModTime: new(time.Unix(1e9, 5))}
			o.Threads = int(seed) + 1
			_, err := archive.Pack(ctx, &packed, []string{"."}, &o)
			must(t, err)
			if !bytes.Equal(packed.Bytes(), build(t, opts, items...)) {
				t.Errorf("seed %d, with Dedup %v: the archives differ", seed, opts.Dedup)
			}
		}
	}
}

func TestDamageCostsOnlyTheFilesThatShareTheData(t *testing.T) {
	shared := noise(1, 200<<10)
	items := []item{file("a", shared), file("b", noise(2, segmentSize)), file("c", "new"+shared), file("d", noise(3, 100<<10))}
	b := build(t, deduped, items...)
	for kind, open := range sources {
		var lost lostNames
		_, err := archive.Verify(ctx, open(flipped(b, 100<<10)), &archive.VerifyOptions{Hooks: lost.hooks()})
		wantError(t, err, archive.ErrDamaged)
		missing, reported, _ := salvage(t, open(flipped(b, 100<<10)), t.TempDir(), contentsOf(items...))
		if want := []string{"a", "c"}; !slices.Equal(missing, want) || !slices.Equal(reported, want) || !slices.Equal(lost, want) {
			t.Errorf("from a %s: %q are missing, extract names %q and verify %q", kind, missing, reported, lost)
		}
		if missing, _, _ := salvage(t, open(flipped(b, 12)), t.TempDir(), contentsOf(items...)); missing != nil {
			t.Errorf("from a %s with a damaged header: %q are missing", kind, missing)
		}
	}
}

func TestDedupNeedsSharing(t *testing.T) {
	_, err := archive.NewWriter(new(bytes.Buffer), &archive.WriterOptions{Dedup: true, NoSolid: true})
	wantError(t, err, fs.ErrInvalid)
}
