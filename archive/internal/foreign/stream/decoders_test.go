package stream

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/huffar/huffar/archive/internal/foreign/filter"
	"github.com/huffar/huffar/archive/internal/job"
)

func decoderFor(program string) func(*Decoders, io.Reader) io.Reader {
	return map[string]func(*Decoders, io.Reader) io.Reader{"xz": (*Decoders).XZ, "lzma": (*Decoders).LZMAFile, "lzip": (*Decoders).Lzip, "lz4": (*Decoders).LZ4}[program]
}

func compress(t testing.TB, command string, data []byte) []byte {
	words := strings.Fields(command)
	if _, err := exec.LookPath(words[0]); err != nil {
		t.Skip(words[0], "is not installed")
	}
	cmd := exec.Command(words[0], append(words[1:], "-c")...)
	cmd.Stdin = bytes.NewReader(data)
	out, err := cmd.Output()
	if err != nil {
		t.Fatal(command, err)
	}
	return out
}

func decompress(command string, packed []byte) ([]byte, *Decoders, error) {
	d := NewDecoders(job.NewBudget(64 << 20))
	data, err := io.ReadAll(io.LimitReader(decoderFor(strings.Fields(command)[0])(d, iotest.HalfReader(bytes.NewReader(packed))), 8<<20))
	return data, d, err
}

// sample has noise, runs, repeats at all distances, and many bytes that the filters take for branches.
func sample(size int) (b []byte) {
	const opcodes = "\xe8\xe9\x00\xff\xeb\xf0\xf8\x48\x01\x40\x7f\x94\x90\x17\xef\x10\x50"
	r := rand.New(rand.NewPCG(1, 2))
	for len(b) < size {
		kind, distance := r.IntN(4), 1+r.IntN(1<<r.IntN(17))
		for range r.IntN(300) {
			switch {
			case kind == 0:
				b = append(b, byte(r.Uint32()))
			case kind == 1 && distance <= len(b):
				b = append(b, b[len(b)-distance])
			default:
				b = append(b, opcodes[r.IntN(len(opcodes))])
			}
		}
	}
	return b[:size]
}

func TestDecodersAgreeWithTheirPrograms(t *testing.T) {
	data := sample(150_000)
	commands := []string{
		"xz -0", "xz -0 --check=sha256 --block-size=40000 -T2", "xz --check=crc32 --lzma2=preset=0,dict=4k,lc=0,lp=4,pb=4", "xz --delta=dist=256 --x86=start=5 --lzma2=preset=0",
		"lzma -0", "lzma --lzma1=preset=0,dict=4k,lc=4,pb=0", "lzip -0", "lzip -0 -b 100k", "lz4", "lz4 -B4 -BD -BX", "lz4 -l",
	}
	for _, name := range strings.Fields("x86 arm armthumb arm64 powerpc ia64 sparc delta") {
		commands = append(commands, "xz --"+name+" --lzma2=preset=0")
	}
	for _, command := range commands {
		packed, want := compress(t, command, data), data
		if !strings.HasPrefix(command, "lzma") {
			packed, want = slices.Concat(packed, packed), slices.Concat(data, data)
		}
		if got, d, err := decompress(command, packed); err != nil || d.Trailing || !bytes.Equal(got, want) {
			t.Errorf("%s: %d of %d bytes, %v", command, len(got), len(want), err)
		}
	}
}

func TestEveryCutAndChangeIsNoticed(t *testing.T) {
	data := sample(400)
	for _, command := range []string{"xz -0", "lzip -0", "lz4"} {
		packed := compress(t, command, data)
		for i := 4; i < len(packed); i++ {
			if _, _, err := decompress(command, packed[:i]); err == nil {
				t.Errorf("%s: %d of %d bytes pass for whole", command, i, len(packed))
			}
			changed := slices.Clone(packed)
			changed[i] ^= 1
			if got, _, err := decompress(command, changed); err == nil && !bytes.Equal(got, data) {
				t.Errorf("%s: byte %d changes the content unnoticed", command, i)
			}
		}
		if _, d, err := decompress(command, append(packed, "other"...)); err != nil || !d.Trailing {
			t.Errorf("%s, with other data: %v", command, err)
		}
	}
}

func FuzzDecoders(f *testing.F) {
	programs := []string{"xz", "lzma", "lzip", "lz4"}
	for i, program := range programs {
		f.Add(uint8(i), compress(f, program+" -1", sample(300)))
	}
	f.Fuzz(func(t *testing.T, program uint8, packed []byte) {
		if _, _, err := decompress(programs[program%4], packed); strings.Contains(fmt.Sprint(err), "its decoder failed") {
			t.Error(err)
		}
	})
}

// No filter may depend on how its input arrives.
func FuzzFilters(f *testing.F) {
	for id := filter.X86; id <= filter.RISCV; id++ {
		f.Add(uint8(id), sample(2000))
	}
	f.Fuzz(func(t *testing.T, id uint8, data []byte) {
		_, _ = io.Copy(io.Discard, filter.NewBCJ2Reader(bytes.NewReader(data), bytes.NewReader(data), bytes.NewReader(data), bytes.NewReader(data)))
		whole, err := filter.NewReader(bytes.NewReader(data), filter.ID(id), nil)
		if err != nil {
			return
		}
		byBytes, _ := filter.NewReader(iotest.OneByteReader(bytes.NewReader(data)), filter.ID(id), nil)
		want, _ := io.ReadAll(whole)
		if got, _ := io.ReadAll(byBytes); !bytes.Equal(got, want) || len(got) != len(data) {
			t.Errorf("filter %d gives other bytes", id)
		}
	})
}
