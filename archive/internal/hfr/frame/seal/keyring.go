package seal

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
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
	switch i.(type) {
	case *Passphrase, *age.ScryptIdentity:
		return true
	}
	return false
}

// HasPassphraseOf reports whether one of the secrets is the passphrase among the recipients.
func (r *Keyring) HasPassphraseOf(recipients []age.Recipient) bool {
	i := slices.IndexFunc(recipients, IsPassphrase)
	if r == nil || i < 0 {
		return false
	}
	return slices.ContainsFunc(r.identities, func(identity age.Identity) bool {
		return isPassphraseIdentity(identity) && isSamePassphrase(identity, recipients[i])
	})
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
	var invalid, failed error
	for _, slot := range [][]byte{s.publicKeys, s.passphrase} { // the cheap one first
		if len(slot) == 0 {
			continue
		}
		// One at a time, since age gives up at the first identity that fails.
		for _, identity := range r.identities {
			key, err := unwrap(slot, identity)
			if err == nil {
				return key, nil
			}
			if own, ok := errors.AsType[identityError](err); ok {
				failed = cmp.Or(failed, error(own))
			} else if _, noMatch := errors.AsType[*age.NoIdentityMatchError](err); !noMatch {
				invalid = Broken(6, "a key slot is invalid: %v", err)
			}
		}
	}
	switch {
	case invalid != nil:
		return nil, invalid
	case failed != nil:
		return nil, failed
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

// identityError is the failure of an identity itself, as when its token is missing.
type identityError struct{ cause error }

func (e identityError) Error() string   { return e.cause.Error() }
func (e identityError) Unwrap() []error { return []error{ErrKey, e.cause} }

// blamedIdentity turns the errors of an identity into identityErrors, unless it is
// of a type that fails only on a malformed stanza.
type blamedIdentity struct{ age.Identity }

func (b blamedIdentity) Unwrap(stanzas []*age.Stanza) ([]byte, error) {
	fileKey, err := b.Identity.Unwrap(stanzas)
	if err == nil || errors.Is(err, age.ErrIncorrectIdentity) {
		return fileKey, err
	}
	switch b.Identity.(type) {
	case *age.X25519Identity, *age.HybridIdentity, *Passphrase:
		return nil, err
	case *age.ScryptIdentity:
		if !strings.Contains(err.Error(), "work factor too large") { // the caller's own limit
			return nil, err
		}
	}
	return nil, identityError{err}
}

func unwrap(slot []byte, identity age.Identity) (*Key, error) {
	r, err := age.Decrypt(bytes.NewReader(slot), blamedIdentity{identity})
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
