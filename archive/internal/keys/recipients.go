package keys

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"filippo.io/age"
)

// MaxPublicKeys bounds what a stranger's archive can cost to unlock.
const MaxPublicKeys = 256

// PassphraseMemory is what scrypt takes at age's usual cost.
const PassphraseMemory = 1 << 10 << 18

// Access says what opens an archive.
type Access struct {
	Passphrase bool
	PublicKeys int
}

// IsPlain reports whether no key is needed.
func (a Access) IsPlain() bool { return a == Access{} }

// SameKinds reports whether a and b differ at most in the number of public keys.
func (a Access) SameKinds(b Access) bool {
	return a.Passphrase == b.Passphrase && (a.PublicKeys > 0) == (b.PublicKeys > 0)
}

func (a Access) String() string {
	switch {
	case a.PublicKeys == 0:
		return "a passphrase"
	case !a.Passphrase:
		return "a private key"
	}
	return "a passphrase or a private key"
}

// Union returns the access that an archive made from all these should have at least.
func Union(all ...Access) (union Access) {
	for _, a := range all {
		union.Passphrase = union.Passphrase || a.Passphrase
		union.PublicKeys = max(union.PublicKeys, a.PublicKeys)
	}
	return union
}

// accessOf counts the kinds among identities or recipients.
func accessOf[Key any](keys []Key) (a Access) {
	for _, key := range keys {
		if isPassphrase(key) {
			a.Passphrase = true
		} else {
			a.PublicKeys++
		}
	}
	return a
}

// Recipients are those who can read an output. With none, it is plain.
type Recipients []age.Recipient

// Access returns what will open the output.
func (r Recipients) Access() Access { return accessOf(r) }

// Check refuses recipients that can't go together, without using them.
func (r Recipients) Check() error {
	isHybrid := func(r age.Recipient) bool {
		_, is := r.(*age.HybridRecipient)
		return is
	}
	isClassic := func(r age.Recipient) bool {
		_, hasLabels := r.(age.RecipientWithLabels)
		return !hasLabels
	}
	switch publicKeys := r.Access().PublicKeys; {
	case len(r) == 0:
		return errors.New("there is no recipient")
	case len(r) > publicKeys+1:
		return errors.New("an archive can have only one passphrase")
	case publicKeys > MaxPublicKeys:
		return fmt.Errorf("there are %d public keys; the most is %d", publicKeys, MaxPublicKeys)
	case slices.ContainsFunc(r, isHybrid) && slices.ContainsFunc(r, isClassic):
		return errors.New("a post-quantum key can't go with a classic one, which would undo its protection")
	}
	return nil
}

// Load gets the text of a [Passphrase]. A writer calls it first, so that nobody is
// asked in the middle of the work.
func (r Recipients) Load() error {
	for _, recipient := range r {
		if p, ok := recipient.(*Passphrase); ok {
			_, err := p.load(true)
			return err
		}
	}
	return nil
}

// Wrap encrypts an archive's key to the recipients.
func (r Recipients) Wrap(key []byte) (s Slots, err error) {
	if err := r.Check(); err != nil {
		return Slots{}, err
	}
	if publicKeys := slices.DeleteFunc(slices.Clone(r), isPassphrase); len(publicKeys) > 0 {
		s.PublicKeys, err = ageEncrypt(key, publicKeys...)
	}
	if i := slices.IndexFunc(r, isPassphrase); i >= 0 && err == nil {
		s.Passphrase, err = ageEncrypt(key, r[i])
	}
	return s, err
}

func ageEncrypt(plain []byte, recipients ...age.Recipient) ([]byte, error) {
	var file bytes.Buffer
	w, err := age.Encrypt(&file, recipients...)
	if err != nil {
		return nil, err
	}
	_, err = w.Write(plain)
	err = errors.Join(err, w.Close())
	return file.Bytes(), err
}
