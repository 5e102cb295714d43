package seal

import (
	"crypto/subtle"
	"slices"
	"sync"
)

// PrefixSize is the length of what a message has before its chunks.
const PrefixSize = prefixSize

var chunkBuffers = sync.Pool{New: func() any { return new([]byte) }}

// OpenRange fills dst with the plaintext from start on, which must be that long. The message
// has length bytes and starts with prefix. fetch is called once, for the chunks that are needed.
func (k *Key) OpenRange(dst []byte, start int, prefix []byte, length int, context []byte, fetch func(p []byte, offset int) error) error {
	chunk, skip := start/chunkSize, start%chunkSize
	offset := prefixSize + chunk*sealedChunkSize
	size := min(length-offset, (skip+len(dst)+chunkSize-1)/chunkSize*sealedChunkSize)
	room := chunkBuffers.Get().(*[]byte)
	defer chunkBuffers.Put(room)
	*room = slices.Grow((*room)[:0], size)[:size]
	if err := fetch(*room, offset); err != nil {
		return err
	}
	if len(prefix) < prefixSize {
		return errRange
	}
	m := k.derive(prefix[:saltSize], context)
	if subtle.ConstantTimeCompare(m.commitment, prefix[saltSize:]) != 1 {
		return errRange
	}
	for sealed := range slices.Chunk(*room, sealedChunkSize) {
		plain, err := m.aead.Open(sealed[:0], m.nonceOf(chunk), sealed, nil)
		if err != nil {
			return errRange
		}
		dst = dst[copy(dst, plain[skip:]):]
		skip = 0
		chunk++
	}
	return nil
}

var errRange = Broken(8, "a frame's packed data fails authentication")
