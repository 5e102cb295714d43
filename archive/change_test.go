package archive_test

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/codec"
)

// changing is an archive, and a tree to update it from.
type changing struct {
	*testing.T
	root, name string
	opts       archive.UpdateOptions
}

func newChanging(t *testing.T, items ...item) *changing {
	c := &changing{T: t, root: t.TempDir(), name: filepath.Join(t.TempDir(), "a.hfr")}
	c.opts.Dir, c.opts.NoSync = c.root, true
	plant(t, c.root, items...)
	return c
}

func (c *changing) path(name string) string { return filepath.Join(c.root, name) }

func (c *changing) update(paths ...string) archive.ChangeStats {
	c.Helper()
	stats, err := archive.Update(ctx, c.name, paths, &c.opts)
	must(c, err)
	return stats
}

func (c *changing) remove(names ...string) {
	c.Helper()
	_, err := archive.Remove(ctx, c.name, names, &archive.RemoveOptions{NoSync: true})
	must(c, err)
}

func (c *changing) bytes() []byte {
	b, err := os.ReadFile(c.name)
	must(c, err)
	return b
}

func (c *changing) setBytes(b []byte) { must(c, os.WriteFile(c.name, b, 0o644)) }

func (c *changing) want(items ...item) {
	c.Helper()
	wantArchive(c.T, c.bytes(), items...)
}

func (c *changing) wantCounts(stats archive.ChangeStats, added, replaced, removed int64) {
	c.Helper()
	if stats.Added != added || stats.Replaced != replaced || stats.Removed != removed || stats.Written != (added+replaced+removed > 0) {
		c.Fatalf("got %+v, want %d added, %d replaced and %d removed", stats, added, replaced, removed)
	}
}

// wantArchive verifies an archive, and compares what comes out of it.
func wantArchive(t *testing.T, b []byte, items ...item) {
	t.Helper()
	_, err := archive.Verify(ctx, asFile(b), nil)
	must(t, err)
	out := t.TempDir()
	_, err = archive.Extract(ctx, asFile(b), out, nil)
	must(t, err)
	wantContents(t, onDisk(t, out), contentsOf(items...))
}

func entriesByName(t failer, b []byte) map[string]archive.Entry {
	t.Helper()
	entries := map[string]archive.Entry{}
	must(t, archive.List(ctx, asFile(b), nil, func(e *archive.Entry) error {
		entries[e.Name] = *e
		return nil
	}))
	return entries
}

func TestWhatIsRemovedIsGoneThoughItsCopiesAndLinksStay(t *testing.T) {
	t.Parallel()
	secret, shared := noise(1, 3000), noise(2, 3000)
	c := newChanging(t)
	c.setBytes(build(t, nil,
		file("secret", secret), file("quote", secret[:100]), file("first", shared), file("copy", shared),
		hardlink("link1", "first"), hardlink("link2", "first"), file("large", noise(3, segmentSize)), file("far", shared)))
	c.remove("secret", "first")
	c.want(file("quote", secret[:100]), file("copy", shared), file("link1", shared), file("link2", shared), file("large", noise(3, segmentSize)), file("far", shared))

	b := c.bytes()
	if bytes.Contains(b, []byte(secret[100:132])) || bytes.Count(b, []byte(shared[:32])) != 1 {
		t.Error("the removed data is still there, or the shared data is not there exactly once")
	}
	if link := entriesByName(t, b)["link2"]; link.Type != archive.TypeHardlink || link.Target != "link1" {
		t.Errorf("link2 is %+v, want a link to link1", link)
	}
}

func TestACopyMayLoseOnlySomeOfItsSources(t *testing.T) {
	t.Parallel()
	a, b := noise(1, segmentSize), noise(2, 1000)
	for _, dedup := range []bool{false, true} {
		c := newChanging(t)
		c.setBytes(build(t, &archive.WriterOptions{Method: new(codec.Store), Dedup: dedup}, file("a", a), file("b", b), file("ab", a+b), hardlink("link", "ab")))
		c.remove("a")
		c.want(file("b", b), file("ab", a+b), hardlink("link", "ab"))
	}
}

