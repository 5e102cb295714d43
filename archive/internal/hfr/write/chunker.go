package write

import (
	"math/rand/v2"
	"sync"
)

// Content is cut into chunks where its last 64 bytes have a rare hash, so an
// insertion moves the cuts with the data and changes only the chunk that it falls
// in. The hash is the gear hash: each byte shifts it left and adds a random word.
// The first minChunk bytes of a chunk aren't looked at, which halves the work.
const (
	minChunk   = 8 << 10
	maxChunk   = minHole // so that each chunk in a run of zeros is a hole
	cutOdds    = 8 << 10 // one position in so many makes a cut
	hashWindow = 64
)

// gear is fixed, since the archive's bytes depend on it.
var gear = sync.OnceValue(func() *[256]uint64 {
	var words [256]uint64
	random := rand.NewPCG(0x68756666, 0x6172)
	for i := range words {
		words[i] = random.Uint64()
	}
	return &words
})

// nextCut returns the length of the chunk that data starts with, or 0 if that
// depends on what follows data.
func nextCut(data []byte) int {
	const threshold = 1 << 64 / cutOdds
	if len(data) < minChunk {
		return 0
	}
	words := gear()
	var hash uint64
	for _, b := range data[minChunk-hashWindow : minChunk] {
		hash = hash<<1 + words[b]
	}
	data = data[:min(len(data), maxChunk)]
	i := minChunk
	// Each hash of a pair comes from the one before both, so the chain is half as long.
	for ; i+2 <= len(data); i += 2 {
		pair := data[i : i+2 : i+2]
		first := words[pair[0]]
		between := hash<<1 + first
		hash = hash<<2 + (first<<1 + words[pair[1]])
		if between < threshold {
			return i + 1
		}
		if hash < threshold {
			return i + 2
		}
	}
	if i < len(data) && hash<<1+words[data[i]] < threshold {
		return i + 1
	}
	if len(data) == maxChunk {
		return maxChunk
	}
	return 0
}
