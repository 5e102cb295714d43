package frame

import (
	"testing"

	"github.com/huffar/huffar/codec"
)

func TestSettingsHaveTheSpecifiedBits(t *testing.T) {
	for _, c := range []struct {
		settings Settings
		optional uint32
	}{
		{Settings{}, 0},
		{Settings{Method: codec.LZ, Level: 3}, 0x0023_0000},
		{Settings{Method: codec.Deflate, Level: codec.HuffmanOnly, NoSolid: true}, 0x00bf_0000},
		{Settings{SegmentSize: 16 << 10}, 0x1000_0000},
		{Settings{SegmentSize: 100 << 10}, 0x3900_0000},
		{Settings{Method: codec.Dense, SegmentSize: 64 << 20}, 0xd040_0000},
	} {
		if got := c.settings.encode(); got != c.optional {
			t.Errorf("%+v is encoded as %#x, want %#x", c.settings, got, c.optional)
		}
		if got := decodeSettings(c.optional | 0xffff); got != c.settings {
			t.Errorf("%#x is decoded as %+v, want %+v", c.optional, got, c.settings)
		}
	}
	if got := decodeSettings(0xff7c_0000); got != (Settings{}) {
		t.Errorf("numbers without a meaning are decoded as %+v", got)
	}
}