func TestRemovingTheSourceOfSlicesKeepsOnlyWhatTheyNeedAndOnlyOnce(t *testing.T) {
	t.Parallel()
	const k = 100_000
	base := noise(1, 30*k)
	rest := []item{
		file("v2", base[2*k:10*k]+noise(2, k)+base[14*k:20*k]),
		file("v3", noise(3, k)+base[:22*k]),
		file("v4", base[5*k:16*k]),
		hardlink("v5", "v3"),
	}
	opts := &archive.WriterOptions{Dedup: true}
	c := newChanging(t)
	c.setBytes(build(t, opts, append([]item{file("v1", base)}, rest...)...))
	c.remove("v1")
	c.want(rest...)
	got, fresh := c.bytes(), build(t, opts, rest...)
	if bytes.Contains(got, []byte(base[22*k:][:32])) || bytes.Contains(got, []byte(base[29*k:][:32])) {
		t.Error("data that only v1 had is still there")
	}
	if len(got) > len(fresh)+len(fresh)/20 {
		t.Errorf("the archive has %d bytes, and a fresh one %d", len(got), len(fresh))
	}
}

func TestUpdateFindsEqualStretchesInTheOldData(t *testing.T) {
	t.Parallel()
	old := noise(1, 3_000_000)
	c := newChanging(t, file("v2", old))
	c.opts.Dedup = true
	c.update(".")
	c.opts.Dedup = false
	plant(t, c.root, file("v1", "a new start"+old))
	c.update(".")
	c.want(file("v1", "a new start"+old), file("v2", old))
	if size := len(c.bytes()); size > len(old)+len(old)/8 {
		t.Errorf("the archive has %d bytes", size)
	}
}

func TestRemoveKeepsTheDirectoriesAboveWhatIsExcluded(t *testing.T) {
	t.Parallel()
	c := newChanging(t)
	c.setBytes(build(t, nil, dir("d"), dir("d/e"), file("d/e/keep", "k"), dir("d/f"), file("d/f/x", "x")))
	stats, err := archive.Remove(ctx, c.name, []string{"d", "missing"}, &archive.RemoveOptions{Exclude: []string{"keep"}})
	wantError(t, err, archive.ErrNoMatch)
	c.wantCounts(stats, 0, 0, 2)
	if got := slices.Sorted(maps.Keys(entriesByName(t, c.bytes()))); !slices.Equal(got, []string{"d", "d/e", "d/e/keep"}) {
		t.Errorf("%q are left", got)
	}
	_, err = archive.Remove(ctx, c.name, nil, nil)
	wantError(t, err, fs.ErrInvalid)
	c.remove(".")
	c.want()
}

func TestUpdatePacksOnlyWhatIsNew(t *testing.T) {
	t.Parallel()
	text := prose(1, 400_000)
	c := newChanging(t, file("a", text), file("b", prose(2, 1000)))
	c.opts.Method = new(codec.Huffman)
	c.wantCounts(c.update("."), 2, 0, 0)

	// Whatever were packed now would be stored.
	c.opts.Method, c.opts.Delete = new(codec.Store), true
	must(t, os.Rename(c.path("a"), c.path("moved")))
	must(t, os.Chtimes(c.path("b"), time.Time{}, time.Unix(1e9, 0)))
	plant(t, c.root, file("copy", text), file("new", prose(3, 1000)))
	c.wantCounts(c.update("."), 3, 1, 1)
	c.opts.Method = nil
	plant(t, c.root, file("newer", prose(4, 1000)))
	c.update("newer")

	c.want(file("moved", text), file("copy", text), file("b", prose(2, 1000)), file("new", prose(3, 1000)), file("newer", prose(4, 1000)))
	for name, e := range entriesByName(t, c.bytes()) {
		if (e.Method == codec.Store) != (name == "new") {
			t.Errorf("%s has the method %v", name, e.Method)
		}
	}
	if size := len(c.bytes()); size > len(text) {
		t.Errorf("the archive has %d bytes", size)
	}
}

func TestAFileOfSeveralPiecesCanBeMovedAndCopied(t *testing.T) {
	t.Parallel()
	large := noise(1, segmentSize+10)
	c := newChanging(t, file("a", large))
	c.update(".")
	must(t, os.Rename(c.path("a"), c.path("b")))
	plant(t, c.root, file("c", large), hardlink("d", "c"))
	c.opts.Delete = true
	c.wantCounts(c.update("."), 3, 0, 1)
	c.want(file("b", large), file("c", large), hardlink("d", "c"))
}

func TestDataThatIsPackedAgainKeepsAboutItsLevel(t *testing.T) {
	t.Parallel()
	text, err := os.ReadFile("../spec/container.md")
	must(t, err)
	c := newChanging(t)
	c.setBytes(build(t, &archive.WriterOptions{Level: 9}, file("text", string(text)), file("x", "x")))
	before := entriesByName(t, c.bytes())["text"].Packed
	c.remove("x")
	if after := entriesByName(t, c.bytes())["text"].Packed; after > before+before/40 {
		t.Errorf("the text has grown from %d bytes to %d", before, after)
	}
}

