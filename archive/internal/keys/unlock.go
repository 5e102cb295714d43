package keys

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"

	"filippo.io/age"

	"github.com/huffar/huffar/archive/internal/job"
)

// ErrInvalidSlot is for a slot that is malformed, whatever the secrets.
var ErrInvalidSlot = errors.New("a key slot is invalid")

// Slots holds an archive's key as two age files, of which one may be empty.
type Slots struct {
	Passphrase, PublicKeys []byte
	Cost                   int // once they are parsed: the passphrase takes 2^Cost KiB to try
}

// Access returns what opens the slots.
func (s Slots) Access() Access { return Access{len(s.Passphrase) > 0, len(Stanzas(s.PublicKeys))} }

// Stanzas returns the type and arguments of each stanza in an age file's header.
func Stanzas(file []byte) (found []string) {
	for line := range bytes.SplitSeq(file, []byte("\n")) {
		if bytes.HasPrefix(line, []byte("---")) {
			break
		}
		if stanza, ok := bytes.CutPrefix(line, []byte("-> ")); ok {
			found = append(found, string(stanza))
		}
	}
	return found
}

// Unlock returns the key in the first slot that one of the secrets opens.
func (p Policy) Unlock(s Slots, memory job.Budget) ([]byte, error) {
	if !p.HasSecrets() {
		return nil, Error("the archive is encrypted, and needs " + s.Access().String())
	}
	if len(s.Passphrase) > 0 && p.Guess().Passphrase {
		if err := memory.Need("the passphrase", 1<<10<<s.Cost); err != nil {
			return nil, err
		}
		if p.keepsPassphrase { // or a private key would let a mistyped one take its place
			s.PublicKeys = nil
		}
	}
	id := [2]string{string(s.Passphrase), string(s.PublicKeys)}
	p.tried.mu.Lock()
	defer p.tried.mu.Unlock()
	if p.tried.results[id] == nil {
		p.tried.results[id] = sync.OnceValues(func() ([]byte, error) { return p.try(s) })
	}
	return p.tried.results[id]()
}

// attempts caches the results of try by their slots. A passphrase takes a second, an
// archive has its slots twice, and a job may open each archive of a chain several times.
type attempts struct {
	mu      sync.Mutex
	results map[[2]string]func() ([]byte, error)
}

func (p Policy) try(s Slots) ([]byte, error) {
	var invalid, failed error
	for _, slot := range [][]byte{s.PublicKeys, s.Passphrase} { // the cheap one first
		if len(slot) == 0 {
			continue
		}
		// One at a time, since age gives up at the first identity that fails.
		for _, identity := range p.secrets {
			key, err := ageDecrypt(slot, classifiedIdentity{identity})
			if err == nil {
				return key, nil
			}
			if errors.Is(err, ErrKey) {
				failed = cmp.Or(failed, err)
			} else if _, noMatch := errors.AsType[*age.NoIdentityMatchError](err); !noMatch {
				invalid = fmt.Errorf("%w: %v", ErrInvalidSlot, err) //nolint:errorlint // age's classes are not ours
			}
		}
	}
	switch needs, has := s.Access(), p.Guess(); {
	case invalid != nil || failed != nil:
		return nil, cmp.Or(invalid, failed)
	case needs.Passphrase && has.Passphrase:
		return nil, Error("wrong passphrase")
	case needs.PublicKeys > 0 && has.PublicKeys > 0:
		return nil, Error("wrong key: the archive is encrypted to other keys than those given")
	default:
		return nil, Error("wrong kind of key: the archive needs " + needs.String())
	}
}

func ageDecrypt(file []byte, identity age.Identity) ([]byte, error) {
	r, err := age.Decrypt(bytes.NewReader(file), identity)
	if err != nil {
		return nil, err
	}
	return io.ReadAll(r)
}

// classifiedIdentity makes an ErrKey of an identity's own failure, as when its token
// is missing. The built-in types fail only on a malformed stanza.
type classifiedIdentity struct{ age.Identity }

func (c classifiedIdentity) Unwrap(stanzas []*age.Stanza) ([]byte, error) {
	fileKey, err := c.Identity.Unwrap(stanzas)
	if err == nil || errors.Is(err, age.ErrIncorrectIdentity) {
		return fileKey, err
	}
	switch c.Identity.(type) {
	case *age.X25519Identity, *age.HybridIdentity, *Passphrase:
		return nil, err
	case *age.ScryptIdentity:
		if !strings.Contains(err.Error(), "work factor too large") { // the caller's own limit
			return nil, err
		}
	}
	return nil, job.Classed(ErrKey, "%w", err)
}
