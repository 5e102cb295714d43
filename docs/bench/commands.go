package main

import (
	"cmp"
	"fmt"
	"math"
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
	in.files = len(files)
	if err != nil || in.files == 0 {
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
	heading("Beside other archivers", fmt.Sprintf("Two threads, in `%s`, medians of %d alternating runs; the slow tools pack once. tar has `--sort=name`, and "+
		"mksquashfs zstd 3 and blocks of 1 MiB. What each tool extracts is compared with the original.", filepath.Dir(b.scratch), b.runs))
	for i, t := range b.trees {
		if err := b.commandsOn(t, i == 0); err != nil {
			return err
		}
	}
	return nil
}

func (b *bench) commandsOn(t tree, allLevels bool) error {
	in, err := b.stage(t)
	if err != nil {
		return err
	}
	slow := func(t *tool) *tool { return t.capped(1, 3) }
	level := func(l string) *tool { return b.ours("-l", l) }
	ours := []*tool{b.ours(), level("7"), slow(level("9")), slow(b.ours("-m", "dense"))}
	zstd, seven := []*tool{tarZstd("-3"), slow(tarZstd("-19"))}, []*tool{sevenZip("5").capped(1, 1)}
	long := []*tool{slow(tarZstdLong("-9"))}
	if allLevels {
		long = []*tool{tarZstdLong("-1"), tarZstdLong("-3"), slow(tarZstdLong("-6")), long[0], slow(tarZstdLong("-15")), slow(tarZstdLong("-19"))}
		ours = slices.Concat([]*tool{level("1"), level("2"), ours[0], level("4"), level("5"), level("6"), ours[1], slow(level("8"))}, ours[2:])
		zstd = []*tool{tarZstd("-1"), zstd[0], slow(tarZstd("-6")), slow(tarZstd("-9")), slow(tarZstd("-15")), zstd[1]}
		seven = []*tool{sevenZip("1").capped(1, 1), seven[0]}
	}
	tools := slices.Concat(ours, []*tool{b.ours("--no-solid")}, zstd, long, seven, []*tool{slow(zipTool()), tarWith("gzip").capped(1, 1), squashfs().capped(3, 3)})
	results, err := b.contest(tools, b.runs, in.entry, pack, extract, verify, list, cat)
	if err != nil {
		return err
	}

	fmt.Printf("\n### The %v\n", in)
	printResults(tools, results)
	if allLevels && b.chart != "" {
		all := []series{{"huffar", ourColour, ours}, {"tar + zstd", "#c2570c", zstd}, {"tar + zstd --long=27", "#8250df", long}, {"7z", noteColour, seven}}
		if err := os.WriteFile(b.chart, drawLevels(in, all, results), 0o644); err != nil {
			return err
		}
	}
	return b.discard(tools...)
}

func printResults(tools []*tool, results map[*tool]*result) {
	tableHead(1, "Archiver", "Size", "Pack", "Extract", "Verify", "List", "One file")
	for _, t := range tools {
		r := results[t]
		cells := []string{t.name, megabytes(r.size)}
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
	heading("Other kinds of data", "The same commands, run once. In brackets are the ratios to the peer's figure: of the default level to tar + zstd -3, and of the others to 7z.")
	tableHead(1, "Input", "huffar", "`-l 9`", "`-m dense`", "Its time to pack", "To extract")
	standard, zstd, best, dense, seven := b.ours(), tarZstd("-3"), b.ours("-l", "9"), b.ours("-m", "dense"), sevenZip("5")
	tools := []*tool{standard, zstd, best, dense, seven}
	var logSum float64
	for _, t := range b.further {
		in, err := b.stage(t)
		if err != nil {
			return err
		}
		r, err := b.contest(tools, 1, "", pack, extract)
		if err != nil {
			return err
		}
		tableRow(in.String(), withRatio(r[standard].size, r[zstd].size, megabytes), withRatio(r[best].size, r[seven].size, megabytes), withRatio(r[dense].size, r[seven].size, megabytes),
			withRatio(r[dense].seconds[pack], r[seven].seconds[pack], duration), withRatio(r[dense].seconds[extract], r[seven].seconds[extract], duration))
		logSum += math.Log(r[dense].size / r[seven].size)
		if err := b.discard(tools...); err != nil {
			return err
		}
	}
	fmt.Printf("\nThe geometric mean of these sizes of `dense` is %.3f of 7z's.\n", math.Exp(logSum/float64(len(b.further))))
	return nil
}
