//go:build unix

package archive_test

import (
	"bytes"
	"cmp"
	"flag"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	"filippo.io/age"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/codec"
)

// versions is a tree that is edited at random, and the chain of its snapshots.
type versions struct {
	*testing.T
	random   *rand.Rand
	root     string
	archives string
	identity *age.X25519Identity // nil for a plain chain
	large    bool                // some files have several pieces
	want     []map[string]string // a description of each snapshot
}

func (v *versions) path(step int) string { return filepath.Join(v.archives, fmt.Sprint(step, ".hfr")) }

func (v *versions) open(step int) *archive.Source {
	src, err := archive.OpenSource(v.path(step))
	must(v.T, err)
	v.Cleanup(func() { src.Close() })
	if v.identity != nil {
		src.Unlock(v.identity)
	}
	return src
}

func (v *versions) writerOptions() (o archive.WriterOptions) {
	if v.identity != nil {
		o.Encrypt = &archive.Encryption{Recipients: []age.Recipient{v.identity.Recipient()}}
	}
	return o
}

func (v *versions) bytes(n int) []byte {
	b := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{byte(v.random.Uint32()), byte(v.random.Uint32())}).Read(b)
	return b
}

func (v *versions) name() string {
	name := v.root
	for range 1 + v.random.IntN(3) {
		name += "/" + string(rune('a'+v.random.IntN(3)))
	}
	return name
}

// free removes whatever keeps a file from being made under a name.
func (v *versions) free(name string) string {
	for dir := filepath.Dir(name); dir != v.root; dir = filepath.Dir(dir) {
		if info, err := os.Lstat(dir); err == nil && !info.IsDir() {
			must(v.T, os.Remove(dir))
		}
	}
	must(v.T, cmp.Or(os.RemoveAll(name), os.MkdirAll(filepath.Dir(name), 0o755)))
	return name
}

func (v *versions) edit() {
	var files []string
	must(v.T, filepath.WalkDir(v.root, func(path string, d fs.DirEntry, err error) error {
		if err == nil && d.Type().IsRegular() {
			files = append(files, path)
		}
		return err
	}))
	action := v.random.IntN(14)
	if len(files) == 0 || action < 3 {
		must(v.T, os.WriteFile(v.free(v.name()), v.bytes(v.random.IntN(3)*v.random.IntN(6000)), 0o644))
		return
	}
	file := files[v.random.IntN(len(files))]
	data, err := os.ReadFile(file)
	must(v.T, err)
	aside := v.root + ".aside"
	switch action {
	case 3:
		err = os.RemoveAll(v.free(v.name()))
	case 4:
		err = cmp.Or(os.Rename(file, aside), os.Rename(aside, v.free(v.name())))
	case 5:
		err = cmp.Or(os.Link(file, aside), os.Rename(aside, v.free(v.name())))
	case 6:
		err = os.WriteFile(v.free(v.name()), data, 0o600)
	case 7:
		err = os.Symlink("nowhere", v.free(v.name()))
	case 8:
		err = cmp.Or(os.Chmod(file, 0o600|fs.FileMode(v.random.IntN(8))), os.Chtimes(file, time.Time{}, time.Unix(1e9+v.random.Int64N(3), 0)))
	default:
		err = os.WriteFile(file, v.scramble(data), 0)
	}
	must(v.T, err)
}

// scramble moves, inserts and deletes a few ranges.
func (v *versions) scramble(data []byte) []byte {
	for range 3 {
		start := v.random.IntN(len(data) + 1)
		end := start + v.random.IntN((len(data)-start)/8+1)
		moved := slices.Clone(data[start:end])
		data = slices.Replace(data, start, end, v.bytes(v.random.IntN(40))...)
		if v.random.IntN(2) == 0 {
			data = slices.Insert(data, v.random.IntN(len(data)+1), moved...)
		}
	}
	return data
}

// describe returns the metadata, the content and the first hard link of each name below dir.
func (v *versions) describe(dir string) map[string]string {
	all, firstNames := map[string]string{}, map[uint64]string{}
	must(v.T, filepath.Walk(dir, func(path string, info fs.FileInfo, err error) error {
		if err != nil || path == dir {
			return err
		}
		name := path[len(dir)+1:]
		all[name] = fmt.Sprint(info.Mode(), info.ModTime().UnixNano())
		if info.Mode().IsRegular() {
			inode := info.Sys().(*syscall.Stat_t).Ino
			firstNames[inode] = cmp.Or(firstNames[inode], name)
			data, err := os.ReadFile(path)
			all[name] += fmt.Sprint(" ", firstNames[inode], " ", len(data), crc32.ChecksumIEEE(data))
			return err
		}
		return nil
	}))
	return all
}

