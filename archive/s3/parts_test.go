package s3

import (
	"math"
	"testing"
)

const tebibyte = 1 << 40

// capacity returns how much the plan holds in all, and before its parts become unequal.
func capacity(t *testing.T, p partPlan) (all, equal int64) {
	t.Helper()
	for i := range maxParts {
		size := p.size(i)
		if size < minPartSize || size > maxPartSize || size > p.largest {
			t.Fatalf("%+v: part %d has %d bytes", p, i, size)
		}
		all += size
		if size == p.first {
			equal += size
		}
	}
	return all, equal
}

func TestStreamOfFiveTebibytesFits(t *testing.T) {
	p := streamPlan(streamPartSize, math.MaxInt32/2) // the least that any processor allows
	if all, equal := capacity(t, p); all < 5*tebibyte || equal != 2000*streamPartSize || p.largest > 1<<30 {
		t.Errorf("it holds %d bytes, %d of them in equal parts, and needs parts of %d", all, equal, p.largest)
	}
}

func TestInputOfKnownSizeGetsEqualParts(t *testing.T) {
	for size := int64(1); size <= 5*tebibyte; size += size/3 + 1 {
		withParity := min(size+size/2+size/100, 5*tebibyte)
		p := boundedPlan(filePartSize, size, math.MaxInt64)
		if all, equal := capacity(t, p); equal < withParity || all < withParity*3/2 || p.first > max(filePartSize, size/5000) {
			t.Errorf("%d bytes: parts of %d hold %d, and all %d", size, p.first, equal, all)
		}
	}
}

func TestPartsKeepToTheMemory(t *testing.T) {
	const memory = 40 << 20
	for _, p := range []partPlan{streamPlan(streamPartSize, memory), boundedPlan(filePartSize, math.MaxInt64, memory), equalPlan(memory)} {
		if capacity(t, p); p.size(maxParts-1) != memory {
			t.Errorf("%+v ends with parts of %d", p, p.size(maxParts-1))
		}
	}
}
