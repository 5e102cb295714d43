package cpu

import "testing"

func TestEnvironmentOnlyLowersTheChoice(t *testing.T) {
	for _, c := range []struct {
		best  Kernel
		limit string
		want  Kernel
	}{
		{AVX512, "", AVX512},
		{AVX512, "avx2", AVX2},
		{AVX512, "scalar", AVX2},
		{AVX512, "portable", Portable},
		{AVX2, "avx512", AVX2},
		{AVX2, "fastest", AVX2},
		{AVX512, "neon", AVX512},
		{NEON, "portable", Portable},
		{NEON, "avx2", NEON},
		{Portable, "neon", Portable},
	} {
		if got := capped(c.best, c.limit); got != c.want {
			t.Errorf("%v capped by %q is %v, want %v", c.best, c.limit, got, c.want)
		}
	}
}

func TestUseSwitchesAndRestores(t *testing.T) {
	before := Active()
	for _, k := range Available() {
		restore := Use(k)
		if Active() != k {
			t.Errorf("%v is active after Use(%v)", Active(), k)
		}
		restore()
		if Active() != before {
			t.Errorf("%v is active after restoring, want %v", Active(), before)
		}
	}
}
