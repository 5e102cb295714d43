package calls

import "bytes"

// Detect reads this much from the middle of each stripe of a block, since at
// this stage it is the first to wait for memory.
const (
	sampleSize = 1 << 10
	stripeSize = 16 << 10
	minStripes = 2
	minCode    = 8 << 10 // a smaller program is mostly headers
)

// Detect returns the filter that suits a block, by counting calls with a near target.
func Detect(block []byte) Kind {
	if len(block) < minCode {
		return None
	}
	stripes := max(minStripes, len(block)/stripeSize)
	x86, arm64 := 0, 0
	for i := range stripes {
		s := block[((2*i+1)*len(block)/(2*stripes)-sampleSize/2)&^3:][:sampleSize]
		arm64 += count(s, 0x94, func(i int) bool { return i%4 == 3 && s[i-1] < 0x10 })
		arm64 += count(s, 0x97, func(i int) bool { return i%4 == 3 && s[i-1] >= 0xF0 })
		// A second byte like the top one is more likely part of a small integer, such as 232 or -24.
		x86 += count(s[:sampleSize-4], opCall, func(i int) bool { return s[i+4]+1 < 2 && s[i+2] != s[i+4] })
	}
	// Code has ten or twenty to a sample, and random bytes less than a seventh of one.
	switch wanted := 2 + stripes; {
	case arm64 >= wanted:
		return ARM64
	case x86 >= wanted:
		return X86
	}
	return None
}

// count counts the places where sample has the byte b and isCall agrees. It
// looks at only so many.
func count(sample []byte, b byte, isCall func(i int) bool) (calls int) {
	for i, tries := 0, 24; tries > 0; i, tries = i+1, tries-1 {
		distance := bytes.IndexByte(sample[i:], b)
		if distance < 0 {
			break
		}
		i += distance
		if isCall(i) {
			calls++
		}
	}
	return calls
}