// withCRC returns text and four more bytes, such that the whole has a fixed CRC.
func withCRC(text string) string {
	sum := crc32.ChecksumIEEE([]byte(text))
	return text + string([]byte{byte(sum), byte(sum >> 8), byte(sum >> 16), byte(sum >> 24)})
}

func TestUpdateFindsChangesThatKeepSizeTimeAndCRC(t *testing.T) {
	t.Parallel()
	old, now := time.Unix(1e9, 0), time.Now()
	for name, test := range map[string]struct {
		time  time.Time
		set   func(*archive.UpdateOptions)
		found int64
	}{
		"by its change time": {old, func(*archive.UpdateOptions) {}, 1},
		"with Checksum":      {old, func(o *archive.UpdateOptions) { o.Checksum = true }, 1},
		"with ModTime":       {old, func(o *archive.UpdateOptions) { o.ModTime = &old }, 1},
		"with MaxModTime":    {old, func(o *archive.UpdateOptions) { o.MaxModTime = new(time.Unix(5, 0)) }, 1},
		"in the pack's tick": {now.Add(time.Hour), func(*archive.UpdateOptions) {}, 1},
	} {
		t.Run(name, func(t *testing.T) {
			c := newChanging(t)
			test.set(&c.opts)
			write := func(name, text string) {
				plant(t, c.root, file(name, withCRC(text)))
				must(t, os.Chtimes(c.path(name), time.Time{}, test.time))
			}
			write("f", "one")
			write("same", "six")
			c.update(".")
			write("f", "two")
			write("g", "ten")
			c.wantCounts(c.update("."), 1, test.found, 0)
			c.want(file("f", withCRC([]string{"one", "two"}[test.found])), file("g", withCRC("ten")), file("same", withCRC("six")))
		})
	}
}

func TestUpdateOfSomeNamesLeavesTheOthersAsTheyWere(t *testing.T) {
	t.Parallel()
	c := newChanging(t, file("a", "old"), hardlink("b", "a"), hardlink("c", "a"), dir("d"), file("d/x", "x"), file("f", "f"))
	c.update(".")
	c.wantCounts(c.update("b", "c"), 0, 0, 0)

	must(t, os.RemoveAll(c.path("d")))
	must(t, os.Remove(c.path("f")))
	plant(t, c.root, file("a", "newer"), file("d", "now a file"), dir("f"), file("f/y", "y"))
	c.wantCounts(c.update("a", "d", "f/y"), 1, 2, 2)
	c.want(file("a", "newer"), file("b", "old"), file("c", "old"), file("d", "now a file"), dir("f"), file("f/y", "y"))
}

func TestAHardLinkOutsideThePathsKeepsItsTime(t *testing.T) {
	t.Parallel()
	c := newChanging(t, file("a", "same"), hardlink("b", "a"), hardlink("c", "a"))
	c.update(".")
	stored, touched := entriesByName(t, c.bytes())["b"].ModTime, time.Unix(1e9, 0)
	must(t, os.Chtimes(c.path("a"), touched, touched))
	c.wantCounts(c.update("a"), 0, 1, 0)

	out := t.TempDir()
	_, err := archive.Extract(ctx, asFile(c.bytes()), out, nil)
	must(t, err)
	for name, want := range map[string]time.Time{"a": touched, "b": stored, "c": stored} {
		info, err := os.Stat(filepath.Join(out, name))
		must(t, err)
		if !info.ModTime().Equal(want) {
			t.Errorf("%s has the time %v, want %v", name, info.ModTime(), want)
		}
	}
}

func TestDeleteSparesWhatIsExcludedOrNotWalked(t *testing.T) {
	t.Parallel()
	kept := []item{dir("d"), file("d/here.log", "1"), file("d/gone.log", "2"), dir("d/sub"), file("d/sub/x", "3"), file("other", "4")}
	c := newChanging(t, append(kept, file("d/gone", "5"))...)
	c.update(".")
	for _, name := range []string{"d/gone", "d/gone.log", "other"} {
		must(t, os.Remove(c.path(name)))
	}
	c.opts.Delete, c.opts.NoRecursion, c.opts.Exclude = true, true, []string{"*.log"}
	c.update("d")
	c.want(kept...)

	_, err := archive.Update(ctx, c.name, []string{"other"}, &c.opts)
	wantError(t, err, fs.ErrNotExist)
	c.want(kept...)
}

func TestAnArchiveInsideItsTreeComesToRest(t *testing.T) {
	t.Parallel()
	c := newChanging(t, dir("d"), file("d/f", "f"))
	c.name = c.path("d/a.hfr")
	c.update("d")
	must(t, os.Chtimes(c.path("d"), time.Time{}, time.Unix(1e9, 0)))
	c.wantCounts(c.update("d"), 0, 0, 0)
	c.want(dir("d"), file("d/f", "f"))
}

