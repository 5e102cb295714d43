package calls

import "encoding/binary"

const (
	blMask, blBits     = 0xFC000000, 0x94000000
	adrpMask, adrpBits = 0x9F000000, 0x90000000
)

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
