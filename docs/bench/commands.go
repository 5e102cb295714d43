package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
)

// An input is a tree once it has been copied to the scratch directory.
type input struct {
	name  string
	files int
	bytes float64
	entry string // the file to print
}

func (in input) String() string {
	return fmt.Sprintf("%s (%d files, %s)", in.name, in.files, megabytes(in.bytes))
}

func (b *bench) stage(t tree) (input, error) {
	in := input{name: t.name}
	source, err := filepath.Abs(t.path)
	if err == nil {
		err = b.do("cp", "-a", source+"/.", inputName)
	}
	if err == nil {
		err = b.do("chmod", "-R", "u+w", inputName)
	}
	if err != nil {
		return in, err
	}
	type file struct {
		path string
		size int64
	}
	var files []file
	err = eachFile(b.path(inputName), func(path string, size int64) error {
		files = append(files, file{path, size})
		in.bytes += float64(size)
		return nil
	})
	if in.files = len(files); err != nil || in.files == 0 {
		return in, cmp.Or(err, fmt.Errorf("%s holds no files", t.path))
	}
	// The first small file past the middle, or else the smallest of all.
	chosen := slices.MinFunc(files, func(a, b file) int { return cmp.Compare(a.size, b.size) })
	later := files[len(files)/2:]
	if i := slices.IndexFunc(later, func(f file) bool { return f.size > 1<<10 && f.size < 16<<10 }); i >= 0 {
		chosen = later[i]
	}
	in.entry, err = filepath.Rel(b.scratch, chosen.path)
	return in, err
}

func (b *bench) commandsPart() error {
	if err := b.buildHuffar(); err != nil {
		return err
	}
	heading("Whole commands", fmt.Sprintf("Two threads, in `%s`, medians of %d alternating runs; fewer for zip, gzip and the strongest levels. "+
		"The peer is `tar --sort=name -I 'zstd -3 -T2'` unless a row names another. mksquashfs uses zstd 3 and 1 MiB blocks. "+
		"What each tool extracts is compared with the original.", filepath.Dir(b.scratch), b.runs))
	for i, t := range b.trees {
		if err := b.commandsOn(t, i == 0 && b.chart != ""); err != nil {
			return err
		}
	}
	return nil
}

func (b *bench) commandsOn(t tree, draw bool) error {
	in, err := b.stage(t)
	if err != nil {
		return err
	}
	var (
		standard, zstd3 = b.ours(), tarZstd("-3")
		fastest, zstd1  = b.ours("-l", "1"), tarZstd("-1")
		apart, zip      = b.ours("--no-solid"), zipTool().capped(3, 3)
		best, zstd19    = b.ours("-l", "9").capped(1, 3), tarZstd("-19").capped(1, 3)
		gzip, squash    = tarWith("gzip").capped(1, 1), squashfs().capped(3, 3)
		seven           = sevenZip().capped(1, 1)
	)
	tools := []*tool{standard, zstd3, fastest, zstd1, apart, zip, b.ours("-m", "huffman").capped(3, 3), gzip, squash}
	charted := []*tool{standard, zstd3, squash, zip, gzip}
	if b.slow {
		tools, charted = append(tools, best, zstd19, seven), append(charted, seven)
	}
	results, err := b.contest(tools, b.runs, in.entry, pack, extract, verify, list, cat)
	if err != nil {
		return err
	}

	fmt.Printf("\n### The %v\n", in)
	targetsHead("huffar", "Peer")
	size := func(measure string, ours, peer *tool, bound float64) {
		b.tally.compare(measure, in.name, results[ours].size, results[peer].size, megabytes, atMost(bound))
	}
	took := func(measure string, ours, peer *tool, j job, bound float64) {
		b.tally.compare(measure, in.name, results[ours].seconds[j], results[peer].seconds[j], duration, atMost(bound))
	}
	size("Archive size", standard, zstd3, 1)
	took("`pack`", standard, zstd3, pack, 0.9)
	took("`extract`, everything", standard, zstd3, extract, 0.7)
	took("`verify`, against `zstd -t`", standard, zstd3, verify, 0.4)
	took("`list`", standard, zstd3, list, 0.15)
	took("`cat` of `"+in.entry[len(inputName)+1:]+"`", standard, zstd3, cat, 0.1)
	size("`-l 1` size, against `zstd -1`", fastest, zstd1, 1.03)
	took("`-l 1` time, against `zstd -1`", fastest, zstd1, pack, 0.8)
	if b.slow {
		size("`-l 9` size, against `zstd -19`", best, zstd19, 1.03)
		took("`-l 9` time, against `zstd -19`", best, zstd19, pack, 1)
	}
	size("`--no-solid` size, against `zip`", apart, zip, 1)
	took("`--no-solid` time, against `zip`", apart, zip, pack, 0.15)
	printResults(in, tools, results)

	if draw {
		if err := os.WriteFile(b.chart, drawChart(in, charted, results), 0o644); err != nil {
			return err
		}
	}
	return b.discard(tools...)
}

func printResults(in input, tools []*tool, results map[*tool]*result) {
	tableHead(1, "Archiver", "Size", "Share", "Pack", "Extract", "Verify", "List", "One file")
	for _, t := range tools {
		r := results[t]
		cells := []string{t.name, megabytes(r.size), fmt.Sprintf("%.1f%%", 100*r.size/in.bytes)}
		for j, seconds := range r.seconds {
			if t.commands[j] == nil {
				cells = append(cells, "none")
			} else {
				cells = append(cells, duration(seconds))
			}
		}
		tableRow(cells...)
	}
}

func (b *bench) sizesPart() error {
	if len(b.further) == 0 {
		return nil
	}
	if err := b.buildHuffar(); err != nil {
		return err
	}
	heading("Sizes on other trees", "The same commands, run once.")
	targetsHead("huffar", "Peer")
	pairs := []struct {
		ours, peer *tool
		bound      float64
	}{
		{b.ours(), tarZstd("-3"), 1},
		{b.ours("-l", "1"), tarZstd("-1"), 1.03},
		{b.ours("--no-solid"), zipTool(), 1},
		{b.ours("-l", "9"), tarZstd("-19"), 1.03},
	}
	if !b.slow {
		pairs = pairs[:len(pairs)-1]
	}
	var tools []*tool
	for _, p := range pairs {
		tools = append(tools, p.ours, p.peer)
	}
	for _, t := range b.further {
		in, err := b.stage(t)
		if err != nil {
			return err
		}
		results, err := b.contest(tools, 1, "", pack)
		if err != nil {
			return err
		}
		for _, p := range pairs {
			measure := fmt.Sprintf("`%s`, against `%s`", p.ours.name, p.peer.name)
			b.tally.compare(measure, in.String(), results[p.ours].size, results[p.peer].size, megabytes, atMost(p.bound))
		}
		if err := b.discard(tools...); err != nil {
			return err
		}
	}
	return nil
}
