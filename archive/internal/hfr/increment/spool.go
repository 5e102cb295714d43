package increment

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"io"

	"github.com/huffar/huffar/internal/scratch"
)

// spool holds a patch until it is complete, since its record comes first and states its
// length. What does not fit in memory goes to a scratch file. That is encrypted under a
// key that is then forgotten, because the archive may be encrypted.
type spool struct {
	size   int64
	memory []byte // the first bytes
	file   *scratch.File
	key    cipher.Block
	stream cipher.Stream
}

const spoolMemory = 8 << 20

// write appends p, and may overwrite it.
func (s *spool) write(p []byte) error {
	offset := s.size - int64(len(s.memory))
	s.size += int64(len(p))
	if s.file == nil && s.size <= spoolMemory {
		s.memory = append(s.memory, p...)
		return nil
	}
	if s.file == nil {
		var key [32]byte
		rand.Read(key[:])
		s.key, _ = aes.NewCipher(key[:]) // it fails only for a key of a wrong length
		s.stream = s.newStream()
		s.file = new(scratch.File)
	}
	s.stream.XORKeyStream(p, p)
	_, err := s.file.WriteAt(p, offset)
	return err
}

// newStream starts the counter at 0, which is safe since the key serves only one stream.
func (s *spool) newStream() cipher.Stream { return cipher.NewCTR(s.key, make([]byte, aes.BlockSize)) }

func (s *spool) reader() io.Reader {
	if s.file == nil {
		return bytes.NewReader(s.memory)
	}
	rest := io.NewSectionReader(s.file, 0, s.size-int64(len(s.memory)))
	return io.MultiReader(bytes.NewReader(s.memory), cipher.StreamReader{S: s.newStream(), R: rest})
}

// close may be called on nil.
func (s *spool) close() {
	if s != nil && s.file != nil {
		_ = s.file.Close() // its content is of no more use
	}
}
