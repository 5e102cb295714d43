package change

import (
	"slices"
	"testing"
)

func TestSegmentsOfAnyLengthLeaveSomeLevel(t *testing.T) {
	const mebibyte = 1 << 20
	for _, c := range []struct {
		longest, total int64
		want           []int
	}{
		{0, 0, []int{3, 5, 6, 7, 9}},
		{4, 12, []int{3, 6, 7, 9}},
		{4, 100, []int{3}},
		{5, 100, []int{5}},
		{16, 100, []int{6}},
		{20, 100, []int{7, 9}}, // as after a merge of five parts
		{64, 100, []int{7, 9}},
	} {
		if got := possibleLevels(c.longest*mebibyte, c.total*mebibyte); !slices.Equal(got, c.want) {
			t.Errorf("%d MiB in segments of %d: got the levels %v, want %v", c.total, c.longest, got, c.want)
		}
	}
}
