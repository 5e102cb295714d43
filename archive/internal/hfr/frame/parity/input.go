package parity

import (
	"io"
	"sync"
)

// input is the damaged bytes. What can't be read, or lies outside them, reads as
// zeros, and so fails its sum like any other damage. It is safe for concurrent use.
type input struct {
	at   io.ReaderAt
	size int64

	// A failing disk takes seconds over each bad sector, so none is asked for twice.
	mu         sync.Mutex
	unreadable map[int64]bool // by sector
}

func newInput(at io.ReaderAt, size int64) *input {
	return &input{at: at, size: size, unreadable: map[int64]bool{}}
}

func (m *input) read(p []byte, position int64) {
	start := min(max(0, -position), int64(len(p)))
	end := max(start, min(int64(len(p)), m.size-position))
	clear(p[:start])
	clear(p[end:])
	p = p[start:end]
	position = position + start
	if len(p) == 0 || m.readIfGood(p, position) {
		return
	}
	for len(p) > 0 {
		n := min(len(p), int(sectorSize-position%sectorSize))
		if !m.readIfGood(p[:n], position) {
			clear(p[:n])
			m.mu.Lock()
			m.unreadable[position/sectorSize] = true
			m.mu.Unlock()
		}
		p = p[n:]
		position = position + int64(n)
	}
}

func (m *input) readIfGood(p []byte, position int64) bool {
	if m.knownBad(position/sectorSize, sectorsIn(position+int64(len(p)))) {
		return false
	}
	n, _ := m.at.ReadAt(p, position)
	return n == len(p)
}

func (m *input) knownBad(first, limit int64) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	for sector := first; sector < limit && len(m.unreadable) > 0; sector++ {
		if m.unreadable[sector] {
			return true
		}
	}
	return false
}

// blockSize is how much is read at a time: enough to be cheap, and still in the cache afterwards.
const blockSize = 256 << 10

// readAhead serves small reads of a input that mostly go forward.
type readAhead struct {
	input    *input
	position int64 // of block
	block    []byte
}

// get returns n bytes, at most blockSize. They are good until the next call.
func (r *readAhead) get(position int64, n int) []byte {
	blockEnd := r.position + int64(len(r.block))
	if position < r.position || position+int64(n) > blockEnd {
		if r.block == nil {
			r.block = make([]byte, blockSize)
		}
		length := n // after a jump, the next read may well be another
		if position >= r.position && position < blockEnd+8*sectorSize {
			length = blockSize
		}
		r.position = position
		r.block = r.block[:length]
		r.input.read(r.block, position)
	}
	return r.block[position-r.position:][:n]
}
