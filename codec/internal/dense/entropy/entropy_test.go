package entropy

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestClassesAndLogarithmsAreTrue(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 10_000 {
		v := r.Uint32() >> r.IntN(32)
		class, extra, width := Class(v)
		if base, w := ClassRange(class); base+extra != v || w != width || extra>>width != 0 {
			t.Fatalf("%d has class %d and extra %d, of %d bits", v, class, extra, width)
		}
		if got := float64(log2(v|1)) / fineBit; math.Abs(got-math.Log2(float64(v|1))) > 0.0003 {
			t.Fatalf("log2(%d) = %v", v|1, got)
		}
	}
}

func TestCodesOfSteepCountsStayWithinTheLimit(t *testing.T) {
	counts := []uint32{1, 1}
	for len(counts) < 40 {
		counts = append(counts, counts[len(counts)-1]+counts[len(counts)-2])
	}
	c := newCode(counts, MaxLength)
	var table Table
	table.set(c)
	for symbol, word := range c.Words() {
		w := NewWriter(nil)
		w.word(word)
		r := Reader{Src: w.Bytes(nil)}
		if got := r.symbol(&table); got != symbol || r.Bit != uint(c[symbol]) {
			t.Errorf("symbol %d is read as %d, in %d bits", symbol, got, r.Bit)
		}
	}
	if c[len(c)-1] > 2 || c.firstCodes()[MaxLength+1] != 1<<MaxLength {
		t.Errorf("the code is poor or not complete: %v", c)
	}
}

func TestAlikeContextsShareATable(t *testing.T) {
	const contexts, kinds = 300, 3
	r := rand.New(rand.NewPCG(2, 1))
	var c Counter
	c.Reset(contexts, maxAlphabet)
	for context := range contexts {
		for range 200 {
			kind := context % kinds
			c.Add(context, 200*kind+r.IntN(1+20*kind))
		}
	}
	set, _ := c.Fit()
	if len(set.Codes) != kinds || !slices.Equal(set.Map[kinds:], set.Map[:contexts-kinds]) {
		t.Fatalf("%d tables, with the map %v", len(set.Codes), set.Map)
	}
	w := NewWriter(nil)
	set.Write(w)
	var d Decoder
	err := d.Read(&Reader{Src: w.Bytes(nil)}, contexts, maxAlphabet)
	if err != nil || !slices.Equal(d.Map, set.Map) || !slices.EqualFunc(d.Codes, set.Codes, slices.Equal) {
		t.Errorf("the set does not come back (error: %v)", err)
	}
}
