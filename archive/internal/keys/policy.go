// Package keys decides all about keys that does not depend on a format: whether an
// input may be plain, how its key slots are opened, and who can read the output.
package keys

import (
	"errors"
	"fmt"
	"slices"

	"filippo.io/age"

	"github.com/huffar/huffar/archive/internal/job"
)

// The classes of error of this package.
var (
	ErrKey        = errors.New("wrong key")
	ErrRecipients = errors.New("no recipients")
)

// Error returns an error of the class ErrKey.
func Error(message string) error { return job.Classed(ErrKey, "%s", message) }

// Policy holds the secrets for one input, and the recipients of the job's output.
// The zero Policy has neither. It is safe for concurrent use.
type Policy struct {
	secrets         []age.Identity
	tried           *attempts // shared by all copies
	recipients      Recipients
	keepsPassphrase bool // the output's passphrase is among the secrets
}

// Reading returns the policy of a job that has these secrets.
func Reading(secrets []age.Identity) Policy {
	return Policy{secrets: slices.Clone(secrets), tried: &attempts{results: map[[2]string]func() ([]byte, error){}}}
}

// Ephemeral makes a key for a scratch archive. It returns the recipients to write
// that for, and the only policy that can read it.
func Ephemeral() (Recipients, Policy, error) {
	identity, err := age.GenerateX25519Identity()
	if err != nil {
		return nil, Policy{}, err
	}
	return Recipients{identity.Recipient()}, Reading([]age.Identity{identity}), nil
}

// Writing returns p for a job that encrypts its output to the recipients.
func (p Policy) Writing(recipients Recipients) Policy {
	i := slices.IndexFunc(recipients, isPassphrase)
	p.recipients = recipients
	p.keepsPassphrase = i >= 0 && slices.ContainsFunc(p.secrets, func(s age.Identity) bool { return isSamePassphrase(s, recipients[i]) })
	return p
}

// ForPart returns p for an input that may have secrets of its own.
func (p Policy) ForPart(own Policy) Policy {
	if own.HasSecrets() {
		return own.Writing(p.recipients)
	}
	return p
}

// WithOutputPassphrase returns a policy to read with, whose secrets also have the
// output's passphrase if that can serve as one.
func (p Policy) WithOutputPassphrase() Policy {
	for _, r := range p.recipients {
		if passphrase, ok := r.(*Passphrase); ok && !p.keepsPassphrase {
			return Reading(append(slices.Clip(p.secrets), passphrase))
		}
	}
	return Policy{secrets: p.secrets, tried: p.tried}
}

// HasSecrets reports whether any key or passphrase was given to read with.
func (p Policy) HasSecrets() bool { return len(p.secrets) > 0 }

// Encrypts reports whether the job's output has recipients.
func (p Policy) Encrypts() bool { return len(p.recipients) > 0 }

// CheckPlain returns an error unless the input may be plain. Whoever gives a secret
// expects encryption, and anyone could have put a plain archive in its place. But a
// passphrase that the output gets may have been given for that alone.
func (p Policy) CheckPlain() error {
	if secrets := p.Guess(); secrets.PublicKeys > 0 || secrets.Passphrase && !p.keepsPassphrase {
		return Error("the archive is not encrypted, though a key was given; it may have been replaced")
	}
	return nil
}

// Guess returns the access that the secrets suggest, for an input whose own is unknown.
func (p Policy) Guess() Access { return accessOf(p.secrets) }

// Passphrase returns the spellings to try on a format that has a cipher of its own.
// It returns none unless the secrets have a [Passphrase], since age's own hides its text.
func (p Policy) Passphrase() ([]string, error) {
	for _, secret := range p.secrets {
		if passphrase, ok := secret.(*Passphrase); ok {
			return passphrase.forReading()
		}
	}
	return nil, nil
}

// Rewrite is the kind of job that writes an archive from others.
type Rewrite uint8

// An archive does not identify its recipients, so they carry over only if they are named again.
const (
	Keep    Rewrite = iota // each kind of key must be named again
	Convert                // the only kind may be swapped for the other
	Decrypt                // the output is for whoever is named, or plain
)

// CheckRewrite returns ErrRecipients if the output would lack protection that the
// inputs have. The warnings tell of readers that it loses or gains.
func (p Policy) CheckRewrite(kind Rewrite, inputs ...Access) (warnings []error, err error) {
	from := Union(inputs...)
	to := p.recipients.Access()
	swaps := kind == Convert && from.Passphrase != (from.PublicKeys > 0)
	switch {
	case kind == Decrypt:
		return nil, nil
	case kind == Convert && to.IsPlain() && !from.IsPlain():
		err = job.Classed(ErrRecipients, "the archive is encrypted, and the output would not be")
	case len(inputs) == 0 && to.IsPlain() && p.HasSecrets():
		err = job.Classed(ErrRecipients, "a key was given, but the archive is new and would not be encrypted")
	case !swaps && from.PublicKeys > 0 && to.PublicKeys == 0:
		err = job.Classed(ErrRecipients, "the archive is encrypted to public keys, which must be named again to write it anew")
	case !swaps && from.Passphrase && !to.Passphrase:
		err = job.Classed(ErrRecipients, "the archive has a passphrase, which must be given to write it anew")
	}
	if err != nil {
		return nil, err
	}

	warnIf := func(condition bool, format string, args ...any) {
		if condition {
			warnings = append(warnings, fmt.Errorf(format, args...))
		}
	}
	warnIf(kind == Keep && p.HasSecrets() && slices.ContainsFunc(inputs, Access.IsPlain),
		"an archive that is read is not encrypted, so anyone could have made it; its entries now go under the passphrase")
	warnIf(to.PublicKeys < from.PublicKeys,
		"the number of public keys goes down from %d to %d; those that were not named again no longer open the archive", from.PublicKeys, to.PublicKeys)
	warnIf(to.Passphrase && !from.Passphrase && !from.IsPlain(),
		"the archive had no passphrase, and now the one that was given opens it")
	warnIf(to.PublicKeys > 0 && from.PublicKeys == 0 && !from.IsPlain(),
		"the archive had only a passphrase, and now the public keys that were given open it")
	return warnings, nil
}