func TestManySmallUpdatesLeaveFewSegments(t *testing.T) {
	t.Parallel()
	c := newChanging(t, file("large", noise(1, 3<<20)))
	c.update(".")
	for i := range 40 {
		plant(t, c.root, file(fmt.Sprint("n", i), prose(uint64(i), 20_000)))
		c.update(fmt.Sprint("n", i))
	}
	if segments := segmentsOf(t, c.bytes()); len(segments) > 3 || segments[0].Size != 3<<20 {
		t.Errorf("the segments are %+v", segments)
	}
}

func TestUpdatesAtOnceLoseNothing(t *testing.T) {
	t.Parallel()
	var items []item
	for i := range 12 {
		items = append(items, file(fmt.Sprint(i), prose(uint64(i), 5000)))
	}
	c := newChanging(t, items...)
	var running sync.WaitGroup
	for _, it := range items { // and the archive is missing at first
		running.Go(func() {
			if _, err := archive.Update(ctx, c.name, []string{it.name}, &c.opts); err != nil {
				t.Error(err)
			}
		})
	}
	running.Wait()
	c.want(items...)
}

func TestUpdateYieldsToAWriterThatTakesNoLock(t *testing.T) {
	t.Parallel()
	c := newChanging(t, file("a", "a"), file("b", "b"))
	c.update("a")
	c.opts.Changed = func(string, archive.Action) {
		_, err := archive.PackFile(ctx, c.name, nil, &archive.PackOptions{FileOptions: archive.FileOptions{Force: true}})
		must(t, err)
	}
	if _, err := archive.Update(ctx, c.name, []string{"b"}, &c.opts); err == nil || !strings.Contains(err.Error(), "meanwhile") {
		t.Errorf("got the error %v", err)
	}
	c.want()
}

func TestAFileThatVanishesDuringAnUpdateCostsNoEntry(t *testing.T) {
	t.Parallel()
	c := newChanging(t, file("a", "a"))
	c.update(".")
	c.opts.Changed = func(name string, _ archive.Action) {
		if name != "stays" {
			must(t, os.Remove(c.path(name)))
		}
	}
	plant(t, c.root, file("new", "new"), file("stays", "stays"))
	c.wantCounts(c.update("."), 1, 0, 0)
	plant(t, c.root, file("a", "changed"))
	if _, err := archive.Update(ctx, c.name, []string{"."}, &c.opts); err == nil {
		t.Error("the update has succeeded")
	}
	c.want(file("a", "a"), file("stays", "stays"))
}

func TestAnyChangedByteOrCutIsRefused(t *testing.T) {
	t.Parallel()
	c := newChanging(t, file("new", "new"))
	var whole bytes.Buffer
	_, err := archive.Merge(ctx, &whole, parts(build(t, nil, file("a", "first")), build(t, nil, file("b", "second"))), nil)
	must(t, err)
	jobs := []func() error{
		func() error { _, err := archive.Update(ctx, c.name, []string{"new"}, &c.opts); return err },
		func() error { _, err := archive.Remove(ctx, c.name, []string{"a"}, nil); return err },
		func() error {
			_, err := archive.MergeFile(ctx, c.name+"2", []archive.Part{{Name: c.name}}, nil)
			return err
		},
	}
	for i := range whole.Len() {
		flipped := bytes.Clone(whole.Bytes())
		flipped[i] ^= 4
		for k, damaged := range [][]byte{flipped, whole.Bytes()[:i]}[:1+i%2] {
			c.setBytes(damaged)
			err := jobs[(i+k)%len(jobs)]()
			if !errors.Is(err, archive.ErrDamaged) && !errors.Is(err, archive.ErrTruncated) && !errors.Is(err, archive.ErrNotArchive) {
				t.Fatalf("damage %d at %d gives the error %v", k, i, err)
			}
			wantContents(t, onDisk(t, filepath.Dir(c.name)), contentsOf(file("a.hfr", string(damaged))))
		}
	}
}

