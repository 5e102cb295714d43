package reference

import "encoding/binary"

func undoX86(b []byte, position int) {
	for j := 1; j+5 <= len(b); {
		relativeToRIP := b[j]&0xC7 == 0x05 && (b[j-1] == 0x89 || b[j-1] == 0x8B || b[j-1] == 0x8D)
		if b[j] != 0xE8 && !relativeToRIP {
			j++
			continue
		}
		if b[j+4] == 0x00 || b[j+4] == 0xFF {
			a := (binary.LittleEndian.Uint32(b[j+1:]) - uint32(position+j+5)) % (1 << 25)
			if a>>24 == 1 {
				a |= 0xFE000000
			}
			binary.LittleEndian.PutUint32(b[j+1:], a)
		}
		j += 5
	}
}

func undoARM64(b []byte, position int) {
	for j := 0; j+4 <= len(b); j += 4 {
		w := binary.LittleEndian.Uint32(b[j:])
		if w&0xFC000000 == 0x94000000 {
			w = 0x94000000 | (w-uint32(position+j)>>2)%(1<<26)
		} else if w&0x9F000000 == 0x90000000 {
			page := 4*(w>>5%(1<<19)) + w>>29%4
			a := (page - uint32(position+j)>>12) % (1 << 21)
			w = w&0x9F00001F | a>>2<<5 | a%4<<29
		}
		binary.LittleEndian.PutUint32(b[j:], w)
	}
}
