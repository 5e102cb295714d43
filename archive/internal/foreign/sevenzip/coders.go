package sevenzip

import (
	"cmp"
	"crypto/aes"
	"crypto/cipher"
	"crypto/sha256"
	"fmt"
	"io"
	"slices"
	"unicode/utf16"

	"github.com/huffar/huffar/archive/internal/foreign/filter"
	"github.com/huffar/huffar/archive/internal/foreign/lzma"
	"github.com/huffar/huffar/archive/internal/foreign/stream"
	"github.com/huffar/huffar/format"
)

const (
	methodCopy      = "\x00"
	methodLZMA2     = "\x21"
	methodLZMA      = "\x03\x01\x01"
	methodBCJ2      = "\x03\x03\x01\x1b"
	methodPPMd      = "\x03\x04\x01"
	methodDeflate   = "\x04\x01\x08"
	methodDeflate64 = "\x04\x01\x09"
	methodBzip2     = "\x04\x02\x02"
	methodZstd      = "\x04\xf7\x11\x01"
	methodLZ4       = "\x04\xf7\x11\x04"
	methodAES       = "\x06\xf1\x07\x01"
)

// lookUp returns a compressor's name, or a filter's ID, or neither.
func lookUp(method string) (name string, id filter.ID) {
	for _, m := range [...]struct {
		method, name string
		id           filter.ID
	}{
		{methodLZMA2, "lzma2", 0}, {methodLZMA, "lzma", 0}, {methodPPMd, "ppmd", 0}, {methodDeflate, "deflate", 0},
		{methodDeflate64, "deflate64", 0}, {methodBzip2, "bzip2", 0}, {methodZstd, "zstd", 0}, {methodLZ4, "lz4", 0},
		{"\x03", "", filter.Delta}, {"\x04", "", filter.X86}, {"\x0a", "", filter.ARM64}, {"\x0b", "", filter.RISCV},
		{"\x03\x03\x01\x03", "", filter.X86}, {"\x03\x03\x02\x05", "", filter.PowerPC}, {"\x03\x03\x04\x01", "", filter.IA64},
		{"\x03\x03\x05\x01", "", filter.ARM}, {"\x03\x03\x07\x01", "", filter.ARMThumb}, {"\x03\x03\x08\x05", "", filter.SPARC},
	} {
		if m.method == method {
			return m.name, m.id
		}
	}
	return "", 0
}

// describe returns the name of a block's compression, or why it can't be read.
func (b *block) describe() (compression string, err error) {
	for _, c := range b.coders {
		name, id := lookUp(c.method)
		if name == "" && id == 0 && c.method != methodCopy && c.method != methodBCJ2 && c.method != methodAES {
			return fmt.Sprintf("method-%x", c.method), unknownMethod(c.method)
		}
		compression = cmp.Or(compression, name)
	}
	return compression, nil
}

// window adds up the dictionaries of a block's coders.
func (b *block) window() (total int64) {
	for _, c := range b.coders {
		switch {
		case c.method == methodLZMA2 && len(c.properties) == 1:
			total += min(lzma.DictionarySize(c.properties[0]), c.size)
		case c.method == methodLZMA && len(c.properties) >= 5:
			total += min(int64(le.Uint32(c.properties[1:])), c.size)
		case c.method == methodPPMd && len(c.properties) >= 5:
			total += int64(le.Uint32(c.properties[1:]))
		}
	}
	return total
}

func unknownMethod(method string) error {
	return fmt.Errorf("it is compressed with 7z's method %X, which huffar doesn't read; use 7z x", method)
}

