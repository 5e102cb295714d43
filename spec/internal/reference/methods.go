package reference

import (
	"bytes"
	"compress/flate"
	"io"
	"slices"
)

// The methods' numbers.
const (
	Store = iota
	Huffman
	LZ
	Deflate
	Dense
)

const blockSize = 131072

// A Decoder decodes the pieces of one segment, in order. Its zero value is at the segment's start.
type Decoder struct {
	window []byte
	slots  [64]*model // under dense
}

// Decode returns the size bytes that coded stands for. After an error, the piece's part of the window is zeros.
func (d *Decoder) Decode(method byte, coded []byte, size int) ([]byte, error) {
	start := len(d.window)
	content, err := d.decode(method, coded, size)
	if err != nil {
		d.window = append(d.window[:start], make([]byte, size)...)
		return nil, err
	}
	return content, nil
}

func (d *Decoder) decode(method byte, coded []byte, size int) (content []byte, err error) {
	switch {
	case len(coded) > size:
		return nil, broken("M1", "%d bytes are coded in %d", size, len(coded))
	case len(coded) == size:
		d.window = append(d.window, coded...)
		return coded, nil
	case method == Store:
		return nil, broken("M2", "%d bytes are stored in %d", size, len(coded))
	case method == Dense:
		return readAll(coded, func(b *denseBits) ([]byte, error) { return d.readDense(b, size) })
	}
	in := &cursor{rest: coded}
	content, d.window = make([]byte, 0, size), slices.Grow(d.window, size)
	for len(content) < size {
		var block []byte
		full := min(blockSize, size-len(content))
		switch method {
		case Huffman:
			block, err = readStream(in, full)
		case LZ:
			block, err = d.readBlock(in, full, len(content))
		default:
			block, err = inflate(in, size)
		}
		if err != nil {
			return nil, err
		}
		content = append(content, block...)
	}
	if in.more() {
		return nil, broken("M3", "%d bytes follow the last block", len(in.rest))
	}
	return content, nil
}

// inflate relies on compress/flate to refuse what methods.md lists, and to take no byte beyond the stream from a
// reader that offers single bytes. There is a vector for each case.
func inflate(in *cursor, size int) ([]byte, error) {
	source := bytes.NewBuffer(in.rest)
	content, err := io.ReadAll(io.LimitReader(flate.NewReader(source), int64(size)+1))
	if err != nil {
		return nil, broken("M4", "%v", err)
	}
	if len(content) != size {
		return nil, broken("M5", "the stream does not yield %d bytes", size)
	}
	in.rest = source.Bytes()
	return content, nil
}
