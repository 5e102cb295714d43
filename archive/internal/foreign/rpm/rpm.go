// Package rpm finds the files in an RPM package.
package rpm

import (
	"encoding/binary"
	"errors"
	"io"
)

// Payload skips the lead, the signature and the header. It returns what follows: a cpio archive, mostly compressed.
func Payload(r io.Reader) (io.Reader, error) {
	const leadSize, headerMagic = 96, "\x8e\xad\xe8\x01"
	_, err := io.CopyN(io.Discard, r, leadSize)
	for _, alignment := range []int64{8, 1} {
		var start [16]byte
		if err == nil {
			_, err = io.ReadFull(r, start[:])
		}
		if err != nil {
			return nil, err
		}
		if string(start[:4]) != headerMagic {
			return nil, errors.New("an RPM header is malformed")
		}
		size := 16*int64(binary.BigEndian.Uint32(start[8:])) + int64(binary.BigEndian.Uint32(start[12:]))
		_, err = io.CopyN(io.Discard, r, size+-size&(alignment-1))
	}
	return r, err
}
