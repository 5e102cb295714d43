//go:build unix

package archive_test

import (
	"bytes"
	"flag"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/codec"
)

var editSeeds = flag.Int("edit-seeds", 4, "how many trees TestRandomEdits takes")

// editor makes random edits to a tree. It has few names, so that they meet again.
type editor struct {
	*changing
	*rand.Rand
	clock  time.Time
	blocks []string // that large files are made of, so that they share pieces
}

func (e *editor) anyName() string {
	name := e.root
	for range 1 + e.IntN(3) {
		name = filepath.Join(name, string(rune('a'+e.IntN(4))))
	}
	return name
}

// existing returns a file that passes the test, or "".
func (e *editor) existing(test func(fs.FileMode) bool) string {
	var paths []string
	must(e, filepath.WalkDir(e.root, func(path string, d fs.DirEntry, err error) error {
		if err == nil && path != e.root && test(d.Type()) {
			paths = append(paths, path)
		}
		return err
	}))
	if len(paths) == 0 {
		return ""
	}
	return paths[e.IntN(len(paths))]
}

// freeName clears a name and makes its directory, whatever was there. It spares keep, or returns "".
func (e *editor) freeName(keep string) string {
	path := e.anyName()
	if keep != "" && (strings.HasPrefix(keep+"/", path+"/") || strings.HasPrefix(path, keep+"/")) {
		return ""
	}
	dir := e.root
	for _, part := range strings.Split(filepath.Dir(path)[len(e.root):], "/")[1:] {
		dir = filepath.Join(dir, part)
		if info, err := os.Lstat(dir); err != nil || !info.IsDir() {
			must(e, os.RemoveAll(dir))
			must(e, os.Mkdir(dir, 0o755))
		}
	}
	must(e, os.RemoveAll(path))
	return path
}

func (e *editor) write(path string) {
	f, err := os.Create(path)
	must(e, err)
	switch e.IntN(12) {
	case 0: // sparse
		_, err = f.WriteAt([]byte(prose(e.Uint64(), 100)), int64(e.IntN(3))*segmentSize)
		must(e, f.Truncate(2*segmentSize+int64(e.IntN(2))*100_000))
	case 1: // large
		_, err = f.WriteString(e.blocks[e.IntN(len(e.blocks))][:segmentSize-e.IntN(2)*1_000_000] + e.blocks[0][e.IntN(2)*300_000:][:900_000])
	case 2: // empty
	default:
		_, err = f.WriteString(prose(e.Uint64N(6), 1000*(1+e.IntN(3))))
	}
	must(e, err)
	must(e, f.Close())
	e.touch(path)
}

func (e *editor) touch(path string) {
	e.clock = e.clock.Add(time.Second)
	must(e, os.Chtimes(path, time.Time{}, e.clock))
}

func (e *editor) edit() {
	regular, anything := e.existing(fs.FileMode.IsRegular), e.existing(func(fs.FileMode) bool { return true })
	toFreeName := func(from string, do func(from, to string) error) {
		if to := e.freeName(from); to != "" {
			must(e, do(from, to))
		}
	}
	switch kind := e.IntN(13); {
	case kind < 3 || regular == "":
		e.write(e.freeName(""))
	case kind == 3:
		e.write(regular)
	case kind == 4:
		e.touch(regular)
	case kind == 5:
		must(e, os.Chmod(regular, 0o600|fs.FileMode(e.IntN(0o100))))
	case kind == 6:
		must(e, os.RemoveAll(anything))
	case kind == 7:
		toFreeName(anything, os.Rename)
	case kind <= 9:
		toFreeName(regular, os.Link)
	case kind == 10:
		toFreeName(regular, func(from, to string) error {
			content, err := os.ReadFile(from)
			must(e, err)
			defer e.touch(to)
			return os.WriteFile(to, content, 0o644)
		})
	case kind == 11:
		must(e, os.Symlink(fmt.Sprint(e.IntN(3)), e.freeName("")))
	default:
		must(e, os.Mkdir(e.freeName(""), 0o750))
	}
}

func (e *editor) wantAsFreshPack() {
	var fresh bytes.Buffer
	_, err := archive.Pack(ctx, &fresh, []string{"."}, &e.opts.PackOptions)
	must(e, err)
	b := e.bytes()
	got, want := entriesByName(e, b), entriesByName(e, fresh.Bytes())
	for _, name := range slices.Concat(slices.Sorted(maps.Keys(want)), slices.Sorted(maps.Keys(got))) {
		g, w := got[name], want[name]
		if !reflect.DeepEqual(g.Header, w.Header) || g.Size != w.Size || g.CRC32 != w.CRC32 {
			e.Fatalf("%s is %+v, but in a fresh pack %+v", name, g, w)
		}
	}
	_, err = archive.Verify(ctx, asFile(b), nil)
	must(e, err)
}

func TestRandomEditsAndUpdatesEqualAFreshPack(t *testing.T) {
	t.Parallel()
	blocks := []string{prose(1, segmentSize), noise(2, segmentSize)}
	for seed := range uint64(*editSeeds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			e := &editor{changing: newChanging(t), Rand: rand.New(rand.NewPCG(seed, 0)), clock: time.Unix(1e9, 0), blocks: blocks}
			e.opts.Delete, e.opts.Dedup, e.opts.Level = true, seed%2 == 1, 1
			for round := range 20 {
				for range 1 + e.IntN(5) {
					e.edit()
				}
				e.opts.Method = new([]codec.Method{codec.LZ, codec.LZ, codec.Store}[e.IntN(3)])
				// A part of the tree first, or a removal, leaves links and copies in states that no pack gives.
				name := strings.TrimPrefix(e.existing(func(fs.FileMode) bool { return true }), e.root+"/")
				switch {
				case name == "" || round == 0:
				case round%4 == 1:
					e.update(name)
				case round%4 == 2 && entriesByName(t, e.bytes())[name].Name != "":
					e.remove(name)
				}
				e.update(".")
				e.wantAsFreshPack()
				e.wantCounts(e.update("."), 0, 0, 0)
			}
		})
	}
}
