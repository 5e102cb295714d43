//go:build linux || darwin

package archive_test

import (
	"bytes"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"
	"pgregory.net/rapid"

	"github.com/huffar/huffar/archive"
)

func init() {
	// Seeded and quick, unless the command line says otherwise.
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "60", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
}

func drawContent(t *rapid.T) string {
	size := rapid.IntRange(0, 3000).Draw(t, "size")
	if rapid.IntRange(0, 30).Draw(t, "large") == 17 {
		size = rapid.SampledFrom([]int{128 << 10, segmentSize, 2 * segmentSize}).Draw(t, "boundary") + rapid.IntRange(-1, 1).Draw(t, "off by")
	}
	seed := rapid.Uint64Range(0, 2).Draw(t, "seed")
	switch rapid.IntRange(0, 3).Draw(t, "sort") {
	case 0:
		return noise(seed, size)
	case 1:
		return strings.Repeat("\x00", size)
	case 2:
		return strings.Repeat("\x00", size-size/9) + prose(seed, size/9)
	}
	return prose(seed, min(size, 200_000))
}

func drawTree(t *rapid.T) (items []item) {
	parts := rapid.SampledFrom([]string{"a", "a.b", "a-", "ab", "b", " ", "-x", "a..b", "*", "new\nline", `back\slash`, "c:", "é", ".hidden"})
	dirs, files, taken := []string{""}, []item(nil), map[string]bool{}
	for range rapid.IntRange(0, 25).Draw(t, "entries") {
		name := path.Join(rapid.SampledFrom(dirs).Draw(t, "parent"), parts.Draw(t, "part"))
		if taken[name] {
			continue
		}
		taken[name] = true
		it := file(name, "")
		switch kind := rapid.IntRange(0, 7).Draw(t, "kind"); {
		case kind == 1 || kind == 2:
			it, dirs = dir(name), append(dirs, name)
		case kind == 3:
			it = symlink(name, rapid.SampledFrom([]string{"a", "../b", "/nowhere", "."}).Draw(t, "target"))
		case kind == 4 && files != nil:
			it = hardlink(name, files[rapid.IntRange(0, len(files)-1).Draw(t, "linked")].name)
		case kind == 5 && files != nil:
			it.text = files[rapid.IntRange(0, len(files)-1).Draw(t, "copied")].text
		default:
			it.text = drawContent(t)
			files = append(files, it)
		}
		items = append(items, it)
	}
	return items
}

// metadata describes all that a round trip must keep besides content.
func metadata(t failer, root string) contents {
	c, firstName := contents{}, map[uint64]string{}
	must(t, filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
		var st unix.Stat_t
		if err != nil || path == root {
			return err
		}
		must(t, unix.Lstat(path, &st))
		name := path[len(root):]
		if firstName[st.Ino] == "" {
			firstName[st.Ino] = name
		}
		c[name] = fmt.Sprintf("%o %v same as %s", st.Mode, st.Mtim, firstName[st.Ino])
		return nil
	}))
	return c
}

func TestRandomTreesComeBackWhole(t *testing.T) {
	scratch := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		root, err := os.MkdirTemp(scratch, "")
		must(t, err)
		defer os.RemoveAll(root)
		in, out := filepath.Join(root, "in"), filepath.Join(root, "out")
		items := drawTree(t)
		plant(t, root, dir("in"))
		plant(t, in, items...)
		for _, it := range slices.Backward(items) {
			if it.kind != archive.TypeSymlink {
				must(t, os.Chmod(filepath.Join(in, it.name), 0o700|fs.FileMode(rapid.IntRange(0, 0o77).Draw(t, "mode"))))
			}
			when := unix.NsecToTimespec(rapid.Int64Range(0, 2e9*int64(time.Second)).Draw(t, "time"))
			must(t, unix.UtimesNanoAt(unix.AT_FDCWD, filepath.Join(in, it.name), []unix.Timespec{when, when}, unix.AT_SYMLINK_NOFOLLOW))
		}

		opts := archive.PackOptions{Dir: in, Owner: rapid.Bool().Draw(t, "owner"), Xattrs: rapid.Bool().Draw(t, "xattrs")}
		opts.WriterOptions = archive.WriterOptions{
			Method: new(rapid.SampledFrom(methods).Draw(t, "method")), Level: rapid.IntRange(0, 9).Draw(t, "level"),
			NoSolid: rapid.Bool().Draw(t, "no solid"), Threads: 1,
		}
		var packed, again bytes.Buffer
		stats, err := archive.Pack(ctx, &packed, []string{"."}, &opts)
		must(t, err)
		if stats.Entries != int64(len(items)) || stats.Packed != int64(packed.Len()) {
			t.Fatalf("got %+v for %d entries in %d bytes", stats, len(items), packed.Len())
		}
		opts.Threads, opts.NoVerify = rapid.IntRange(2, 8).Draw(t, "threads"), true
		_, err = archive.Pack(ctx, &again, []string{"."}, &opts)
		if must(t, err); !bytes.Equal(packed.Bytes(), again.Bytes()) {
			t.Fatalf("%d threads give other bytes than one", opts.Threads)
		}

		open := sources[rapid.SampledFrom([]string{"file", "pipe"}).Draw(t, "source")]
		_, err = archive.Verify(ctx, open(packed.Bytes()), &archive.VerifyOptions{Against: in})
		must(t, err)
		extract := archive.ExtractOptions{Owner: opts.Owner, Xattrs: opts.Xattrs, Force: rapid.Bool().Draw(t, "force")}
		_, err = archive.Extract(ctx, open(packed.Bytes()), out, &extract)
		must(t, err)
		want := contentsOf(items...)
		wantContents(t, onDisk(t, out), want)
		wantContents(t, metadata(t, out), metadata(t, in))

		if len(items) > 0 {
			one := items[rapid.IntRange(0, len(items)-1).Draw(t, "one")]
			_, err = archive.Extract(ctx, open(packed.Bytes()), out+"1", &archive.ExtractOptions{ReadOptions: named(one.name)})
			must(t, err)
			for name := range want {
				if !strings.HasPrefix(name+"/", one.name+"/") && !strings.HasPrefix(one.name, name+"/") {
					delete(want, name)
				}
			}
			wantContents(t, onDisk(t, out+"1"), want)
		}
	})
}
