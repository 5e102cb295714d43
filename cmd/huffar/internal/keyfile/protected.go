package keyfile

import (
	"bytes"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"sync/atomic"

	"filippo.io/age"
	"filippo.io/age/armor"
	"golang.org/x/crypto/ssh"

	"github.com/huffar/huffar/internal/usertext"
)

var errWrongPassphrase = errors.New("wrong passphrase for this key")

// Protected is an identity that is itself encrypted with a passphrase. It is
// decrypted when an archive may need it.
type Protected struct {
	publicKey ssh.PublicKey // nil if the file does not show it
	decrypt   func() ([]age.Identity, error)
	decrypted atomic.Bool
}

// Unwrap implements [age.Identity].
func (p *Protected) Unwrap(stanzas []*age.Stanza) ([]byte, error) {
	if !slices.ContainsFunc(stanzas, p.mayOpen) {
		return nil, age.ErrIncorrectIdentity
	}
	identities, err := p.decrypt()
	if err != nil {
		return nil, err
	}
	for _, identity := range identities {
		if fileKey, err := identity.Unwrap(stanzas); !errors.Is(err, age.ErrIncorrectIdentity) {
			return fileKey, err
		}
	}
	return nil, age.ErrIncorrectIdentity
}

func (p *Protected) mayOpen(s *age.Stanza) bool {
	if p.publicKey == nil {
		return s.Type != "scrypt"
	}
	hash := sha256.Sum256(p.publicKey.Marshal()) // age tags an SSH stanza with the start of this
	return s.Type == p.publicKey.Type() && len(s.Args) > 0 && s.Args[0] == base64.RawStdEncoding.EncodeToString(hash[:4])
}

// IsDecrypted reports whether the key has been needed, and its passphrase was right.
func (p *Protected) IsDecrypted() bool { return p.decrypted.Load() }

// protected returns a key that open decrypts, or refuses with errWrongPassphrase.
func (f *IdentityFile) protected(publicKey ssh.PublicKey, open func(passphrase string) ([]age.Identity, error)) *Protected {
	p := &Protected{publicKey: publicKey}
	p.decrypt = sync.OnceValues(func() ([]age.Identity, error) {
		texts, err := f.Passphrase()
		if err != nil {
			return nil, fmt.Errorf("%s: %w", f.Name, err)
		}
		for _, text := range usertext.Spellings(texts...) {
			identities, err := open(text)
			if !errors.Is(err, errWrongPassphrase) {
				p.decrypted.Store(err == nil)
				return identities, err
			}
		}
		return nil, fmt.Errorf("%s: %w", f.Name, errWrongPassphrase)
	})
	return p
}

func (f *IdentityFile) protectedSSHKey(block []byte, publicKey ssh.PublicKey) (age.Identity, error) {
	if publicKey != nil && publicKey.Type() != ssh.KeyAlgoED25519 && publicKey.Type() != ssh.KeyAlgoRSA {
		return nil, errSSHType
	}
	return f.protected(publicKey, func(passphrase string) ([]age.Identity, error) {
		identity, err := sshIdentity(ssh.ParseRawPrivateKeyWithPassphrase(block, []byte(passphrase)))
		switch {
		case errors.Is(err, x509.IncorrectPasswordError):
			return nil, errWrongPassphrase
		case err != nil:
			return nil, fmt.Errorf("%s: %w", f.Name, err)
		}
		return []age.Identity{identity}, nil
	}), nil
}

// protectedAgeFile is for a file of keys that 'age -p' has encrypted.
func (f *IdentityFile) protectedAgeFile(file []byte, armored bool) *Protected {
	return f.protected(nil, func(passphrase string) ([]age.Identity, error) {
		var in io.Reader = bytes.NewReader(file)
		if armored {
			in = armor.NewReader(in)
		}
		identity, _ := age.NewScryptIdentity(passphrase) // it refuses only the empty one
		out, err := age.Decrypt(in, identity)
		if _, noMatch := errors.AsType[*age.NoIdentityMatchError](err); noMatch {
			return nil, errWrongPassphrase
		}
		var keys []byte
		if err == nil {
			keys, err = io.ReadAll(out)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", f.Name, err)
		}
		return f.parse(keys)
	})
}
