package format

import "hash/crc32"

func appendChecksum(b []byte, start int) []byte {
	return le.AppendUint32(b, crc32.ChecksumIEEE(b[start:]))
}

func checksumHolds(b []byte) bool {
	end := len(b) - crc32.Size
	return crc32.ChecksumIEEE(b[:end]) == le.Uint32(b[end:])
}

// ContentCRC returns the CRC-32 of an entry's whole content from the records
// of its pieces, without the content.
func ContentCRC(entry []*Record) uint32 {
	var crc uint32
	for _, r := range entry {
		if r.Data == Hole {
			crc = ^afterZeros(^crc, r.Size)
		} else {
			crc = afterZeros(crc, r.Size) ^ r.CRC
		}
	}
	return crc
}

// afterZeros advances a CRC register over n zero bytes, which multiplies it by
// x^(8n) modulo the CRC's polynomial.
func afterZeros(register uint32, n int64) uint32 {
	const xToThe8 = 1 << (31 - 8)
	for power := uint32(xToThe8); n > 0 && register != 0; n >>= 1 {
		if n&1 != 0 {
			register = multiply(register, power)
		}
		power = multiply(power, power)
	}
	return register
}

// multiply works on polynomials whose top bit is the coefficient of x^0.
func multiply(a, b uint32) (product uint32) {
	for ; a != 0; a <<= 1 {
		product ^= b & -(a >> 31)
		b = b>>1 ^ crc32.IEEE&-(b&1)
	}
	return product
}
