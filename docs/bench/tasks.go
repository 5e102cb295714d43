package main

import (
	"errors"
	"fmt"
)

// A task is something other than packing and unpacking, as shell commands in the
// scratch directory. They find the program under test as $H, and the input in "tree".
type task struct {
	name, peerName string
	setUp          string // once
	ours, peer     attempt
	tearDown       string // after each attempt
}

// An attempt is a command to time, and one that clears the way for it.
type attempt struct{ before, timed string }

const (
	// zip sees only times, and to two seconds.
	touchOne = `f=$(head -1 share.ac); was=$(stat -c %Y "$f"); echo >>"$f"; touch -d "@$((was + 10))" "$f"`
	emptyOut = "rm -rf out; mkdir out"
	burst    = "dd if=/dev/zero bs=100k seek=50 count=8 conv=notrunc status=none of="
	ourMount = "$H mount -q --background a.hfr mnt"
	squashed = "squashfuse_ll a.sqfs mnt"
	unmount  = "fusermount3 -u mnt"
)

func onMount(name, command string) task {
	return task{name: "On a fresh mount: " + name, peerName: "`squashfuse_ll`", ours: attempt{ourMount, command}, peer: attempt{squashed, command}, tearDown: unmount}
}

func besidePlain(name, setUp, before, ours, plain string) task {
	return task{name: name, peerName: "without", setUp: setUp, ours: attempt{before, ours}, peer: attempt{before, plain}}
}

// Each task may use the files that those before it have made.
var tasks = []task{
	{
		name: "`extract` of a zip", peerName: "`unzip`", setUp: "zip -qry a.zip tree; $H pack -o a.hfr tree",
		ours: attempt{emptyOut, "$H extract a.zip -C out"}, peer: attempt{emptyOut, "unzip -q a.zip -d out"},
	},
	{
		name: "`extract` of a tar.gz", peerName: "`tar`", setUp: "tar -czf a.tar.gz tree",
		ours: attempt{emptyOut, "$H extract a.tar.gz -C out"}, peer: attempt{emptyOut, "tar -xzf a.tar.gz -C out"},
	},
	besidePlain("`pack --dedup`", "", "rm -f b.hfr", "$H pack --dedup -o b.hfr tree", "$H pack -o b.hfr tree"),
	besidePlain("`pack` to a public key", "age-keygen -o key; age-keygen -y key >key.pub", "rm -f b.hfr", "$H pack -R key.pub -o b.hfr tree", "$H pack -o b.hfr tree"),
	besidePlain("`extract` with the key", "$H pack -R key.pub -o sealed.hfr tree", emptyOut, "$H extract -i key sealed.hfr -C out", "$H extract a.hfr -C out"),
	besidePlain("`pack --parity 5`", "", "rm -f b.hfr", "$H pack --parity 5 -o b.hfr tree", "$H pack -o b.hfr tree"),
	{
		name: "`repair` of 800 kB", peerName: "`par2 repair`", setUp: "$H pack --parity 5 -o p.hfr tree; cp a.hfr copy; par2 create -q -r5 copy",
		ours: attempt{burst + "p.hfr", "$H repair p.hfr"}, peer: attempt{"rm -f copy.1; " + burst + "copy", "par2 repair -q copy.par2"},
	},
	{
		name: "`merge` of four parts", peerName: "`cat` to a file",
		setUp: `find tree ! -type d | sort >names; split -n l/4 names share.; for s in share.*; do $H pack -o part-$s.hfr -T $s; done`,
		ours:  attempt{"rm -f b.hfr", "$H merge -o b.hfr part-*"}, peer: attempt{"rm -f b.hfr", "cat part-* >b.hfr"},
	},
	{setUp: "mkdir mnt; mksquashfs tree a.sqfs -keep-as-directory -no-progress -comp zstd -b 1M; find tree -type f | shuf -n 1000 --random-source=a.hfr >some"},
	onMount("`find -size +1k`", "find mnt -size +1k"),
	onMount("`tar` of everything", "tar -cf - mnt | wc -c"),
	onMount("`cat` of 1,000 random files", `cd mnt; xargs -d '\n' cat <../some`),
	{
		name: "`update` after one file has changed", peerName: "`zip -ru`",
		ours: attempt{touchOne, "$H update a.hfr tree"}, peer: attempt{touchOne, "zip -qryu a.zip tree"},
	},
}

func (b *bench) tasksPart() error {
	in, err := b.stage(b.trees[0])
	if err != nil {
		return err
	}
	heading("Other tasks", fmt.Sprintf("On the %s, medians of %d alternating runs. The SquashFS image has zstd and blocks of 1 MiB, and par2 has 5%% too.", in.name, b.runs))
	tableHead(2, "Task", "Beside", "huffar", "Peer", "Ratio")
	for _, t := range tasks {
		if err := b.runTask(t); err != nil {
			return err
		}
	}
	return nil
}

func (b *bench) runTask(t task) error {
	if _, err := b.shell(t.setUp); err != nil || t.name == "" {
		return err
	}
	var times [2][]float64
	for run := range b.runs {
		for turn := range times {
			i := (run + turn) % 2 // whichever goes first is at a disadvantage
			a := [...]attempt{t.ours, t.peer}[i]
			if _, err := b.shell(a.before); err != nil {
				return err
			}
			seconds, err := b.shell(a.timed)
			_, tearDownErr := b.shell(t.tearDown)
			if err := errors.Join(err, tearDownErr); err != nil {
				return err
			}
			times[i] = append(times[i], seconds)
		}
	}
	ours, peer := median(times[0]), median(times[1])
	tableRow(t.name, t.peerName, duration(ours), duration(peer), ratio(ours, peer))
	return nil
}
