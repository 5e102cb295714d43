package frame

import (
	"github.com/huffar/huffar/archive/internal/hfr/frame/parity"
	"github.com/huffar/huffar/archive/internal/keys"
)

// ReadingMemory estimates what opening and checking the protection takes, for an archive of this length.
func (p Protection) ReadingMemory(length int64) (bytes int64) {
	if p.Parity > 0 {
		bytes += parity.WriterMemory(p.Parity, length)
	}
	if p.Passphrase {
		bytes += keys.PassphraseMemory
	}
	return bytes
}
