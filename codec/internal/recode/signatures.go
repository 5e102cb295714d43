package recode

import (
	"bytes"
	"encoding/binary"
	"sync"
)

const (
	zipSignature  = "PK\x03\x04"
	gzipSignature = "\x1f\x8b\x08"
	jpegSignature = "\xff\xd8\xff"
	pngData       = "IDAT"

	// chunkFraming is a PNG chunk's CRC, and the next chunk's length and type.
	chunkFraming = 12
)

// containers are the starts of the files that are searched for streams.
var containers = []string{zipSignature, gzipSignature, jpegSignature, "\x89PNG", "%PDF", "PACK\x00\x00\x00", "# v2 git bundle", "# v3 git bundle", "JM\x01\x00" + zipSignature}

func hasPrefix(data []byte, prefix string) bool {
	return len(data) >= len(prefix) && string(data[:len(prefix)]) == prefix
}

// isContainer reports whether a file that starts so may hold streams. Tars are left to the walker.
func isContainer(start []byte) bool {
	for _, signature := range containers {
		if hasPrefix(start, signature) {
			return true
		}
	}
	return isZlibHeader(start) && start[0] == 0x78 // as in git's loose objects
}

func isZlibHeader(b []byte) bool {
	const needsDictionary = 1 << 5
	return len(b) >= 2 && b[0]&0x8f == 8 && b[1]&needsDictionary == 0 && binary.BigEndian.Uint16(b)%31 == 0
}

// firstPairs marks the two bytes with which a signature can start.
var firstPairs = sync.OnceValue(func() *[1 << 16]bool {
	var pairs [1 << 16]bool
	for i := range pairs {
		pairs[i] = isZlibHeader([]byte{byte(i), byte(i >> 8)})
	}
	for _, signature := range []string{zipSignature, gzipSignature, jpegSignature, pngData} {
		pairs[binary.LittleEndian.Uint16([]byte(signature))] = true
	}
	return &pairs
})

// nextSignature returns the first position from start on where one may be, or end.
func nextSignature(data []byte, start, end int) int {
	pairs := firstPairs()
	for at := start; at < min(end, len(data)-1); at++ {
		if pairs[binary.LittleEndian.Uint16(data[at:])] {
			return at
		}
	}
	return end
}

// opening is the place where a DEFLATE stream starts, or goes on.
type opening struct {
	at, bit    int
	windowBits int
	history    []byte

	// In a PNG the stream is cut into chunks, and its first two bytes are a zlib header.
	isChunked bool
	chunkLeft int
	hasHeader bool
}

// openingAt returns the stream that a header at this position announces.
func openingAt(data []byte, at int) (_ opening, ok bool) {
	o, rest := opening{windowBits: 15}, data[at:]
	switch {
	case hasPrefix(rest, zipSignature):
		const fixedSize, deflated = 30, 8
		le := binary.LittleEndian
		if len(rest) < fixedSize || le.Uint16(rest[8:]) != deflated {
			return o, false
		}
		o.at = at + fixedSize + int(le.Uint16(rest[26:])) + int(le.Uint16(rest[28:]))
	case hasPrefix(rest, gzipSignature):
		o.at = at + gzipHeaderSize(rest)
	case hasPrefix(rest, pngData) && at >= 4:
		o.at, o.isChunked, o.hasHeader = at+len(pngData), true, true
		o.chunkLeft = chunkLength(data[at-4:])
	case isZlibHeader(rest) && (rest[0] == 0x78 || at > 0 && data[at-1] <= '\r'):
		// A smaller window is believed only after a line of a PDF, or the zero in a PNG's text chunk.
		o.at, o.windowBits = at+2, zlibWindowBits(rest[0])
	default:
		return o, false
	}
	return o, o.at < len(data)
}

func zlibWindowBits(first byte) int { return min(15, 8+int(first>>4)) }

func chunkLength(b []byte) int { return int(min(binary.BigEndian.Uint32(b), 1<<30)) }

// gzipHeaderSize returns len(data) or more if the header is cut off or implausibly long.
func gzipHeaderSize(data []byte) int {
	const (
		fixedSize                           = 10
		hasCRC, hasExtra, hasName, hasNotes = 2, 4, 8, 16
		maxText                             = 4096
	)
	if len(data) < fixedSize+2 {
		return len(data)
	}
	flags, size := data[3], fixedSize
	if flags&hasExtra != 0 {
		size += 2 + int(binary.LittleEndian.Uint16(data[size:]))
	}
	for _, text := range []byte{hasName, hasNotes} {
		if flags&text == 0 || size >= len(data) {
			continue
		}
		n := bytes.IndexByte(data[size:min(size+maxText, len(data))], 0)
		if n < 0 {
			return len(data)
		}
		size += n + 1
	}
	if flags&hasCRC != 0 {
		size += 2
	}
	return size
}

// spans returns the stretches of data that the stream can lie in. The last may run past its end.
func (o *opening) spans(data []byte) []span {
	if !o.isChunked {
		return []span{{o.at, len(data)}}
	}
	var spans []span
	for at, length := o.at, o.chunkLeft; ; {
		end := at + length
		if end > at {
			spans = append(spans, span{at, end})
		}
		if end+chunkFraming > len(data) || !hasPrefix(data[end+8:], pngData) {
			return spans
		}
		at, length = end+chunkFraming, chunkLength(data[end+4:])
	}
}
