package prefix

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/huffar/huffar/codec/internal/cpu"
	"github.com/huffar/huffar/codec/internal/guard"
)

func tableOf(c *Code) ([]byte, uint) {
	buf := make([]byte, MaxTableBytes+WriteSlack)
	bits := c.WriteTable(buf).Bit
	return buf[:(bits+7)/8], bits
}

// readTable reads with every kernel, up against a guard page. They must agree.
func readTable(t *testing.T, arena *guard.Arena, src []byte) (c Code, read uint, err error) {
	t.Helper()
	for _, k := range cpu.Available() {
		var got Code
		restore := cpu.Use(k)
		gotRead, gotErr := got.ReadTable(arena.CopyToTail(src))
		restore()
		if k == cpu.Portable {
			c, read, err = got, gotRead, gotErr
		} else if got != c || gotRead != read || !errors.Is(gotErr, err) {
			t.Fatalf("%v: %x gives %d bits and error %v, against %d and %v, or another code", k, src, gotRead, gotErr, read, err)
		}
	}
	return c, read, err
}

func TestTablesComeBack(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	arena := guard.New(t, MaxTableBytes)
	for range 1000 {
		c, _ := build(t, randomCounts(r), MaxLength)
		table, bits := tableOf(c)
		if !StartsTable(table[0]) || len(table) != c.TableBytes() {
			t.Fatalf("table %x, said to take %d bytes", table, c.TableBytes())
		}
		got, read, err := readTable(t, arena, table)
		if err != nil || read != bits || got.Size != c.Size || got.Lengths != c.Lengths || got.BySymbol() != c.BySymbol() {
			t.Fatalf("table %x: read %d of %d bits, error %v, or another code", table, read, bits, err)
		}
	}
}

func TestTokenCodesAreComplete(t *testing.T) {
	for context, lengths := range tokenLengths {
		space := 0
		for _, length := range lengths {
			if length > 0 {
				space += 1 << maxTokenCode >> length
			}
		}
		if space != 1<<maxTokenCode {
			t.Errorf("context %d fills %d of %d", context, space, 1<<maxTokenCode)
		}
	}
}

// FuzzReadTable checks that whatever is accepted is a complete code, in the one
// spelling that WriteTable gives it.
func FuzzReadTable(f *testing.F) {
	r := rand.New(rand.NewPCG(5, 5))
	for range 30 {
		var c Code
		new(Builder).BuildLarge(&c, randomCounts(r), MaxLength)
		table, _ := tableOf(&c)
		f.Add(table)
	}
	arena := guard.New(f, 300)
	f.Fuzz(func(t *testing.T, src []byte) {
		if len(src) == 0 || !StartsTable(src[0]) {
			return
		}
		c, read, err := readTable(t, arena, src[:min(len(src), 300)])
		if err != nil || read > 8*uint(len(src)) {
			return
		}
		space := 0
		for _, length := range c.Lengths[:c.Size] {
			space += codeSpace >> length
		}
		table, bits := tableOf(&c)
		want := bytes.Clone(src[:(read+7)/8])
		want[len(want)-1] &^= 1<<(-read%8) - 1
		if space != codeSpace || c.Size < 2 || bits != read || !bytes.Equal(table, want) {
			t.Fatalf("%x fills %d with %d codes, and is written as %x", want, space, c.Size, table)
		}
	})
}
