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
	get func(isNew bool) ([]string, error) // nil if the text was known from the start

	mu        sync.Mutex
	loaded    bool
	spellings []string // the first is the one to write with
	err       error
}

// NewPassphrase returns a Passphrase whose text is known.
func NewPassphrase(text string) *Passphrase {
	p := new(Passphrase)
	p.set([]string{text}, nil)
	return p
}

// PassphraseFunc returns a Passphrase that calls get when it is first used.
func PassphraseFunc(get func(isNew bool) ([]string, error)) *Passphrase { return &Passphrase{get: get} }

func (p *Passphrase) set(texts []string, err error) {
	p.loaded = true
	p.spellings = usertext.Spellings(texts...)
	p.err = err
	if err == nil && len(p.spellings) == 0 {
		p.err = errors.New("the passphrase must not be empty")
	}
}

// load returns the spellings to try in reading. The first is the one to write with.
func (p *Passphrase) load(isNew bool) ([]string, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.loaded {
		p.set(p.get(isNew))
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
	stanzas, _, err := p.WrapWithLabels(fileKey)
	return stanzas, err
}

// WrapWithLabels implements age.RecipientWithLabels.
func (p *Passphrase) WrapWithLabels(fileKey []byte) ([]*age.Stanza, []string, error) {
	recipient, err := p.recipient()
	if err != nil {
		return nil, nil, err
	}
	return recipient.WrapWithLabels(fileKey)
}

func (p *Passphrase) recipient() (*age.ScryptRecipient, error) {
	spellings, err := p.load(true)
	if err != nil {
		return nil, err
	}
	return age.NewScryptRecipient(spellings[0])
}

// isPassphrase reports whether an identity or a recipient stands for a passphrase.
func isPassphrase[Key any](key Key) bool {
	switch any(key).(type) {
	case *Passphrase, *age.ScryptIdentity, *age.ScryptRecipient:
		return true
	}
	return false
}

func isSamePassphrase(identity age.Identity, recipient age.Recipient) bool {
	reading, _ := identity.(*Passphrase)
	writing, _ := recipient.(*Passphrase)
	if reading != nil && reading.get != nil || writing != nil && writing.get != nil {
		return reading == writing // comparing their texts would ask for them
	}
	scrypt, _ := recipient.(*age.ScryptRecipient)
	if writing != nil {
		var err error
		scrypt, err = writing.recipient()
		if err != nil {
			return false
		}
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
