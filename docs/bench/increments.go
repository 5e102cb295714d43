package main

import (
	"fmt"
	"os"
	"path/filepath"
)

// A versioner keeps versions of the directory "tree" under "kept". Its command finds
// the number of this version as $N, and that of the one before as $P, which is empty at first.
type versioner struct{ name, command string }

var versioners = []versioner{
	{"huffar", `$H pack --no-sync ${P:+--base kept/$P.hfr} -o kept/$N.hfr tree`},
	{"restic", `export RESTIC_PASSWORD=bench RESTIC_REPOSITORY=kept; [ -n "$P" ] || restic --no-cache init; restic --no-cache backup tree`},
	{"borg", `export BORG_BASE_DIR=$PWD/borg; [ -n "$P" ] || borg init -e none kept; borg create -C zstd kept::$N tree; borg compact kept`},
	{"zpaq", `zpaq add kept/all.zpaq tree`},
	{"`zstd --patch-from`", `tar --sort=name -cf $N.tar tree; zstd -q --long=31 ${P:+--patch-from $P.tar} -o kept/$N.zst $N.tar; rm -f $P.tar`},
}

func (b *bench) incrementsPart() error {
	if len(b.series) == 0 {
		return nil
	}
	heading("Increments", "The mean of what a version adds, each against the one before. Only the files that differ are rewritten between versions. "+
		"Each program has its default settings, and borg has zstd. The patches of zstd are between tars, and can't be browsed.")
	columns := []string{"Series"}
	for _, v := range versioners {
		columns = append(columns, v.name)
	}
	tableHead(1, columns...)
	for _, s := range b.series {
		versions, err := filepath.Glob(filepath.Join(s.path, "*"))
		if err != nil || len(versions) < 2 {
			return fmt.Errorf("%s needs a directory for each of two or more versions", s.path)
		}
		row := []string{s.name}
		for _, v := range versioners {
			added, err := b.meanAdded(v, versions)
			if err != nil {
				return err
			}
			row = append(row, fmt.Sprintf("%.1f kB", added/1e3))
		}
		tableRow(row...)
	}
	return nil
}

func (b *bench) meanAdded(v versioner, versions []string) (float64, error) {
	if _, err := b.shell("rm -rf tree kept borg *.tar; mkdir tree kept"); err != nil {
		return 0, err
	}
	var first, size int64
	previous := ""
	for i, version := range versions {
		absolute, err := filepath.Abs(version)
		if err == nil {
			err = b.do("rsync", "-rlc", "--delete", absolute+string(os.PathSeparator), "tree")
		}
		if err == nil {
			// zpaq sees times only to the second.
			_, err = b.shell(fmt.Sprintf("N=%d P=%s; %s; sleep 1", i, previous, v.command))
		}
		size = 0
		if err == nil {
			err = eachFile(b.path("kept"), func(_ string, length int64) error {
				size += length
				return nil
			})
		}
		if err != nil {
			return 0, err
		}
		if i == 0 {
			first = size
		}
		previous = fmt.Sprint(i)
	}
	return float64(size-first) / float64(len(versions)-1), nil
}
