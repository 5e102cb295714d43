//go:build !purego

package seq

// byteClasses spells out the classes for AVX2, whose lookups take one of sixteen bytes
// from each half of a vector.
//
// The first sixteen lengths have a class each. The classes after them start at
// multiples of four from MinMatch, so they are found by quarters of length-MinMatch,
// and numbered here by their excess over fifteen.
type byteClasses struct {
	runOf, runWidths, runBases          byteTable
	lengthOf, lengthWidths, lengthBases byteTable

	// For each class that starts beyond the reach of a lookup: the greatest run, or
	// quarter, before it.
	runLimits    [runLimits][8]uint32
	lengthLimits [lengthLimits][8]uint32
}

const runLimits, lengthLimits = 2, 3

type byteTable [2][16]byte

func (t *byteTable) set(i int, value uint32) { t[0][i], t[1][i] = byte(value), byte(value) }

var classBytes = func() (t byteClasses) {
	const exact = 15
	for i := range uint32(16) {
		t.runOf.set(int(i), uint32(RunClass(i)))
		t.lengthOf.set(int(i), uint32(max(0, LengthClass(MinMatch+4*i)-exact)))
	}
	for i, c := range runClasses[:RunClasses] {
		t.runWidths.set(i, uint32(c.width()))
		t.runBases.set(i, c.base())
	}
	for i, c := range lengthClasses[exact+1 : LengthClasses] {
		t.lengthWidths.set(i+1, uint32(c.width()))
		t.lengthBases.set(i+1, (c.base()-MinMatch)/4)
	}
	for lane := range 8 {
		for i, c := range runClasses[RunClasses-runLimits : RunClasses] {
			t.runLimits[i][lane] = c.base() - 1
		}
		for i, c := range lengthClasses[LengthClasses-lengthLimits : LengthClasses] {
			t.lengthLimits[i][lane] = (c.base()-MinMatch)/4 - 1
		}
	}
	return t
}()
