package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"strconv"
)

func (b *bench) rounds() int { return (b.runs + 1) / 2 }

// runRace starts [raceMain] on one core and returns the named coders' scores.
func (b *bench) runRace(f family, t tree, pieceSize int, names ...string) (scores []score, err error) {
	program, err := os.Executable()
	if f == portable {
		program, err = b.build("bench-portable", ".", ".", "purego,noasm")
	}
	if err != nil {
		return nil, err
	}
	args := append([]string{raceArgument, t.path, strconv.Itoa(pieceSize), strconv.Itoa(b.rounds())}, names...)
	cmd := exec.CommandContext(b.ctx, program, args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), "GOMAXPROCS=1", "HUFFAR_KERNEL="+f.limit), os.Stderr
	out, err := cmd.Output()
	if err == nil {
		err = json.Unmarshal(out, &scores)
	}
	return scores, err
}

func (b *bench) codersPart() error {
	heading("The coders", fmt.Sprintf("One core, through `codec.Compress` and `codec.Decompress`, on a tree's files joined and cut into pieces: of 128 KiB for `huffman`, "+
		"and of 4 MiB for `lz`. In brackets is the ratio to the peer: klauspost's huff0 4X with its table work, MinLZ at `LevelBalancedSIMD` with its best kernels, "+
		"or klauspost's zstd. Beside portable Go, peers are built with `noasm`. The coders take turns every 4 MiB, and each turn counts as the median of %d.", b.rounds()))
	tableHead(4, "Method", "Kernels", "Input", "Peer", "Encode", "Decode", "Size ratio")
	for _, method := range []string{"huffman", "lz"} {
		for _, f := range families() {
			peer, pieceSize := "minlz", 4<<20
			if method == "huffman" {
				peer, pieceSize = "huff0", 128<<10
			} else if f == portable {
				peer = "zstd"
			}
			for _, t := range b.trees {
				scores, err := b.runRace(f, t, pieceSize, method, peer)
				if err != nil {
					return err
				}
				ours, theirs := scores[0], scores[1]
				tableRow("`"+method+"`", f.label, t.name, peer,
					withRatio(ours.Encode, theirs.Encode, speed), withRatio(ours.Decode, theirs.Decode, speed), ratio(ours.Packed, theirs.Packed))
			}
		}
	}
	return nil
}
