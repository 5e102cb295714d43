package calls

import "encoding/binary"

const (
	blMask, blBits     = 0xFC000000, 0x94000000
	adrpMask, adrpBits = 0x9F000000, 0x90000000
)

// looksLikeARM64 samples the block for BL instructions with a near target,
// which random words pass for once in 2048.
func looksLikeARM64(block []byte) bool {
	// The block's first two cache lines in every sixteen, or more of a short one.
	const window = 128
	step := window * min(8, 1+len(block)/8192)
	words, near := 0, 0
	for ; len(block) >= step; block = block[step:] {
		for i := 0; i < window; i += 4 {
			if top := binary.LittleEndian.Uint32(block[i:]) >> 20; top == 0x940 || top == 0x97F {
				near++
			}
		}
		words += window / 4
	}
	return near > 4+words/128
}

func runARM64(block []byte, position, sign uint32) {
	for ; len(block) >= 4; block, position = block[4:], position+4 {
		switch word := binary.LittleEndian.Uint32(block); {
		case word&blMask == blBits:
			binary.LittleEndian.PutUint32(block, blBits|(word+sign*(position>>2))&^blMask)
		case word&adrpMask == adrpBits:
			// The page number has its two low bits apart from the other nineteen.
			page := word>>29&3 | word>>3&0x1FFFFC
			page += sign * (position >> 12)
			binary.LittleEndian.PutUint32(block, word&0x9F00001F|page&3<<29|page&0x1FFFFC<<3)
		}
	}
}
