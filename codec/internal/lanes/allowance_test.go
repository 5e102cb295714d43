package lanes

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

func TestAppendQuickSpendsNoMoreThanItsAllowance(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	var e Encoder
	var d Decoder
	spent := 0
	for size := 1; size < 200; size++ {
		src := make([]byte, size)
		for i := range src {
			src[i] = byte(r.IntN(12))
		}
		shortest, allowance := len(e.Append(nil, src)), r.IntN(2*worthwhile)
		left := allowance
		coded := e.AppendQuick(nil, src, &left)
		if loss := len(coded) - shortest; left < 0 || loss != allowance-left || loss >= worthwhile {
			t.Errorf("%d symbols lose %d bytes, and leave %d of %d", size, loss, left, allowance)
		}
		got := make([]byte, size)
		if _, err := d.Decode(got, coded); err != nil || !bytes.Equal(got, src) {
			t.Errorf("%d symbols do not come back (error: %v)", size, err)
		}
		spent += allowance - left
	}
	if spent == 0 {
		t.Error("no stream was left raw")
	}
}
