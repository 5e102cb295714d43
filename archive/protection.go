package archive

import (
	"errors"
	"fmt"
	"slices"

	"filippo.io/age"

	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/hfr/frame/parity"
	"github.com/huffar/huffar/archive/internal/hfr/frame/seal"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/source"
)

// Encryption says who can read an archive that is written.
type Encryption struct {
	// Recipients are up to 256 public keys, from package age or agessh, and at most
	// one passphrase, a [Passphrase] or from [age.NewScryptRecipient]. Post-quantum
	// and classic keys can't be mixed.
	Recipients []age.Recipient
}

// A Passphrase is both an [age.Identity] and an [age.Recipient]. It is written as it
// was given. Reading also tries its other Unicode normal forms, and once one of
// them has opened an archive, that one is written. It is safe for concurrent use.
type Passphrase interface {
	age.Identity
	age.Recipient
}

// NewPassphrase returns the passphrase with the given text.
func NewPassphrase(text string) Passphrase { return seal.NewPassphrase(text) }

// PassphraseFunc returns a passphrase that a job gets by calling get, at most once,
// and only after it has checked its paths and its output. get returns the text,
// and then any other texts to try in reading. isNew says that no archive can check
// the text, so a prompt should ask twice. To keep an archive's passphrase when it is
// rewritten, give the same value as an identity and as a recipient.
func PassphraseFunc(get func(isNew bool) ([]string, error)) Passphrase {
	return seal.PassphraseFunc(get)
}

// NoParity, as [WriterOptions.Parity], drops the parity of an archive that is written anew.
const NoParity = -1

// Unlock gives the Source the secrets to read an encrypted archive with: private
// keys, a [Passphrase], or one from [age.NewScryptIdentity]. Call it before any job.
//
// A job then fails with [ErrKey] if none of them fits or works, and also if the
// archive is not encrypted, since anyone could have put that in the place of the one
// expected. The exception is a job that has been given only passphrases, and
// encrypts its output with one of them: it takes plain input too.
//
// If the output's passphrase is among the secrets, an input that has a passphrase
// must open with one, even where a private key fits.
func (s *Source) Unlock(identities ...age.Identity) { s.bytes.Keys = seal.NewKeyring(identities) }

func (o *WriterOptions) recipients() []age.Recipient {
	if o.Encrypt == nil {
		return nil
	}
	return o.Encrypt.Recipients
}

func (o *WriterOptions) checkProtection() error {
	if o.Parity < NoParity || o.Parity > parity.MaxShare {
		return job.Invalid("the parity is %d%%, but must be from 1%% to %d%%", o.Parity, parity.MaxShare)
	}
	if o.Encrypt == nil {
		return nil
	}
	if err := seal.CheckRecipients(o.recipients()); err != nil {
		return job.Invalid("can't encrypt: %v", err)
	}
	return nil
}

func (o *WriterOptions) frameOptions() frame.Options {
	return frame.Options{Recipients: o.recipients(), Parity: max(0, o.Parity), Threads: o.Threads}
}

// protection returns what the options give an archive.
func (o *WriterOptions) protection() frame.Protection {
	return frame.Protection{
		Passphrase: slices.ContainsFunc(o.recipients(), seal.IsPassphrase),
		PublicKeys: slices.ContainsFunc(o.recipients(), func(r age.Recipient) bool { return !seal.IsPassphrase(r) }),
		Parity:     max(0, o.Parity),
	}
}

// notePassphrase makes the exceptions that [Source.Unlock] describes, for a job's own
// view of an input.
func (o *WriterOptions) notePassphrase(in *source.Source) {
	in.KeepsPassphrase = in.Keys.HasPassphraseOf(o.recipients())
}

// inherit carries an input's parity over to the options. Its keys can't be carried
// over, as an archive does not say whose they are, so it makes sure that each kind
// has been named again.
func (o *WriterOptions) inherit(from frame.Protection) error {
	if o.Parity == 0 {
		o.Parity = from.Parity
	}
	switch to := o.protection(); {
	case from.PublicKeys && !to.PublicKeys:
		return job.Classed(ErrRecipients, "the archive is encrypted to public keys, which must be named again to write it anew")
	case from.Passphrase && !to.Passphrase:
		return job.Classed(ErrRecipients, "the archive has a passphrase, which must be given to write it anew")
	}
	return nil
}

// combined returns the protection that has to carry over from all inputs.
func combined(inputs []frame.Protection) (all frame.Protection) {
	for _, in := range inputs {
		all.Passphrase = all.Passphrase || in.Passphrase
		all.PublicKeys = all.PublicKeys || in.PublicKeys
		all.KeyCount = max(all.KeyCount, in.KeyCount)
		all.Parity = max(all.Parity, in.Parity)
	}
	return all
}

// keyWarnings tells of readers that the output loses or gains against an encrypted input.
func (o *WriterOptions) keyWarnings(from frame.Protection) (warnings []error) {
	to := o.protection()
	if isPlain(from) || isPlain(to) {
		return nil
	}
	if count := len(slices.DeleteFunc(slices.Clone(o.recipients()), seal.IsPassphrase)); count < from.KeyCount {
		warnings = append(warnings, fmt.Errorf("the number of public keys goes down from %d to %d; those that were not named again no longer open the archive", from.KeyCount, count))
	}
	if to.Passphrase && !from.Passphrase {
		warnings = append(warnings, errors.New("the archive had no passphrase, and now the one that was given opens it"))
	}
	if to.PublicKeys && !from.PublicKeys {
		warnings = append(warnings, errors.New("the archive had only a passphrase, and now the public keys that were given open it"))
	}
	return warnings
}

func isPlain(p frame.Protection) bool { return !p.Passphrase && !p.PublicKeys }
