package seal

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"filippo.io/age"
)

// ErrKey is the class of errors about a key that is missing, wrong, or given for a plain archive.
var ErrKey = errors.New("wrong key")

// KeyError is an error of the class ErrKey.
type KeyError string

func (e KeyError) Error() string { return string(e) }
func (e KeyError) Unwrap() error { return ErrKey }

// Keyring holds a reader's secrets. A nil one has none. It is safe for concurrent use.
type Keyring struct {
	identities []age.Identity

	// A passphrase takes a second to try, and an archive has its slots twice.
	mu     sync.Mutex
	tried  Slots
	key    *Key
	reason error
}

// NewKeyring returns a Keyring, which is nil if there are no identities.
func NewKeyring(identities []age.Identity) *Keyring {
	if len(identities) == 0 {
		return nil
	}
	return &Keyring{identities: slices.Clone(identities)}
}

// HasOnlyPassphrases reports whether the Keyring has no private key.
func (r *Keyring) HasOnlyPassphrases() bool {
	return r == nil || !slices.ContainsFunc(r.identities, func(i age.Identity) bool { return !isPassphraseIdentity(i) })
}

func isPassphraseIdentity(i age.Identity) bool {
	_, is := i.(*age.ScryptIdentity)
	return is
}

// HasPassphraseOf reports whether one of the secrets is the passphrase among the recipients.
func (r *Keyring) HasPassphraseOf(recipients []age.Recipient) bool {
	i := slices.IndexFunc(recipients, IsPassphrase)
	if r == nil || i < 0 {
		return false
	}
	// age shows neither passphrase, so one wraps zeros at the least cost, for the other to unwrap.
	cheap := *recipients[i].(*age.ScryptRecipient)
	cheap.SetWorkFactor(1)
	stanzas, err := cheap.Wrap(make([]byte, 16))
	return err == nil && slices.ContainsFunc(r.identities, func(identity age.Identity) bool {
		if !isPassphraseIdentity(identity) {
			return false
		}
		_, err := identity.Unwrap(stanzas)
		return err == nil
	})
}

// Memory returns what Unlock may take.
func (r *Keyring) Memory(s Slots) int64 {
	if r == nil || !s.HasPassphrase() || !slices.ContainsFunc(r.identities, isPassphraseIdentity) {
		return 0
	}
	return 1 << 10 << s.cost
}

// Unlock returns the key from the first slot that is for one of the secrets.
func (r *Keyring) Unlock(s Slots) (*Key, error) {
	if r == nil {
		return nil, KeyError("the archive is encrypted, and needs " + s.describe())
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if !bytes.Equal(s.passphrase, r.tried.passphrase) || !bytes.Equal(s.publicKeys, r.tried.publicKeys) {
		r.tried = s
		r.key, r.reason = r.try(s)
	}
	return r.key, r.reason
}

func (r *Keyring) try(s Slots) (*Key, error) {
	var invalid error
	for _, slot := range [][]byte{s.publicKeys, s.passphrase} { // the cheap one first
		if len(slot) == 0 {
			continue
		}
		key, err := unwrap(slot, r.identities)
		if err == nil {
			return key, nil
		}
		if _, noMatch := errors.AsType[*age.NoIdentityMatchError](err); !noMatch {
			invalid = Broken(6, "a key slot is invalid: %v", err)
		}
	}
	switch {
	case invalid != nil:
		return nil, invalid
	case s.HasPassphrase() && slices.ContainsFunc(r.identities, isPassphraseIdentity):
		return nil, KeyError("wrong passphrase")
	case s.HasPublicKeys() && !r.HasOnlyPassphrases():
		return nil, KeyError("wrong key: the archive is encrypted to other keys than those given")
	}
	return nil, KeyError("wrong kind of key: the archive needs " + s.describe())
}

func (s Slots) describe() string {
	switch {
	case !s.HasPublicKeys():
		return "a passphrase"
	case !s.HasPassphrase():
		return "a private key"
	}
	return "a passphrase or a private key"
}

func unwrap(slot []byte, identities []age.Identity) (*Key, error) {
	r, err := age.Decrypt(bytes.NewReader(slot), identities...)
	if err != nil {
		return nil, err
	}
	key, err := io.ReadAll(r)
	if err != nil {
		return nil, err
	}
	if len(key) != keySize {
		return nil, fmt.Errorf("it holds %d bytes", len(key))
	}
	return (*Key)(key), nil
}
