package archive_test

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/codec"
)

// dataSet is small files that pack to about 700 bytes each, and fill more than one page of the index.
var dataSet = func() (items []item) {
	for i := range 2500 {
		items = append(items, file(fmt.Sprintf("d/%04d", i), noise(uint64(i), 400)+prose(uint64(i), 900)))
	}
	return items
}()

func smallCacheReader(t *testing.T, src *archive.Source) *archive.ReadCloser {
	r, err := src.ReaderWith(ctx, &archive.ReaderOptions{CacheSize: 1})
	must(t, err)
	t.Cleanup(func() { r.Close() })
	return r
}

func wantRead(t *testing.T, r fs.FS, it item) {
	t.Helper()
	if got, err := fs.ReadFile(r, it.name); string(got) != it.text {
		t.Fatalf("%s has %d wrong bytes: %v", it.name, len(got), err)
	}
}

func TestARandomEntryCostsOnlyWhatItNeeds(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		opts *archive.WriterOptions
		most int64
	}{
		"no-solid":       {&archive.WriterOptions{NoSolid: true}, 2000},
		"huffman":        {&archive.WriterOptions{Method: new(codec.Huffman)}, 2000},
		"store":          {stored, 2000},
		"sealed":         {encrypted(archive.WriterOptions{NoSolid: true}), 20_000},
		"small segments": {&archive.WriterOptions{SegmentSize: 32 << 10}, 14_000},
		"solid, sealed":  {encrypted(archive.WriterOptions{SegmentSize: 256 << 10}), 100_000},
	} {
		m := &meter{archive: build(t, c.opts, dataSet...)}
		src := m.source()
		if c.opts.Encrypt != nil {
			src = unlocked(src)
		}
		r, random := smallCacheReader(t, src), rand.New(rand.NewPCG(1, 1))
		const reads = 200
		for i := range 2 * reads {
			if i == reads {
				m.bytes.Store(0)
			}
			wantRead(t, r, dataSet[random.IntN(len(dataSet))])
		}
		if each := m.bytes.Load() / reads; each > c.most {
			t.Errorf("%s: fetched %d bytes for each entry, want at most %d", name, each, c.most)
		}

		m.reads.Store(0)
		for _, it := range dataSet {
			wantRead(t, r, it)
		}
		if reads := m.reads.Load(); reads > int64(len(dataSet))/5 {
			t.Errorf("%s: reading in order took %d reads", name, reads)
		}
	}
}

func TestARemoteEntryTakesTwoRequestsAndThenOne(t *testing.T) {
	t.Parallel()
	s := &rangeServer{content: build(t, &archive.WriterOptions{NoSolid: true}, dataSet...)}
	r := smallCacheReader(t, s.open(t))
	_, err := r.ReadDir("d")
	must(t, err)
	for i, want := range []int64{2, 1, 1} {
		s.requests.Store(0)
		if wantRead(t, r, dataSet[900-300*i]); s.requests.Load() != want {
			t.Errorf("entry %d took %d requests, want %d", i, s.requests.Load(), want)
		}
	}
	s.sent.Store(0)
	if got, err := cat(s.open(t), dataSet[700].name); got != dataSet[700].text || s.sent.Load() > int64(len(s.content))/4 {
		t.Errorf("cat took %d of %d bytes: %v", s.sent.Load(), len(s.content), err)
	}
}

// A merged archive says that it is not solid if one of its parts does.
func TestAPieceThatNeedsEarlierOnesIsReadWhateverTheSettingsSay(t *testing.T) {
	t.Parallel()
	var merged bytes.Buffer
	parts := []archive.Part{{Source: asFile(build(t, nil, dataSet...))}, {Source: asFile(build(t, &archive.WriterOptions{NoSolid: true}, file("z", "z")))}}
	_, err := archive.Merge(ctx, &merged, parts, nil)
	must(t, err)
	wantRead(t, smallCacheReader(t, asFile(merged.Bytes())), dataSet[1000])
	if got, err := cat(asFile(merged.Bytes()), dataSet[2000].name, dataSet[1000].name); err != nil || got != dataSet[2000].text+dataSet[1000].text {
		t.Errorf("cat gives %d bytes: %v", len(got), err)
	}
}

func TestDamageToASingleEntryIsRepairedOrReported(t *testing.T) {
	t.Parallel()
	hit, other := dataSet[1000], dataSet[2000]
	offset := bytes.Index(build(t, stored, dataSet...), []byte(hit.text)) + 1000
	for _, parity := range []int{0, 5} {
		opts := archive.WriterOptions{Method: new(codec.Store), Parity: parity}
		for _, opts := range []*archive.WriterOptions{&opts, encrypted(opts)} {
			b := build(t, opts, dataSet...)
			clear(b[offset:][:3000]) // sealing moves the entry by less than this
			open := func() *archive.Source {
				if opts.Encrypt != nil {
					return unlocked(asFile(b))
				}
				return asFile(b)
			}
			r := smallCacheReader(t, open())
			wantRead(t, r, other)
			read, readErr := r.ReadFile(hit.name)
			got, err := cat(open(), hit.name)
			if parity > 0 && (got != hit.text || string(read) != hit.text || errors.Join(err, readErr) != nil) ||
				parity == 0 && (got != "" || !errors.Is(err, archive.ErrDamaged) || !errors.Is(readErr, archive.ErrDamaged)) {
				t.Errorf("parity %d, sealed %v: cat gives %d bytes, %v; a Reader %d, %v", parity, opts.Encrypt != nil, len(got), err, len(read), readErr)
			}
		}
	}
}

func TestSmallSegmentsLeaveLargerFilesInLongPieces(t *testing.T) {
	t.Parallel()
	items := slices.Concat(dataSet[:100], []item{file("medium", noise(1, 300_000)), file("large", noise(2, 5*mebibyte/2))}, dataSet[100:200])
	for _, dedup := range []bool{false, true} {
		b := build(t, &archive.WriterOptions{SegmentSize: 16 << 10, Dedup: dedup}, items...)
		long := slices.DeleteFunc(segmentsOf(t, b), func(s archive.Segment) bool { return s.Size <= 16<<10 })
		pieces, err := archive.Pieces(ctx, asFile(b), "large", nil)
		if len(long) != 4 || len(pieces) != 3 {
			t.Errorf("dedup %v: %d segments are long, and the large file has %d pieces: %v", dedup, len(long), len(pieces), err)
		}
		r := smallCacheReader(t, asFile(b))
		for _, it := range items {
			wantRead(t, r, it)
		}
	}
	_, err := archive.NewWriter(new(bytes.Buffer), &archive.WriterOptions{SegmentSize: 64})
	wantError(t, err, fs.ErrInvalid)
}