func (r *reader) decode(c *coder, d *stream.Decoders, inputs []io.Reader) (io.Reader, error) {
	if c.method == methodBCJ2 && len(inputs) == 4 {
		return filter.NewBCJ2Reader(inputs[0], inputs[1], inputs[2], inputs[3]), nil
	}
	in := inputs[0]
	switch _, id := lookUp(c.method); {
	case len(inputs) > 1:
	case id != 0:
		return filter.NewReader(in, id, c.properties)
	case c.method == methodCopy:
		return in, nil
	case c.method == methodLZMA2 && len(c.properties) == 1:
		return d.LZMA2(in, c.properties[0], c.size)
	case c.method == methodLZMA && len(c.properties) >= 5:
		return d.LZMA(in, [5]byte(c.properties), c.size)
	case c.method == methodPPMd && len(c.properties) >= 5:
		return d.PPMd(in, int(c.properties[0]), int64(le.Uint32(c.properties[1:])), c.size)
	case c.method == methodDeflate, c.method == methodDeflate64:
		return d.Inflate(in, c.method == methodDeflate64), nil
	case c.method == methodBzip2:
		return d.Bzip2(in), nil
	case c.method == methodZstd:
		return d.Zstd(in), nil
	case c.method == methodLZ4:
		return d.LZ4(in), nil
	case c.method == methodAES:
		return r.decrypt(in, c.properties)
	}
	if _, err := r.block.describe(); err != nil { // in the header's own block
		return nil, fmt.Errorf("%w: %w", format.ErrNotArchive, err)
	}
	return nil, errBadHeader
}

// decrypt takes the properties of AES-256 in CBC mode: the cost of the key, and the lengths and bytes of a salt and an IV.
func (x *index) decrypt(in io.Reader, properties []byte) (io.Reader, error) {
	const maxCost = 24 // as in 7-Zip: 2^24 rounds
	p := x.newParser(properties)
	first := p.fixed(1)
	var second uint64
	if first>>6 != 0 {
		second = p.fixed(1)
	}
	salt := p.take(int64(first>>7 + second>>4))
	iv := make([]byte, aes.BlockSize)
	copy(iv, p.take(int64(first>>6&1+second&15)))
	cost := first & 63
	if p.err != nil {
		return nil, p.err
	}
	if cost > maxCost {
		return nil, fmt.Errorf("%w: its key takes 2^%d rounds", format.ErrLimit, cost)
	}
	key, err := x.deriveKey(salt, cost)
	if err != nil {
		return nil, err
	}
	block, err := aes.NewCipher(key)
	return &cbcReader{in: in, mode: cipher.NewCBCDecrypter(block, iv), buf: make([]byte, 16<<10)}, err
}

// deriveKey hashes the salt, the passphrase in UTF-16 and a counter, 2^cost times over.
func (x *index) deriveKey(salt []byte, cost uint64) ([]byte, error) {
	round := slices.Clone(salt)
	for _, unit := range utf16.Encode([]rune(x.passphrase)) {
		round = le.AppendUint16(round, unit)
	}
	round = le.AppendUint64(round, cost)
	x.mu.Lock()
	defer x.mu.Unlock()
	id := string(round)
	if x.keys[id] == nil {
		h := sha256.New()
		for i := range uint64(1) << cost {
			le.PutUint64(round[len(round)-8:], i)
			h.Write(round)
			if i%(1<<16) == 0 && x.env.Job.Err() != nil {
				return nil, x.env.Job.Err()
			}
		}
		x.keys[id] = h.Sum(nil)
	}
	return x.keys[id], nil
}

type cbcReader struct {
	in          io.Reader
	mode        cipher.BlockMode
	buf, unread []byte
}

func (c *cbcReader) Read(p []byte) (int, error) {
	if len(c.unread) == 0 {
		n, err := stream.ReadUpTo(c.in, c.buf)
		if n < aes.BlockSize || err != nil {
			return 0, cmp.Or(err, io.EOF)
		}
		c.unread = c.buf[:n-n%aes.BlockSize]
		c.mode.CryptBlocks(c.unread, c.unread)
	}
	n := copy(p, c.unread)
	c.unread = c.unread[n:]
	return n, nil
}
