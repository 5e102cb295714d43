package keys

import (
	"errors"
	"runtime"
	"slices"
	"sync"

	"filippo.io/age"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/internal/usertext"
)

// Passphrase is both an age.Identity and an age.Recipient. It implements
// archive.Passphrase, which has the contract.
type Passphrase struct {
	get    func(isNew bool) ([]string, error)
	mayAsk bool // get may prompt, so it is called only when the text is needed

	mu        sync.Mutex
	spellings []string // the first is the one to write with
	err       error
}

// NewPassphrase returns a Passphrase whose text is known.
func NewPassphrase(text string) *Passphrase {
	return &Passphrase{get: func(bool) ([]string, error) { return []string{text}, nil }}
}

// PassphraseFunc returns a Passphrase that calls get when it is first used.
func PassphraseFunc(get func(isNew bool) ([]string, error)) *Passphrase {
	return &Passphrase{get: get, mayAsk: true}
}

// load returns the spellings, and gets them if this is the first call.
func (p *Passphrase) load(isNew bool) ([]string, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.spellings == nil && p.err == nil {
		var texts []string
		texts, p.err = p.get(isNew)
		p.spellings = usertext.Spellings(texts...)
		if p.spellings == nil && p.err == nil {
			p.err = errors.New("the passphrase must not be empty")
		}
	}
	return slices.Clone(p.spellings), p.err
}

func (p *Passphrase) forReading() ([]string, error) {
	spellings, err := p.load(false)
	if err != nil {
		return nil, job.Classed(ErrKey, "%w", err)
	}
	return spellings, nil
}

// ForWriting returns the text, for a format that has a cipher of its own.
func (p *Passphrase) ForWriting() (string, error) {
	spellings, err := p.load(true)
	if err != nil {
		return "", err
	}
	return spellings[0], nil
}

// Unwrap implements age.Identity.
func (p *Passphrase) Unwrap(stanzas []*age.Stanza) ([]byte, error) {
	if !slices.ContainsFunc(stanzas, func(s *age.Stanza) bool { return s.Type == "scrypt" }) {
		return nil, age.ErrIncorrectIdentity
	}
	spellings, err := p.forReading()
	if err != nil {
		return nil, err
	}
	for i, text := range spellings {
		if i > 0 {
			runtime.GC() // or the memory of each try would add up
		}
		identity, _ := age.NewScryptIdentity(text) // it refuses only the empty one
		fileKey, err := identity.Unwrap(stanzas)
		if errors.Is(err, age.ErrIncorrectIdentity) {
			continue
		}
		if err == nil {
			// An archive that is rewritten must still open for those who know this spelling.
			spellings[0], spellings[i] = spellings[i], spellings[0]
			p.mu.Lock()
			p.spellings = spellings
			p.mu.Unlock()
		}
		return fileKey, err
	}
	return nil, age.ErrIncorrectIdentity
}

// Wrap implements age.Recipient.
func (p *Passphrase) Wrap(fileKey []byte) ([]*age.Stanza, error) {
	spellings, err := p.load(true)
	if err != nil {
		return nil, err
	}
	recipient, _ := age.NewScryptRecipient(spellings[0]) // it refuses only the empty one
	return recipient.Wrap(fileKey)
}

// isPassphrase reports whether an identity or a recipient stands for a passphrase.
func isPassphrase[Key any](key Key) bool {
	switch any(key).(type) {
	case *Passphrase, *age.ScryptIdentity, *age.ScryptRecipient:
		return true
	}
	return false
}

// isSamePassphrase reports whether identity opens what recipient, which is a passphrase, encrypts.
func isSamePassphrase(identity age.Identity, recipient age.Recipient) bool {
	reading, _ := identity.(*Passphrase)
	writing, _ := recipient.(*Passphrase)
	if reading != nil && reading.mayAsk || writing != nil && writing.mayAsk {
		return reading == writing
	}
	scrypt, _ := recipient.(*age.ScryptRecipient)
	if writing != nil {
		if spellings, err := writing.load(true); err == nil {
			scrypt, _ = age.NewScryptRecipient(spellings[0])
		}
	}
	if scrypt == nil || !isPassphrase(identity) {
		return false
	}
	// age hides both texts, so wrap a dummy key at the least cost and try to unwrap it.
	cheap := *scrypt
	cheap.SetWorkFactor(1)
	stanzas, err := cheap.Wrap(make([]byte, 16))
	if err == nil {
		_, err = identity.Unwrap(stanzas)
	}
	return err == nil
}
