package cpio

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/huffar/huffar/archive/internal/foreign/stream"
	"github.com/huffar/huffar/format"
)

// fileID is the same for all names of one file: the device's two numbers, and the inode.
type fileID [3]int64

type header struct {
	name              string
	file              fileID
	owner             format.Owner
	mode              uint32
	major, minor      uint32
	links, time, size int64
	align             int64 // of the data and the next header
	sum               uint32
	summed            bool
}

var errBadHeader = errors.New("a cpio header is malformed")

func roundUp(n, unit int64) int64 { return (n + unit - 1) / unit * unit }

// readHeader leaves r at the member's data.
func readHeader(r *stream.Reader) (h header, err error) {
	magic, err := r.Peek(6)
	if err != nil {
		return h, err
	}
	var n []int64
	var nameSize int64
	switch form := string(magic); {
	case form == "070701", form == "070702":
		if n, err = readFields(r, 16, 6, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8); err != nil {
			return h, err
		}
		h = header{
			file: fileID{n[8], n[9], n[1]}, mode: uint32(n[2]), owner: format.Owner{UID: uint32(n[3]), GID: uint32(n[4])}, links: n[5], time: n[6], size: n[7],
			major: uint32(n[10]), minor: uint32(n[11]), align: 4, sum: uint32(n[13]), summed: form == "070702",
		}
		nameSize = n[12]
	case form == "070707":
		n, err = readFields(r, 8, 6, 6, 6, 6, 6, 6, 6, 6, 11, 6, 11)
		h.align = 1
	case form[:2] == "\xc7\x71":
		n, err = readWords(r, binary.LittleEndian)
		h.align = 2
	case form[:2] == "\x71\xc7":
		n, err = readWords(r, binary.BigEndian)
		h.align = 2
	case form == "07070X":
		err = fmt.Errorf("%w: it has RPM's own form of cpio; use rpm2archive", format.ErrNotArchive)
	default:
		err = errBadHeader
	}
	if err != nil {
		return h, err
	}
	if h.align < 4 { // the two old forms have the same fields
		h = header{
			file: fileID{0, n[1], n[2]}, mode: uint32(n[3]), owner: format.Owner{UID: uint32(n[4]), GID: uint32(n[5])}, links: n[6],
			major: uint32(n[7] >> 8), minor: uint32(n[7] & 0xff), time: n[8], size: n[10], align: h.align,
		}
		nameSize = n[9]
	}
	if h.name, err = readString(r, nameSize); err != nil {
		return h, err
	}
	return h, r.SkipTo(roundUp(r.Offset(), h.align))
}

// readFields reads numbers that have so many digits each.
func readFields(r io.Reader, base int, widths ...int) ([]int64, error) {
	var digits [11]byte
	numbers := make([]int64, len(widths))
	for i, width := range widths {
		if _, err := io.ReadFull(r, digits[:width]); err != nil {
			return nil, err
		}
		n, err := strconv.ParseUint(string(digits[:width]), base, 63)
		if err != nil {
			return nil, errBadHeader
		}
		numbers[i] = int64(n)
	}
	return numbers, nil
}

// readWords reads the binary form. The time and the size take two words, the high one first.
func readWords(r io.Reader, order binary.ByteOrder) ([]int64, error) {
	var words [13]uint16
	err := binary.Read(r, order, &words)
	n := make([]int64, len(words))
	for i, word := range words {
		n[i] = int64(word)
	}
	return append(n[:8], n[8]<<16|n[9], n[10], n[11]<<16|n[12]), err
}

// readString returns size bytes, up to their first NUL.
func readString(r io.Reader, size int64) (string, error) {
	if size > format.MaxName+1 {
		return "", errBadHeader
	}
	b := make([]byte, size)
	_, err := io.ReadFull(r, b)
	text, _, _ := strings.Cut(string(b), "\x00")
	return text, err
}

// A sumChecker fails at the end of data whose bytes don't add up to the stated sum.
type sumChecker struct {
	r    io.Reader
	left uint32
}

func (c *sumChecker) Read(p []byte) (int, error) {
	n, err := c.r.Read(p)
	for _, b := range p[:n] {
		c.left -= uint32(b)
	}
	if n == 0 && errors.Is(err, io.EOF) && c.left != 0 {
		err = errors.New("it fails its checksum")
	}
	return n, err
}
