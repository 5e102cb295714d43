// Package wire reads and writes the numbers of a recoded form.
package wire

import "encoding/binary"

// Append appends n, which is not negative, as a varint.
func Append(dst []byte, n int) []byte { return binary.AppendUvarint(dst, uint64(n)) }

// Reader takes values from the front of Rest. After the first value that is missing,
// misspelt or out of range, Failed is set and every value is the least allowed.
type Reader struct {
	Rest   []byte
	Failed bool
}

// Number reads a varint from least to most.
func (r *Reader) Number(least, most int) int {
	v, n := binary.Uvarint(r.Rest)
	if n <= 0 || n > 1 && r.Rest[n-1] == 0 || most < least || v < uint64(least) || v > uint64(most) {
		r.fail()
		return least
	}
	r.Rest = r.Rest[n:]
	return int(v)
}

// Bytes reads n bytes.
func (r *Reader) Bytes(n int) []byte {
	if n > len(r.Rest) {
		r.fail()
		return nil
	}
	b := r.Rest[:n:n]
	r.Rest = r.Rest[n:]
	return b
}

func (r *Reader) fail() {
	r.Rest = nil
	r.Failed = true
}
