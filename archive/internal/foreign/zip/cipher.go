package zip

import (
	"bytes"
	"cmp"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/pbkdf2"
	"crypto/rand"
	"crypto/sha1"
	"crypto/subtle"
	"errors"
	"hash"
	"hash/crc32"
	"io"
	"slices"

	"github.com/huffar/huffar/archive/internal/foreign/member"
)

// WinZip's AES: a salt, two bytes that check the key, the data in counter mode, and a
// truncated HMAC-SHA1. An extra field has the key's length and the real method.
const (
	aesField      = 0x9901
	aesCheckSize  = 2
	aesMACSize    = 10
	aesIterations = 1000
	aesWithoutCRC = 2 // the field's version in which the CRC is 0
)

var errNotAuthentic = errors.New("it fails its authentication code")

type aesStream struct {
	block   cipher.Block
	mac     hash.Hash
	check   []byte
	counter uint64
	pad     [512]byte
	unused  []byte // of pad
}

// newAESStream derives keys that are twice as long as the salt.
func newAESStream(passphrase string, salt []byte) (*aesStream, error) {
	size := 2 * len(salt)
	derived, err := pbkdf2.Key(sha1.New, passphrase, salt, aesIterations, 2*size+aesCheckSize)
	if err != nil {
		return nil, err
	}
	block, err := aes.NewCipher(derived[:size])
	return &aesStream{block: block, mac: hmac.New(sha1.New, derived[size:2*size]), check: derived[2*size:]}, err
}

// xor is counter mode with a little-endian counter, which cipher.NewCTR lacks.
func (s *aesStream) xor(dst, src []byte) {
	for len(src) > 0 {
		if len(s.unused) == 0 {
			clear(s.pad[:])
			for block := range slices.Chunk(s.pad[:], aes.BlockSize) {
				s.counter++
				le.PutUint64(block, s.counter)
				s.block.Encrypt(block, block)
			}
			s.unused = s.pad[:]
		}
		n := subtle.XORBytes(dst, src, s.unused)
		dst = dst[n:]
		src = src[n:]
		s.unused = s.unused[n:]
	}
}

// startEncrypting appends a new salt for AES-256, and the key's check.
func startEncrypting(out []byte, passphrase string) ([]byte, *aesStream, error) {
	salt := make([]byte, 16)
	rand.Read(salt)
	s, err := newAESStream(passphrase, salt)
	if err != nil {
		return out, nil, err
	}
	return append(append(out, salt...), s.check...), s, nil
}

func (s *aesStream) appendEncrypted(out, data []byte) []byte {
	out = append(out, data...)
	added := out[len(out)-len(data):]
	s.xor(added, added)
	s.mac.Write(added)
	return out
}

func (s *aesStream) appendMAC(out []byte) []byte { return append(out, s.mac.Sum(nil)[:aesMACSize]...) }

// An aesReader checks the code as soon as it has read the last of the data, since a decoder may not read on.
type aesReader struct {
	*aesStream
	in   io.Reader
	left int64
	err  error
}

func (r *aesReader) Read(p []byte) (n int, err error) {
	if r.err != nil {
		return 0, r.err
	}
	if r.left > 0 {
		n, r.err = r.in.Read(p[:min(int64(len(p)), r.left)])
		r.left -= int64(n)
		r.mac.Write(p[:n])
		r.xor(p[:n], p[:n])
	}
	if r.left == 0 && r.err == nil {
		var code [aesMACSize]byte
		_, err := io.ReadFull(r.in, code[:])
		if r.err = cmp.Or(err, io.EOF); !hmac.Equal(code[:], r.appendMAC(nil)) {
			r.err = errNotAuthentic
		}
	}
	return n, r.err
}

// An authenticated reader ends only after all of the encrypted data has passed its code.
type authenticated struct{ content, decrypted io.Reader }

func (a authenticated) Read(p []byte) (int, error) {
	n, err := a.content.Read(p)
	if errors.Is(err, io.EOF) {
		_, err = io.Copy(io.Discard, a.decrypted)
		err = cmp.Or(err, io.EOF)
	}
	return n, err
}

// zipCrypto is PKZIP's first cipher. Its data starts with 12 bytes, of which the last checks the key.
type zipCrypto struct {
	in   io.Reader
	keys [3]uint32
}

const zipCryptoHeader = 12

func newZipCrypto(in io.Reader, passphrase string) *zipCrypto {
	z := &zipCrypto{in, [3]uint32{0x12345678, 0x23456789, 0x34567890}}
	for _, b := range []byte(passphrase) {
		z.update(b)
	}
	return z
}

func (z *zipCrypto) update(plain byte) {
	crc := func(sum uint32, b byte) uint32 { return crc32.IEEETable[byte(sum)^b] ^ sum>>8 }
	z.keys[0] = crc(z.keys[0], plain)
	z.keys[1] = (z.keys[1]+z.keys[0]&0xff)*134775813 + 1
	z.keys[2] = crc(z.keys[2], byte(z.keys[1]>>24))
}

func (z *zipCrypto) decrypt(p []byte) []byte {
	for i := range p {
		k := z.keys[2] | 2
		p[i] ^= byte(k * (k ^ 1) >> 8)
		z.update(p[i])
	}
	return p
}

func (z *zipCrypto) Read(p []byte) (int, error) {
	n, err := z.in.Read(p)
	z.decrypt(p[:n])
	return n, err
}

// decrypt tries each spelling of the passphrase on the start of a member's data.
func (r *reader) decrypt(m *member.Member, data io.Reader) (io.Reader, error) {
	spellings, err := r.env.Passphrase()
	if err != nil {
		return nil, err
	}
	s := storageOf(m)
	start := make([]byte, zipCryptoHeader)
	if s.saltSize > 0 {
		start = make([]byte, s.saltSize+aesCheckSize)
	}
	if _, err := io.ReadFull(data, start); err != nil {
		return nil, err
	}
	for _, passphrase := range spellings {
		if s.saltSize == 0 {
			if z := newZipCrypto(data, passphrase); z.decrypt(slices.Clone(start))[zipCryptoHeader-1] == s.checkByte {
				return z, nil
			}
			continue
		}
		keyed, err := newAESStream(passphrase, start[:s.saltSize])
		if err != nil || bytes.Equal(keyed.check, start[s.saltSize:]) {
			return &aesReader{aesStream: keyed, in: data, left: max(0, m.Packed-int64(len(start))-aesMACSize)}, err
		}
	}
	return nil, member.ErrWrongPassphrase
}

// overhead returns how many of a member's packed bytes are the cipher's own.
func (s *storage) overhead(encrypted bool) int64 {
	switch {
	case s.saltSize > 0:
		return int64(s.saltSize + aesCheckSize + aesMACSize)
	case encrypted:
		return zipCryptoHeader
	}
	return 0
}
