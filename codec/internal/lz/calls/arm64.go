package calls

import "encoding/binary"

const blMask, blBits = 0xFC000000, 0x94000000

// runARM64 lists the instructions to rewrite before it does so, since which words
// they are is hard to predict.
func runARM64(block []byte, position, sign uint32) {
	const words = 256
	var listed [words]uint8
	for len(block) >= 4 {
		part := block[:min(len(block), 4*words)]
		count := 0
		for at := 3; at < len(part); at += 4 {
			listed[uint8(count)] = uint8(at >> 2)
			count += int(isRelative[part[at]])
		}
		for _, i := range listed[:count] {
			field := part[4*int(i):]
			binary.LittleEndian.PutUint32(field, moveARM64(binary.LittleEndian.Uint32(field), position+4*uint32(i), sign))
		}
		block, position = block[len(part):], position+4*words
	}
}

// isRelative is 1 for the top byte of a BL or an ADRP.
var isRelative = [256]uint8{0x94: 1, 0x95: 1, 0x96: 1, 0x97: 1, 0x90: 1, 0xB0: 1, 0xD0: 1, 0xF0: 1}

func moveARM64(word, position, sign uint32) uint32 {
	// The page number has its two low bits apart from the other nineteen.
	page := word>>29&3 | word>>3&0x1FFFFC
	page += sign * (position >> 12)
	moved := word&0x9F00001F | page&3<<29 | page&0x1FFFFC<<3
	if call := blBits | (word+sign*(position>>2))&^blMask; word&blMask == blBits {
		moved = call
	}
	return moved
}
