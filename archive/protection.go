package archive

import (
	"slices"

	"filippo.io/age"

	"github.com/huffar/huffar/archive/internal/frame"
	"github.com/huffar/huffar/archive/internal/frame/parity"
	"github.com/huffar/huffar/archive/internal/frame/seal"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/source"
)

// Encryption says who can read an archive that is written.
type Encryption struct {
	// Recipients are up to 256 public keys, from package age or agessh, and at most
	// one passphrase, from [age.NewScryptRecipient]. Post-quantum and classic keys
	// can't be mixed.
	Recipients []age.Recipient
}

// NoParity, as [WriterOptions.Parity], drops the parity of an archive that is written anew.
const NoParity = -1

// Unlock gives the Source the secrets to read an encrypted archive with: private
// keys, or passphrases from [age.NewScryptIdentity]. Call it before any job.
//
// A job then fails with [ErrKey] if none of them fits, and also if the archive is
// not encrypted, since anyone could have put that in the place of the one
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

func isPlain(p frame.Protection) bool { return !p.Passphrase && !p.PublicKeys }
