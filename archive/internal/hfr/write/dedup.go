package write

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"crypto/sha256"
	"hash/crc32"
)

// Chunk is the unit in which a Writer finds duplicates.
type Chunk struct {
	end int // in its section
	key chunkKey
}

// chunkKey identifies a chunk's bytes. Both parts must match, so that a fault in the hash
// alone does not put one file's data in the place of another's.
type chunkKey struct {
	tag [16]byte
	crc uint32
}

// hasher computes chunk keys. It is safe for concurrent use.
//
// The tag is GMAC under a secret random key, which runs several times as fast as SHA-256.
// Whoever chose their content, two different chunks get one tag with a probability below
// 2^-105. Neither key nor tags reach the archive, so its bytes don't depend on them.
type hasher struct {
	mac   cipher.AEAD // nil in a process that FIPS rules bar from using GMAC
	nonce [12]byte
}

func newHasher() *hasher {
	h := new(hasher)
	var key [16]byte
	rand.Read(key[:])
	if block, err := aes.NewCipher(key[:]); err == nil {
		h.mac, _ = cipher.NewGCM(block)
	}
	return h
}

// appendChunk appends the chunk that has this data and ends at end.
func (h *hasher) appendChunk(chunks []Chunk, data []byte, end int) []Chunk {
	chunks = append(chunks, Chunk{end: end})
	key := &chunks[len(chunks)-1].key // in place, since a variable would escape to the heap
	key.crc = crc32.ChecksumIEEE(data)
	if h.mac != nil {
		h.mac.Seal(key.tag[:0], h.nonce[:], nil, data)
	} else {
		sum := sha256.Sum256(data)
		copy(key.tag[:], sum[:])
	}
	return chunks
}

// location is where a chunk is stored: in which record's own piece, and how far in.
type location struct {
	owner Ref
	skip  uint32
}

const (
	// A Writer remembers this many chunks. Later ones are still compared with those, but not with each other.
	maxChunks = 1 << 24
	// chunkMemory is what the map takes for each chunk, just after it has grown.
	chunkMemory = 80
)

func (w *Writer) remember(key chunkKey, at location) {
	if len(w.stored) < maxChunks {
		w.stored[key] = at
	}
}

// rememberChunks notes those chunks of an own piece that are new.
func (w *Writer) rememberChunks(owner Ref, chunks []Chunk) {
	start := 0
	for _, chunk := range chunks {
		if _, isStored := w.stored[chunk.key]; !isStored {
			w.remember(chunk.key, location{owner, uint32(start)})
		}
		start = chunk.end
	}
}
