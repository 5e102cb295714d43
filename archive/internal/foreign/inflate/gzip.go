package inflate

import (
	"errors"
	"hash/crc32"
	"io"
)

// ErrTrailing takes the place of io.EOF when something other than zeros follows
// a gzip member whose checksum held.
var ErrTrailing = errors.New("other bytes follow the gzip data")

var (
	errGzipHeader   = errors.New("a gzip header is invalid")
	errGzipChecksum = errors.New("the gzip data fails its checksum")
)

// The flags of a gzip member.
const (
	hasHeaderCRC = 2 << iota
	hasExtra
	hasName
	hasComment
	reservedFlags = 0xe0
)

const gzipMagic = 0x8b1f

// A GzipReader decodes the members of a gzip file, one after another.
type GzipReader struct {
	inMember  bool
	crc, size uint32 // of the member so far
	err       error
	r         Reader
}

// NewGzipReader reads nothing until Read is called.
func NewGzipReader(src io.Reader) *GzipReader {
	g := new(GzipReader)
	g.r.Reset(src, false)
	return g
}

func (g *GzipReader) Read(p []byte) (int, error) {
	for g.err == nil {
		if !g.inMember {
			g.err = g.readHeader()
			continue
		}
		n, err := g.r.Read(p)
		if err == nil {
			g.crc, g.size = crc32.Update(g.crc, crc32.IEEETable, p[:n]), g.size+uint32(n)
			return n, nil
		}
		g.err = err
		if errors.Is(err, io.EOF) {
			g.err = g.readTrailer()
		}
	}
	return 0, g.err
}

func (g *GzipReader) readHeader() error {
	r := &g.r
	magic, method, flags := r.take(16), r.take(8), r.take(8)
	g.skip(6) // the time, the level and the system
	if flags&hasExtra != 0 {
		g.skip(r.take(16))
	}
	for _, text := range []int{hasName, hasComment} {
		for more := flags&text != 0; more; {
			more = r.take(8) != 0
		}
	}
	if flags&hasHeaderCRC != 0 {
		g.skip(2) // nothing that it covers is used
	}
	switch {
	case r.overran():
		return r.cutOff()
	case magic != gzipMagic || method != 8 || flags&reservedFlags != 0:
		return errGzipHeader
	}
	r.restart()
	g.inMember, g.crc, g.size = true, 0, 0
	return nil
}

func (g *GzipReader) skip(bytes int) {
	for range bytes {
		g.r.take(8)
	}
}

// readTrailer returns nil if another member follows.
func (g *GzipReader) readTrailer() error {
	r := &g.r
	r.alignToByte()
	var words [2]uint32
	for i := range words {
		words[i] = uint32(r.take(16))
		words[i] |= uint32(r.take(16)) << 16
	}
	next := uint16(r.peek())
	switch {
	case r.overran():
		return r.cutOff()
	case words != [2]uint32{g.crc, g.size}:
		return errGzipChecksum
	case r.buffered() == 0:
		return r.srcErr
	case next == 0: // padding
		return io.EOF
	case next != gzipMagic:
		return ErrTrailing
	}
	g.inMember = false
	return nil
}
