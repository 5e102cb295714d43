package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
)

const (
	randomBytes  = 500_000_000
	manyFiles    = 1_000_000
	filesPerDir  = 1000
	smallFile    = 200 // bytes
	memoryBase   = 160e6
	memoryPerOne = 300  // bytes for each entry
	lookupLimit  = 0.02 // seconds
)

var jobNames = [jobCount]string{pack: "pack", extract: "extract", verify: "verify", list: "list", cat: "cat"}

func (b *bench) scalePart() error {
	if err := b.buildHuffar(); err != nil {
		return err
	}
	text, err := concatenate(b.trees[0].path)
	if err != nil {
		return err
	}
	heading("Scale", fmt.Sprintf("Two threads, medians of %d runs. The large inputs are made from the %s's bytes, altered so that no part repeats another. "+
		"Memory is the peak resident size; its limit is 160 MB, plus 300 bytes an entry for `lz`.", b.rounds(), b.trees[0].name))
	targetsHead("huffar", "Against")
	if err := b.randomData(); err != nil {
		return err
	}
	for _, t := range b.trees {
		in, err := b.stage(t)
		if err == nil {
			err = b.memory(in.name, true)
		}
		if err != nil {
			return err
		}
	}
	if err := b.tenTimesTheData(text[:max(len(text)/b.shrink, 1)]); err != nil {
		return err
	}
	return b.tenTimesTheFiles(text)
}

// appendInput adds to the one file of the input.
func (b *bench) appendInput(write func(io.Writer) error) error {
	if err := os.MkdirAll(b.path(inputName), 0o755); err != nil {
		return err
	}
	f, err := os.OpenFile(filepath.Join(b.path(inputName), "data"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o644)
	if err != nil {
		return err
	}
	return errors.Join(write(f), f.Close())
}

func (b *bench) randomData() error {
	size := int64(randomBytes / b.shrink)
	err := b.appendInput(func(w io.Writer) error {
		_, err := io.CopyN(w, rand.NewChaCha8([32]byte{}), size)
		return err
	})
	if err != nil {
		return err
	}
	ours, peer := b.ours(), tarZstd("-3")
	results, err := b.contest([]*tool{ours, peer}, b.rounds(), "", pack)
	if err != nil {
		return err
	}
	b.tally.compare("Archive size, against the input", "random data", results[ours].size, float64(size), megabytes, below(1.001))
	b.tally.compare("`pack`, against tar + zstd", "random data", results[ours].seconds[pack], results[peer].seconds[pack], duration, atMost(1))
	if err := b.remove(peer.archive); err != nil {
		return err
	}
	return b.memory("random data", true)
}

// growth times the input after a tenth of its parts are added, and after all.
func (b *bench) growth(label string, addTenth func(i int) error) error {
	ours := b.ours()
	var sizes []*result
	for i := range 10 {
		if err := cmp.Or(b.ctx.Err(), addTenth(i)); err != nil {
			return err
		}
		if i == 0 || i == 9 {
			results, err := b.contest([]*tool{ours}, b.rounds(), "", pack, extract, verify)
			if err != nil {
				return err
			}
			sizes = append(sizes, results[ours])
		}
	}
	for _, j := range []job{pack, extract, verify} {
		b.tally.compare("`"+jobNames[j]+"`, against a tenth", label, sizes[1].seconds[j], sizes[0].seconds[j], duration, atMost(12))
	}
	return nil
}

func (b *bench) tenTimesTheData(text []byte) error {
	label := fmt.Sprintf("one file of %.0f MB", float64(len(text))*10/1e6)
	altered := make([]byte, len(text))
	err := b.growth(label, func(tenth int) error {
		for i, c := range text {
			altered[i] = c + byte(tenth)
		}
		return b.appendInput(func(w io.Writer) error {
			_, err := w.Write(altered)
			return err
		})
	})
	if err != nil {
		return err
	}
	return b.memory(label, true)
}

func (b *bench) tenTimesTheFiles(text []byte) error {
	perTenth := max(manyFiles/b.shrink/10, 1)
	label := fmt.Sprintf("%d files", perTenth*10)
	nameOf := func(i int) string { return fmt.Sprintf("%s/dir%04d/file%07d.txt", inputName, i/filesPerDir, i) }
	err := b.growth(label, func(tenth int) error {
		for i := tenth * perTenth; i < (tenth+1)*perTenth; i++ {
			path := b.path(nameOf(i))
			if i%filesPerDir == 0 {
				if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
					return err
				}
			}
			rest := text[i*smallFile%len(text):]
			if err := os.WriteFile(path, fmt.Appendf(nil, "%d\n%s", i, rest[:min(len(rest), smallFile)]), 0o644); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	ours := b.ours()
	results, err := b.contest([]*tool{ours}, 3*b.runs, nameOf(perTenth*7), cat)
	if err != nil {
		return err
	}
	b.tally.compare("`cat` of one name, against the limit", label, results[ours].seconds[cat], lookupLimit, duration, below(1))
	return b.memory(label, false)
}

// memory prints the highest peak among the commands, and discards the input.
func (b *bench) memory(label string, huffmanToo bool) error {
	entries := 0
	err := filepath.WalkDir(b.path(inputName), func(_ string, _ fs.DirEntry, err error) error {
		entries++
		return err
	})
	if err != nil {
		return err
	}
	tools, limits := []*tool{b.ours()}, []float64{memoryBase + memoryPerOne*float64(entries), memoryBase}
	if huffmanToo {
		tools = append(tools, b.ours("-m", "huffman"))
	}
	for i, t := range tools {
		var highest float64
		var hungriest job
		for _, j := range []job{pack, extract, verify, list} {
			if err := b.prepare(t, j); err != nil {
				return err
			}
			peak, err := b.peakMemory(t.commands[j]...)
			if err != nil {
				return err
			}
			if peak > highest {
				highest, hungriest = peak, j
			}
		}
		measure := fmt.Sprintf("Memory of `%s` (most in `%s`), against the limit", t.name, jobNames[hungriest])
		b.tally.compare(measure, label, highest, limits[i], megabytes, atMost(1))
	}
	return b.discard(tools...)
}