// check compares a snapshot with its tree, by extraction and by the other ways of reading.
func (v *versions) check(step int) {
	v.Helper()
	out := v.TempDir()
	_, err := archive.Extract(v.Context(), v.open(step), out, nil)
	must(v.T, err)
	if got := v.describe(out); !maps.Equal(got, v.want[step]) {
		v.Fatalf("snapshot %d has\n%v, want\n%v", step, got, v.want[step])
	}
	_, err = archive.Verify(v.Context(), v.open(step), &archive.VerifyOptions{Against: out})
	must(v.T, err)
	r, err := v.open(step).Reader(v.Context())
	must(v.T, err)
	defer r.Close()
	for f, err := range archive.Files(v.Context(), v.open(step), nil) {
		must(v.T, err)
		if f.Type == archive.TypeFile || f.Type == archive.TypeHardlink {
			inOrder, err1 := io.ReadAll(f)
			atRandom, err2 := r.ReadFile(f.Name)
			extracted, err3 := os.ReadFile(filepath.Join(out, f.Name))
			if err := cmp.Or(err1, err2, err3); err != nil || !bytes.Equal(inOrder, extracted) || !bytes.Equal(atRandom, extracted) {
				v.Fatalf("%s of snapshot %d differs (error: %v)", f.Name, step, err)
			}
		}
	}
}

// rewrite replaces an archive by one with the same snapshot: a flat one, one against an earlier base, or a copy.
func (v *versions) rewrite(step int) {
	opts := archive.ConvertOptions{WriterOptions: v.writerOptions(), FileOptions: archive.FileOptions{Force: true, NoSync: true}}
	chain, err := archive.Chain(v.Context(), v.open(step), nil)
	must(v.T, err)
	switch choice := v.random.IntN(3); {
	case choice == 0 && step > 0:
		opts.Base = v.open(v.random.IntN(step))
	case choice == 1 && len(chain) > 1:
		opts.KeepBase = true
		opts.Parity = 1
	default:
		opts.Method = new([]codec.Method{codec.Store, codec.LZ, codec.Huffman}[v.random.IntN(3)])
		opts.Dedup = v.random.IntN(2) == 0
	}
	_, err = archive.ConvertFile(v.Context(), v.open(step), v.path(step), &opts)
	must(v.T, err)
	after, err := archive.Chain(v.Context(), v.open(step), nil)
	if err != nil || after[0].ID != chain[0].ID {
		v.Fatalf("snapshot %d has another ID after it is rewritten (error: %v)", step, err)
	}
}

func TestEverySnapshotOfARandomChainEqualsItsTree(t *testing.T) {
	t.Parallel()
	for seed := range uint64(*modelSeeds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			v := &versions{T: t, random: rand.New(rand.NewPCG(seed, 21)), root: filepath.Join(t.TempDir(), "tree"), archives: t.TempDir(), large: seed%8 == 0}
			must(t, os.Mkdir(v.root, 0o755))
			if seed%3 == 1 {
				v.identity, _ = age.GenerateX25519Identity()
			}
			steps, large := 8, slices.Concat(v.bytes(4<<20), make([]byte, 4<<20), v.bytes(100_000))
			if v.large {
				steps = 4
			}
			for step := range steps {
				for range v.random.IntN(4) * 3 {
					v.edit()
				}
				if v.large {
					must(t, os.WriteFile(v.root+"/large", large, 0o644))
					if step%2 == 0 {
						large = v.scramble(large)
					}
				}
				opts := archive.PackOptions{WriterOptions: v.writerOptions(), FileOptions: archive.FileOptions{NoSync: true}, Dir: v.root}
				if step > 0 {
					opts.Base = v.open(step - 1)
				}
				_, err := archive.PackFile(t.Context(), v.path(step), []string{"."}, &opts)
				must(t, err)
				v.want = append(v.want, v.describe(v.root))
				if v.random.IntN(3) == 0 {
					v.rewrite(v.random.IntN(step + 1))
					v.check(step)
				}
			}
			for step := range steps {
				v.check(step)
			}
		})
	}
}

var modelSeeds = flag.Int("chains", 8, "how many random chains of increments to test")
