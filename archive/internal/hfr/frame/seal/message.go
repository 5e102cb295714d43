// Package seal encrypts and authenticates the parts of frames, as spec/sealing.md
// defines it. A random key seals each part as a message of
// c2sp.org/chunked-encryption, and age wraps that key for whoever may read.
package seal

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha512"
	"crypto/subtle"
	"encoding/binary"
	"slices"

	"github.com/huffar/huffar/format"
)

// The sizes of Cobblestone-256.
const (
	keySize        = 32
	nonceSize      = 12
	saltSize       = 24
	commitmentSize = 32
	tagSize        = 16
	chunkSize      = 16 << 10 // of plaintext; a message's last chunk is shorter

	prefixSize      = saltSize + commitmentSize
	sealedChunkSize = chunkSize + tagSize
)

// Key is an archive's key. It is safe for concurrent use.
type Key [keySize]byte

// Part says which of a frame's two messages is meant.
type Part uint8

const (
	Table Part = iota
	Payload
)

// Context returns the bytes that bind a message to its place in the archive.
func Context(kind format.FrameKind, offset int64, part Part) []byte {
	context := append([]byte("hfr1"), byte(kind))
	return append(binary.LittleEndian.AppendUint64(context, uint64(offset)), byte(part))
}

// messageKeys holds the values that are derived for one message.
type messageKeys struct {
	aead       cipher.AEAD
	baseNonce  []byte
	commitment []byte
	nonce      [nonceSize]byte // the buffer that nonceOf returns
}

func (k *Key) derive(salt, context []byte) *messageKeys {
	info := "c2sp.org/chunked-encryption@v1+AEAD_AES_256_GCM\x00" + string(salt) + string(context)
	derived := must(hkdf.Expand(sha512.New, k[:], info, keySize+nonceSize+commitmentSize))
	return &messageKeys{
		aead:       must(cipher.NewGCM(must(aes.NewCipher(derived[:keySize])))),
		baseNonce:  derived[keySize:][:nonceSize],
		commitment: derived[keySize+nonceSize:],
	}
}

// must is for calls that fail only on wrong sizes, which are constants here.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// nonceOf returns a chunk's nonce, which is valid until the next call.
func (m *messageKeys) nonceOf(chunk int) []byte {
	clear(m.nonce[:])
	binary.BigEndian.PutUint64(m.nonce[nonceSize-8:], uint64(chunk))
	subtle.XORBytes(m.nonce[:], m.nonce[:], m.baseNonce)
	return m.nonce[:]
}

// Seal appends the message for plaintext, which must not overlap dst.
func (k *Key) Seal(dst, plaintext, context []byte) []byte {
	salt := make([]byte, saltSize)
	rand.Read(salt)
	m := k.derive(salt, context)
	dst = slices.Grow(dst, format.SealedLength(len(plaintext)))
	dst = append(append(dst, salt...), m.commitment...)
	for chunk := range len(plaintext)/chunkSize + 1 {
		part := plaintext[chunk*chunkSize : min((chunk+1)*chunkSize, len(plaintext))]
		dst = m.aead.Seal(dst, m.nonceOf(chunk), part, nil)
	}
	return dst
}

// Open returns the plaintext of a message, if all of it is authentic.
func (k *Key) Open(message, context []byte) (plaintext []byte, ok bool) {
	length, ok := format.PlainLength(len(message))
	if !ok {
		return nil, false
	}
	plaintext, failed := k.Salvage(slices.Clone(message), length, context)
	if len(failed) > 0 {
		return nil, false
	}
	return plaintext, true
}

// Range is the bytes of a plaintext from Start up to End.
type Range struct{ Start, End int }

// Salvage decrypts, in place, the authentic chunks of a message whose plaintext has length bytes. If the
// message is cut off, the plaintext ends with its last whole chunk. There is a Range
// for each chunk that does not open, in order, and zeros in its place. The last
// chunk's Range may be empty.
func (k *Key) Salvage(message []byte, length int, context []byte) (plaintext []byte, failed []Range) {
	if len(message) < prefixSize {
		return nil, nil
	}
	m := k.derive(message[:saltSize], context)
	committed := subtle.ConstantTimeCompare(m.commitment, message[saltSize:prefixSize]) == 1
	plaintext = message[:0]
	for chunk := range length/chunkSize + 1 {
		r := Range{chunk * chunkSize, min((chunk+1)*chunkSize, length)}
		start := prefixSize + chunk*sealedChunkSize
		end := start + r.End - r.Start + tagSize
		if end > len(message) {
			break
		}
		if committed {
			// GCM can overwrite its input, but not at another position.
			opened, err := m.aead.Open(message[start:start], m.nonceOf(chunk), message[start:end], nil)
			if err == nil {
				plaintext = append(plaintext, opened...)
				continue
			}
		}
		plaintext = plaintext[:r.End]
		failed = append(failed, r)
		clear(plaintext[r.Start:])
	}
	return plaintext, failed
}
