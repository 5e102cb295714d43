package build

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"crypto/sha256"
)

// pieceSet finds pieces that have been stored before.
//
// Pieces are told apart by GMAC under a secret random key. Whatever their
// content, and whoever chose it, two different pieces get one tag with a
// probability below 2^-105. GMAC runs several times as fast as SHA-256. Neither
// key nor tags reach the archive, whose bytes therefore don't depend on them.
type pieceSet struct {
	owners map[pieceKey]recordID
	mac    cipher.AEAD // nil in a process that FIPS rules bar from using GMAC
	nonce  [12]byte
	tag    pieceKey
}

type pieceKey [16]byte

func newPieceSet() *pieceSet {
	s := &pieceSet{owners: map[pieceKey]recordID{}}
	var key [16]byte
	rand.Read(key[:])
	if block, err := aes.NewCipher(key[:]); err == nil {
		if mac, err := cipher.NewGCM(block); err == nil {
			s.mac = mac
		}
	}
	return s
}

func (s *pieceSet) key(piece []byte) pieceKey {
	if s.mac == nil {
		sum := sha256.Sum256(piece)
		return pieceKey(sum[:])
	}
	return pieceKey(s.mac.Seal(s.tag[:0], s.nonce[:], nil, piece))
}
