package sevenzip

import (
	"cmp"
	"errors"
	"math"
	"math/bits"
	"slices"
)

// The properties of a header.
const (
	idEnd = iota
	idHeader
	idArchiveProperties
	idAdditionalStreams
	idMainStreams
	idFiles
	idPackInfo
	idUnpackInfo
	idSubstreams
	idSize
	idCRC
	idFolder
	idUnpackSize
	idFileCounts
	idEmptyStream
	idEmptyFile
	idAnti
	idName
	idModTime       = 0x14
	idAttributes    = 0x15
	idEncodedHeader = 0x17
)

var errBadHeader = errors.New("the header of the 7z is malformed")

// A parser reads a header. After an error it gives zeros, so that one check at the end is enough.
type parser struct {
	*index
	rest []byte
	err  error
}

func (x *index) newParser(header []byte) *parser { return &parser{index: x, rest: header} }

func (p *parser) fail(err error) {
	p.err = cmp.Or(p.err, err)
	p.rest = nil
}

func (p *parser) require(condition bool) {
	if !condition {
		p.fail(errBadHeader)
	}
}

// take returns nil after an error.
func (p *parser) take(n int64) (b []byte) {
	if p.require(n <= int64(len(p.rest))); p.err == nil {
		b = p.rest[:n]
		p.rest = p.rest[n:]
	}
	return b
}

// fixed reads a little-endian number of so many bytes.
func (p *parser) fixed(size int) uint64 {
	var b [8]byte
	copy(b[:], p.take(int64(size)))
	return le.Uint64(b[:])
}

// number reads a first byte whose leading ones count the further bytes. The bound leaves room to add a few up.
func (p *parser) number() int64 {
	first := p.fixed(1)
	more := bits.LeadingZeros8(^uint8(first))
	n := p.fixed(more) | first&(0x7f>>more)<<(8*more)
	if p.require(n <= math.MaxInt64/128); p.err != nil {
		return 0
	}
	return int64(n)
}

// count reads how many things follow, each of which takes a bit of the header at least, and so much memory.
func (p *parser) count(memory int64) int {
	n := p.number()
	if p.require(n <= 8*int64(len(p.rest))); p.err == nil {
		if err := p.checkMemory(n * memory); err != nil {
			p.fail(err)
		}
	}
	if p.err != nil {
		return 0
	}
	return int(n)
}

// accept skips id if it is next.
func (p *parser) accept(id byte) bool {
	if len(p.rest) == 0 || p.rest[0] != id {
		return false
	}
	p.rest = p.rest[1:]
	return true
}

func (p *parser) expect(id byte) { p.require(p.accept(id)) }

func (p *parser) bits(n int) []bool {
	set := make([]bool, n)
	b := p.take(int64(n+7) / 8)
	for i := 0; i < n && p.err == nil; i++ {
		set[i] = b[i/8]<<(i%8)&0x80 != 0
	}
	return set
}

// defined reads which of n things have a value.
func (p *parser) defined(n int) []bool {
	if p.accept(0) {
		return p.bits(n)
	}
	p.take(1)
	return slices.Repeat([]bool{true}, n)
}

type checksum struct {
	crc   uint32
	known bool
}

// checksums reads those of n things, if they are next.
func (p *parser) checksums(n int) []checksum {
	sums := make([]checksum, n)
	if p.accept(idCRC) {
		for i, known := range p.defined(n) {
			if known {
				sums[i] = checksum{uint32(p.fixed(4)), true}
			}
		}
	}
	return sums
}
