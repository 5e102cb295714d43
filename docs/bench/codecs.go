package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"strconv"

	"golang.org/x/sys/cpu"
)

// A kernel is a way to run the coders.
type kernel struct {
	label string
	limit string // for HUFFAR_KERNEL
	tags  string // for the build, peers included
}

var (
	avx512   = kernel{"AVX-512", "avx512", ""}
	scalar   = kernel{"scalar assembly", "scalar", ""}
	portable = kernel{"`purego`", "portable", "purego,noasm"}
)

// kernels lists those that this processor has, best first.
func kernels() []kernel {
	switch x := &cpu.X86; {
	case x.HasAVX512VBMI2 && x.HasAVX512BITALG && x.HasAVX512GFNI:
		return []kernel{avx512, scalar, portable}
	case x.HasAVX2 && x.HasBMI2:
		return []kernel{scalar, portable}
	}
	return []kernel{portable}
}

func (b *bench) rounds() int { return (b.runs + 1) / 2 }

// runRace starts [raceMain] on one core and returns the named coders' scores.
func (b *bench) runRace(k kernel, t tree, pieceSize int, names ...string) (scores []score, err error) {
	program, err := os.Executable()
	if k.tags != "" {
		program, err = b.build("bench-"+k.limit, ".", ".", k.tags)
	}
	if err != nil {
		return nil, err
	}
	args := append([]string{raceArgument, t.path, strconv.Itoa(pieceSize), strconv.Itoa(b.rounds())}, names...)
	cmd := exec.CommandContext(b.ctx, program, args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), "GOMAXPROCS=1", "HUFFAR_KERNEL="+k.limit), os.Stderr
	out, err := cmd.Output()
	if err == nil {
		err = json.Unmarshal(out, &scores)
	}
	return scores, err
}

func (b *bench) codecMethod() string {
	return fmt.Sprintf("One core, through `codec.Compress` and `codec.Decompress`, on a tree's files joined and cut into pieces. "+
		"The coders take turns every 4 MiB, and each turn counts as the median of %d. Beside `purego`, peers are built with `noasm`.", b.rounds())
}

func (b *bench) huffmanPart() error {
	heading("Huffman coder", b.codecMethod()+" The peer is klauspost's huff0 4X; table work is included.")
	targetsHead("huffar", "huff0")
	for _, pieceSize := range []int{128 << 10, 4 << 10} {
		for rank, k := range kernels() {
			decode, encode, size := huffmanTargets(k, rank == 0, pieceSize)
			for _, t := range b.trees {
				scores, err := b.runRace(k, t, pieceSize, "huffman", "huff0")
				if err != nil {
					return err
				}
				ours, peer, input := scores[0], scores[1], fmt.Sprintf("%s, %d KiB", t.name, pieceSize>>10)
				b.tally.compare("Decode, "+k.label, input, ours.Decode, peer.Decode, speed, decode)
				b.tally.compare("Encode, "+k.label, input, ours.Encode, peer.Encode, speed, encode)
				if rank == 0 {
					b.tally.compare("Size", input, ours.Packed, peer.Packed, megabytes, size)
				}
			}
		}
	}
	return nil
}

// huffmanTargets returns the targets for a kernel. Those that name no kernel
// are for the best one.
func huffmanTargets(k kernel, best bool, pieceSize int) (decode, encode, size target) {
	decode, encode, size = atLeast(1.2), atLeast(1.2), atMost(1.01)
	if !best {
		decode, encode = target{}, target{}
	}
	if pieceSize > 4<<10 {
		decode, size = atLeast(1.4), atMost(1.005)
		if k == avx512 {
			decode = atLeast(2.5)
		}
		if best {
			encode = atLeast(2)
		}
	}
	if k == portable {
		decode, encode = atLeast(1), atLeast(1)
	}
	return decode, encode, size
}

func (b *bench) lzPart() error {
	heading("LZ coder", b.codecMethod()+" Pieces have 4 MiB. The peers are MinLZ at `LevelBalancedSIMD`, "+
		"always with its best kernels, and klauspost's zstd at its default level.")
	targetsHead("huffar", "Peer")
	for rank, k := range kernels() {
		peerName, peerLabel := "minlz", "MinLZ"
		var decode, encode, size target
		if k == portable {
			peerName, peerLabel, decode = "zstd", "zstd", atLeast(1)
		} else if rank == 0 {
			decode, encode, size = atLeast(0.75), atLeast(0.85), below(1)
		}
		for _, t := range b.trees {
			scores, err := b.runRace(k, t, 4<<20, "lz", peerName)
			if err != nil {
				return err
			}
			ours, peer, against := scores[0], scores[1], ", against "+peerLabel
			b.tally.compare("Decode, "+k.label+against, t.name, ours.Decode, peer.Decode, speed, decode)
			b.tally.compare("Encode, "+k.label+against, t.name, ours.Encode, peer.Encode, speed, encode)
			if rank == 0 || k == portable {
				b.tally.compare("Size"+against, t.name, ours.Packed, peer.Packed, megabytes, size)
			}
		}
	}
	return nil
}
