package stride

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

func TestAnyLayoutTakesAnyBytes(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	var e Encoder
	var d Decoder
	for range 200 {
		l := Layout{Width: 1 + r.IntN(4), BigEndian: r.IntN(2) == 0, Channels: 1 + r.IntN(maxChannels), Lead: r.IntN(4)}
		for range r.IntN(1 << tapCountBits) {
			l.Taps = append(l.Taps, Tap{1 + r.IntN(1<<r.IntN(distanceBits+1)), int32(int16(r.Uint32())) >> r.IntN(16)})
		}
		src := make([]byte, max(1, l.Lead+r.IntN(1<<r.IntN(9))))
		for i := range src {
			src[i] = byte(int8(r.Uint32()) >> r.IntN(8))
		}
		got := make([]byte, len(src))
		if err := d.Decode(got, e.Append(nil, src, l)); err != nil || !bytes.Equal(got, src) {
			t.Fatalf("%+v: %d bytes do not come back (error: %v)", l, len(src), err)
		}
	}
}
