package archive

import (
	"filippo.io/age"

	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/hfr/frame/parity"
	"github.com/huffar/huffar/archive/internal/hfr/snapshot"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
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
func NewPassphrase(text string) Passphrase { return keys.NewPassphrase(text) }

// PassphraseFunc returns a passphrase that a job gets by calling get, at most once,
// and only after it has checked its paths and its output. get returns the text,
// and then any other texts to try in reading. isNew says that no archive can check
// the text, so a prompt should ask twice. To keep an archive's passphrase when it is
// rewritten, give the same value as an identity and as a recipient.
func PassphraseFunc(get func(isNew bool) ([]string, error)) Passphrase {
	return keys.PassphraseFunc(get)
}

// NoParity, as [WriterOptions.Parity], drops the parity of an archive that is rewritten.
const NoParity = -1

// Unlock gives the Source the secrets to read an encrypted archive with: private
// keys, a [Passphrase], or one from [age.NewScryptIdentity]. Call it before any job.
//
// A job then fails with [ErrKey] if none of them fits or works, and also if the
// archive is not encrypted, since anyone could have substituted it for the one
// expected. The exception is a job that has been given only passphrases, and
// encrypts its output with one of them: it accepts plain input too.
//
// If the output's passphrase is among the secrets, an input that has a passphrase
// must open with one, even where a private key fits.
func (s *Source) Unlock(identities ...age.Identity) {
	s.opts = &snapshot.Options{Keys: keys.Reading(identities), Search: s.search()}
}

func (o *WriterOptions) recipients() keys.Recipients {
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
	if err := o.recipients().Check(); err != nil {
		return job.Invalid("can't encrypt: %v", err)
	}
	return nil
}

func (o *WriterOptions) frameOptions() frame.Options {
	return frame.Options{Recipients: o.recipients(), Parity: max(0, o.Parity), Threads: o.Threads}
}
