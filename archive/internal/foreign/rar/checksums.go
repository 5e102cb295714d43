package rar

import (
	"bytes"
	"cmp"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/pbkdf2"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"slices"

	"github.com/huffar/huffar/archive/internal/foreign/stream"
	"github.com/huffar/huffar/archive/internal/medium"
)

// The types of header in RAR 5.
const (
	mainHeader = 1 + iota
	fileHeader
	_
	encryptionHeader
	endHeader
)

const (
	maxHeader = 2 << 20
	maxCost   = 24 // a key takes 2^cost rounds
)

var errBadHeader = errors.New("a RAR header is malformed")

// A check is what a file's content is checked against.
type check struct {
	crc    uint32
	hasCRC bool
	blake  []byte

	keyed bool   // the checksums are MACs of the real ones, under a key from these
	kdf   []byte // the cost, and the salt

	dictionary int64
}

// fields reads the fields of a header. Past the end, it gives zeros.
type fields []byte

func (f *fields) number() uint64 {
	value, n := binary.Uvarint(*f)
	if n <= 0 {
		n = len(*f)
	}
	*f = (*f)[n:]
	return value
}

func (f *fields) take(n uint64) []byte {
	b := (*f)[:min(n, uint64(len(*f)))]
	*f = (*f)[len(b):]
	return b
}

// readChecks returns one for each file, or nil before RAR 5. The library has checked the headers' CRCs.
func (x *index) readChecks() (checks []check, err error) {
	if !x.volumes.isVersion5() {
		return nil, x.checkOldEnd()
	}
	for _, in := range x.volumes.opened {
		if checks, err = x.appendChecks(checks, in); err != nil {
			return nil, err
		}
	}
	if len(checks) != len(x.files) {
		return nil, errBadHeader
	}
	return checks, nil
}

func (x *index) appendChecks(checks []check, in *medium.Input) ([]check, error) {
	const hasExtra, hasData, continues = 1, 2, 0x10
	var key cipher.Block
	for offset, _ := start(in); ; {
		h, end, err := readHeader(in, offset, key)
		if err != nil {
			return nil, err
		}
		kind, flags := h.number(), h.number()
		var extra, data uint64
		if flags&hasExtra != 0 {
			extra = min(h.number(), maxHeader)
		}
		if flags&hasData != 0 {
			data = min(h.number(), uint64(in.Size()))
		}
		offset = end + int64(data)
		switch {
		case kind == endHeader:
			return checks, nil
		case kind == fileHeader && flags&continues == 0: // the last part has the checksums of the whole
			checks = append(checks, parseCheck(h, h[max(0, len(h)-int(extra)):]))
		case kind == encryptionHeader && key == nil:
			h.number() // the version
			h.number() // the flags
			derived, err := x.deriveKey(h.take(17), 0)
			if err != nil {
				return nil, err
			}
			key, _ = aes.NewCipher(derived) // its length is right
		}
	}
}

// readHeader returns a header from its type on, and where it ends. An encrypted one follows its IV.
func readHeader(in *medium.Input, offset int64, key cipher.Block) (_ fields, end int64, _ error) {
	read := func(size int) (fields, error) {
		if key != nil {
			size = (size+15)&^15 + aes.BlockSize
		}
		b, err := medium.Fill(in, make([]byte, size), max(0, offset))
		if err != nil || len(b) < size {
			return nil, cmp.Or(err, stream.ErrEndsEarly)
		}
		end = offset + int64(size)
		if key != nil {
			cipher.NewCBCDecrypter(key, b[:aes.BlockSize]).CryptBlocks(b[aes.BlockSize:], b[aes.BlockSize:])
			b = b[aes.BlockSize:]
		}
		return b[crc32.Size:], nil
	}
	h, err := read(crc32.Size + 3)
	size, n := binary.Uvarint(h)
	if err != nil || n <= 0 || size > maxHeader {
		return nil, 0, cmp.Or(err, errBadHeader)
	}
	h, err = read(crc32.Size + n + int(size))
	h.take(uint64(n))
	return h.take(size), end, err
}

func parseCheck(h, extra fields) (c check) {
	const hasTime, hasCRC = 2, 4
	const encryptionRecord, hashRecord, usesMAC = 1, 2, 2
	flags := h.number()
	h.number() // the size
	h.number() // the attributes
	h.take(flags & hasTime * 2)
	if b := h.take(flags & hasCRC); len(b) == crc32.Size {
		c.crc = binary.LittleEndian.Uint32(b)
		c.hasCRC = true
	}
	compression := h.number()
	c.dictionary = 128 << 10 << (compression >> 10 & 31)
	c.dictionary += c.dictionary / 32 * int64(compression>>15&31)
	for len(extra) > 0 {
		record := fields(extra.take(extra.number()))
		switch kind, version := record.number(), record.number(); {
		case kind == encryptionRecord:
			c.keyed = record.number()&usesMAC != 0
			c.kdf = slices.Clone(record.take(17))
		case kind == hashRecord && version == 0:
			c.blake = slices.Clone(record.take(blakeSize))
		}
	}
	if c.keyed {
		c.crc = 0
	}
	return c
}

// deriveKey takes further rounds for the key of the MACs.
func (x *index) deriveKey(kdf []byte, furtherRounds int) ([]byte, error) {
	const maxPassphrase = 128 // characters, as in the library
	if len(kdf) != 17 || kdf[0] > maxCost {
		return nil, errBadHeader
	}
	passphrase := x.passphrase
	if runes := []rune(passphrase); len(runes) > maxPassphrase {
		passphrase = string(runes[:maxPassphrase])
	}
	return pbkdf2.Key(sha256.New, passphrase, kdf[1:], 1<<kdf[0]+furtherRounds, 32)
}

// checkBlake returns content that fails at its end unless it has its BLAKE2 checksum.
func (r *reader) checkBlake(content io.Reader, c check) (_ io.Reader, err error) {
	if c.keyed && r.hashKeys[string(c.kdf)] == nil {
		r.hashKeys[string(c.kdf)], err = r.deriveKey(c.kdf, 16)
	}
	hash := newBlake2sp()
	return stream.Guard(io.TeeReader(content, hash), func(err error) error {
		if !errors.Is(err, io.EOF) {
			return err
		}
		sum := hash.sum()
		if c.keyed {
			mac := hmac.New(sha256.New, r.hashKeys[string(c.kdf)])
			mac.Write(sum)
			sum = mac.Sum(nil)
		}
		if !bytes.Equal(sum, c.blake) {
			return errors.New("it fails its checksum")
		}
		return err
	}), err
}
