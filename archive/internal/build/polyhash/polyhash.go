// Package polyhash is a keyed polynomial hash over GF(2^128), as GMAC is, but shaped
// for AVX-512. It tells data apart only while the key and the sums stay secret.
//
// Each of four lanes has four keys of its own. It starts from the data's length, and
// takes four blocks a round:
//
//	state = state·k0 + m0·k1 + m1·k2 + m2·k3 + m3
//
// The last round is all zeros, and then the lanes are added. So the length and each
// block are the coefficients of different products of keys, and the sums of different
// data differ by a polynomial in the keys that is not zero. Its degree is at most the
// number of rounds, which is below 2^19 for 64 MiB. By the Schwartz–Zippel lemma, random
// keys make it zero with a probability below 2^-109.
package polyhash

import "crypto/rand"

const (
	lanes     = 4
	roundSize = 4 * lanes * 16
)

// An element of the field is as in POLYVAL (RFC 8452), with the low word first.
type element [2]uint64

// Key is safe for concurrent use.
type Key [roundSize]byte // k0 of each lane, then k1, and so on

// NewKey returns a random key, or nil if the processor has no kernel for it.
func NewKey() *Key {
	if !hasKernel {
		return nil
	}
	k := new(Key)
	rand.Read(k[:])
	return k
}

// Sum returns the hash of data.
func (k *Key) Sum(data []byte) (low, high uint64) {
	var state [lanes]element
	state[0][0] = uint64(len(data))
	whole := len(data) &^ (roundSize - 1)
	var last [2 * roundSize]byte
	copy(last[:], data[whole:])
	absorb(&state, k, data[:whole])
	absorb(&state, k, last[:])
	for _, lane := range state {
		low, high = low^lane[0], high^lane[1]
	}
	return low, high
}
