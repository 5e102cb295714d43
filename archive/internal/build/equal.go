package build

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"

	"github.com/huffar/huffar/archive/internal/build/polyhash"
	"github.com/huffar/huffar/archive/internal/entry"
)

// hasher gives data its key. It is safe for concurrent use.
//
// Data is told apart by a polynomial hash under a secret random key. Whatever their
// content, and whoever chose it, two different pieces get one tag with a probability
// below 2^-105. That runs several times as fast as SHA-256. Neither key nor tags reach
// the archive, whose bytes therefore don't depend on them, or on which hash it is.
type hasher struct {
	wide  *polyhash.Key // nil without AVX-512; then GMAC serves
	mac   cipher.AEAD   // nil in a process that FIPS rules bar from using GMAC
	nonce [12]byte
}

func newHasher() *hasher {
	h := &hasher{wide: polyhash.NewKey()}
	var key [16]byte
	rand.Read(key[:])
	if block, err := aes.NewCipher(key[:]); err == nil {
		if mac, err := cipher.NewGCM(block); err == nil {
			h.mac = mac
		}
	}
	return h
}

// appendChunk appends the chunk that has this data and ends at end.
func (h *hasher) appendChunk(chunks []entry.Chunk, data []byte, end int) []entry.Chunk {
	chunks = append(chunks, entry.Chunk{End: end})
	key := &chunks[len(chunks)-1].Key // in place, since a variable would escape to the heap
	switch {
	case h.wide != nil:
		low, high := h.wide.Sum(data)
		binary.LittleEndian.PutUint64(key[:], low)
		binary.LittleEndian.PutUint64(key[8:], high)
	case h.mac != nil:
		h.mac.Seal(key[:0], h.nonce[:], nil, data)
	default:
		sum := sha256.Sum256(data)
		copy(key[:], sum[:])
	}
	return chunks
}

// location is where stored data lies: in which record's own piece, and how far in.
type location struct {
	owner recordID
	skip  uint32
}

// A Writer remembers this many chunks, in about 800 MB. Later ones are still
// compared with those, but not with each other.
const maxKnown = 1 << 24

func (w *Writer) remember(key entry.Key, at location) {
	if len(w.known) < maxKnown {
		w.known[key] = at
	}
}