func TestAFailingDiskLeavesTheArchiveAsItWas(t *testing.T) {
	c := newChanging(t, file("a", prose(1, 9000)), file("b", "b"))
	c.update(".")
	before := c.bytes()
	plant(t, c.root, file("b", "changed"))
	c.opts.NoSync = false
	defer disk.Fault.Store(nil)
	for _, failing := range []string{"read", "write", "sync", "rename"} {
		for good := int64(0); ; good++ {
			var calls atomic.Int64
			disk.Fault.Store(new(func(op string) error {
				if op == failing && calls.Add(1) > good {
					return syscall.ENOSPC
				}
				return nil
			}))
			c.setBytes(before)
			_, err := archive.Update(ctx, c.name, []string{"."}, &c.opts)
			disk.Fault.Store(nil)
			if err == nil && good > 0 {
				c.want(file("a", prose(1, 9000)), file("b", "changed"))
				break
			}
			wantError(t, err, syscall.ENOSPC)
			wantContents(t, onDisk(t, filepath.Dir(c.name)), contentsOf(file("a.hfr", string(before))))
		}
	}
}

func parts(archives ...[]byte) (parts []archive.Part) {
	for i, b := range archives {
		parts = append(parts, archive.Part{Name: fmt.Sprint("part", i), Source: []func([]byte) *archive.Source{asFile, asPipe}[i%2](b)})
	}
	return parts
}

func TestMergeCopiesPayloadsOfAnyMethod(t *testing.T) {
	t.Parallel()
	var all []item
	var archives [][]byte
	for i, method := range methods {
		name, text := fmt.Sprint("d/", method), prose(uint64(i), 50_000)
		items := []item{dir("d"), file(name, text), file(name+" copy", text), hardlink(name+" link", name)}
		all, archives = append(all, items...), append(archives, build(t, &archive.WriterOptions{Method: &method, Level: 1, Dedup: i == 2}, items...))
	}
	var merged bytes.Buffer
	_, err := archive.Merge(ctx, &merged, parts(append(archives, build(t, nil))...), nil)
	must(t, err)
	wantArchive(t, merged.Bytes(), all...)
	for _, b := range archives {
		s := segmentsOf(t, b)[0]
		if !bytes.Contains(merged.Bytes(), b[s.Offset+s.Length-s.Packed:][:s.Packed]) {
			t.Errorf("the payload of method %v has been packed again", s.Method)
		}
	}
}

func TestMergeCopiesALargeSegmentThatIsFullOfRecords(t *testing.T) {
	t.Parallel()
	items := []item{file("a", prose(1, 20_000))}
	for i := range 1100 { // with such names they weigh more than a segment takes
		items = append(items, dir(fmt.Sprintf("d%04000d", i)))
	}
	b := build(t, &archive.WriterOptions{Level: 7, Threads: 1, NoVerify: true}, items...)
	var merged bytes.Buffer
	_, err := archive.Merge(ctx, &merged, parts(b), nil)
	must(t, err)
	if len(segmentsOf(t, b)) != 2 || !slices.Equal(segmentsOf(t, merged.Bytes()), segmentsOf(t, b)) {
		t.Errorf("the segments %v have become %v", segmentsOf(t, b), segmentsOf(t, merged.Bytes()))
	}
}

func TestMergeRefusesANameTwiceUnlessTheLastWins(t *testing.T) {
	t.Parallel()
	loser := noise(1, 500)
	for name, test := range map[string]struct {
		parts [][]item
		want  []item
	}{
		"two files": {
			[][]item{{file("a", loser), file("b", "b")}, {file("a", "2")}, {file("a", "3")}},
			[]item{file("a", "3"), file("b", "b")}},
		"a linked file": {
			[][]item{{file("a", "1"), hardlink("b", "a")}, {file("a", "2")}},
			[]item{file("a", "2"), file("b", "1")}},
		"a file after directories": {
			[][]item{{dir("a"), file("a/x", loser)}, {dir("a"), file("a/y/z", "z")}, {file("a", "3")}},
			[]item{file("a", "3")}},
		"a file between directories": {
			[][]item{{dir("a"), file("a/x", loser)}, {symlink("a", "b")}, {dir("a"), file("a/y", "y")}},
			[]item{dir("a"), file("a/y", "y")}},
		"an implied directory after a file": {
			[][]item{{file("a", loser)}, {file("a/b/c", "c")}},
			[]item{dir("a"), dir("a/b"), file("a/b/c", "c")}},
	} {
		t.Run(name, func(t *testing.T) {
			var archives [][]byte
			for _, items := range test.parts {
				archives = append(archives, build(t, nil, items...))
			}
			var merged bytes.Buffer
			_, err := archive.Merge(ctx, &merged, parts(archives...), nil)
			wantError(t, err, archive.ErrConflict)
			_, err = archive.Merge(ctx, &merged, parts(archives...), &archive.MergeOptions{LastWins: true})
			must(t, err)
			wantArchive(t, merged.Bytes(), test.want...)
			if bytes.Contains(merged.Bytes(), []byte(loser[:32])) {
				t.Error("the loser's data is still there")
			}
		})
	}
}
