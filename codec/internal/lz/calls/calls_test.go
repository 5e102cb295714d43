package calls

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/huffar/huffar/codec/internal/cpu"
	"github.com/huffar/huffar/codec/internal/guard"
)

// plainX86 is the filter as the spec words it.
func plainX86(b []byte, position int) {
	for j := 1; j+5 <= len(b); j++ {
		if b[j] == 0xE8 || b[j]&0xC7 == 0x05 && slices.Contains([]byte{0x89, 0x8B, 0x8D}, b[j-1]) {
			if b[j+4] == 0x00 || b[j+4] == 0xFF {
				a := (binary.LittleEndian.Uint32(b[j+1:]) + uint32(position+j+5)) % (1 << 25)
				binary.LittleEndian.PutUint32(b[j+1:], a|-(a&(1<<24)))
			}
			j += 4
		}
	}
}

// plainARM64 is the filter as the spec words it.
func plainARM64(b []byte, position int) {
	for j := 0; j+4 <= len(b); j += 4 {
		w := binary.LittleEndian.Uint32(b[j:])
		if w&0xFC000000 == 0x94000000 {
			w = w&0xFC000000 | (w+uint32(position+j)>>2)%(1<<26)
		} else if w&0x9F000000 == 0x90000000 {
			a := (4*(w>>5%(1<<19)) + w>>29%4 + uint32(position+j)>>12) % (1 << 21)
			w = w&0x9F00001F | a>>2<<5 | a%4<<29
		}
		binary.LittleEndian.PutUint32(b[j:], w)
	}
}

func FuzzFiltersAreReversible(f *testing.F) {
	r := rand.New(rand.NewPCG(1, 2))
	const tricky = "\xE8\xE8\x89\x8B\x8D\x05\x3D\x00\x00\xFF\xFF\x90\x94\x95\x96\x97\xB0\xD0\xF0\x01"
	for _, n := range []int{0, 1, 4, 5, 6, 68, 69, 70, 124, 125, 126, 129, 184, 185, 1000, stretch + 4, stretch + 5, stretch + 6, 3 * stretch} {
		b := make([]byte, n)
		for i := range b {
			b[i] = tricky[r.IntN(len(tricky))]
		}
		f.Add(b, r.Uint32())
	}
	const most = 4 * stretch
	arena := guard.New(f, most)
	f.Fuzz(func(t *testing.T, original []byte, at uint32) {
		original = original[:min(len(original), most)]
		position := int(at % (64 << 20) &^ 1023)
		want := map[Kind][]byte{X86: slices.Clone(original), ARM64: slices.Clone(original)}
		plainX86(want[X86], position)
		plainARM64(want[ARM64], position)
		var filter Filter
		for _, k := range cpu.Available() {
			defer cpu.Use(k)()
			for _, place := range []func([]byte) []byte{arena.CopyToHead, arena.CopyToTail} {
				for _, kind := range []Kind{X86, ARM64} {
					block := place(original)
					if filter.Apply(kind, block, position); !bytes.Equal(block, want[kind]) {
						t.Fatalf("%v: the %v kernels differ from the spec", kind, k)
					}
					if filter.Undo(kind, block, position); !bytes.Equal(block, original) {
						t.Fatalf("%v, %v kernels: the bytes do not come back", kind, k)
					}
				}
			}
		}
	})
}

func TestARM64TargetsBecomeAbsolute(t *testing.T) {
	words := func(w ...uint32) []byte {
		b, _ := binary.Append(nil, binary.LittleEndian, w)
		return b
	}
	// At 0x5000: BL +16; BL -8; ADRP X3, 2 pages on; B +16.
	block := words(0x94000004, 0x97FFFFFE, 0xD0000003, 0x14000004)
	new(Filter).Apply(ARM64, block, 0x5000)
	if want := words(0x94000000|0x5010/4, 0x94000000|0x4FFC/4, 0xF0000023, 0x14000004); !bytes.Equal(block, want) {
		t.Errorf("got %x, want %x", block, want)
	}
}

func TestOtherDataIsLeftUnfiltered(t *testing.T) {
	noise := make([]byte, 128<<10)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	for name, block := range map[string][]byte{
		"random":   noise,
		"text":     bytes.Repeat([]byte("表示—言語 — très “bien”\n"), 2000),
		"integers": bytes.Repeat([]byte{0xE8, 0, 0, 0, 0, 0, 0, 0, 0xE8, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF}, 2000),
	} {
		if kind := Detect(block); kind != None {
			t.Errorf("%s is taken for %v", name, kind)
		}
	}
}
