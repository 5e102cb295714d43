package main

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"filippo.io/age"
	"github.com/urfave/cli/v2"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/cmdline"
	"github.com/huffar/huffar/cmd/huffar/internal/console"
	"github.com/huffar/huffar/cmd/huffar/internal/display"
	"github.com/huffar/huffar/cmd/huffar/internal/keyfile"
)

// keys holds the options about encryption, and the secrets that they lead to.
type keys struct {
	recipients, recipientFiles []string
	identityFiles              []string
	passphraseFile             string
	ask                        bool
	takeStdin                  func(use string) error

	loaded     bool
	identities []age.Identity
	passphrase string // the archive's; "" if there is none
}

func (k *keys) passphraseFlags() []cli.Flag {
	return []cli.Flag{
		&cli.BoolFlag{Name: "passphrase", Aliases: []string{"p"}, Usage: "ask for a passphrase on the terminal", Destination: &k.ask},
		&cli.GenericFlag{Name: "passphrase-file", Usage: "take the passphrase from the first line of FILE",
			Value: cmdline.String("FILE", &k.passphraseFile)},
	}
}

func (k *keys) identityFlag() cli.Flag {
	return &cli.GenericFlag{Name: "identity", Aliases: []string{"i"}, Usage: "decrypt with the age or SSH private key in FILE; may be repeated",
		Value: cmdline.Strings("FILE", &k.identityFiles)}
}

// readingFlags are those of a command that only reads archives.
func (k *keys) readingFlags() []cli.Flag {
	return append([]cli.Flag{k.identityFlag()}, k.passphraseFlags()...)
}

// writingFlags are those of a command that only writes one.
func (k *keys) writingFlags(w *archive.WriterOptions) []cli.Flag {
	return append([]cli.Flag{
		parityFlag(&w.Parity),
		&cli.GenericFlag{Name: "recipient", Aliases: []string{"r"}, Usage: "encrypt to the age or SSH public KEY; may be repeated",
			Value: cmdline.Strings("KEY", &k.recipients)},
		&cli.GenericFlag{Name: "recipients-file", Aliases: []string{"R"}, Usage: "encrypt to each public key in FILE; may be repeated",
			Value: cmdline.Strings("FILE", &k.recipientFiles)},
	}, k.passphraseFlags()...)
}

// rewritingFlags are those of a command that writes an archive from others.
func (k *keys) rewritingFlags(w *archive.WriterOptions) []cli.Flag {
	return append(k.writingFlags(w), k.identityFlag())
}

// load reads the secrets, once. A passphrase that may be new is asked for twice.
func (k *keys) load(mayBeNew bool) error {
	if k.loaded {
		return nil
	}
	if k.ask && k.passphraseFile != "" {
		return cmdline.Usagef("give either --passphrase or --passphrase-file, not both")
	}
	if err := k.claimStdin("the file of --identity", k.identityFiles...); err != nil {
		return err
	}
	if err := k.claimStdin("the file of --passphrase-file", k.passphraseFile); err != nil {
		return err
	}
	var words string // once it has gone to a protected SSH key, it is not the archive's
	for _, name := range k.identityFiles {
		identities, err := keyfile.Identities(name, func() (_ string, err error) {
			if words == "" || k.ask {
				words, err = k.readPassphrase("Passphrase for "+name, false)
			}
			if err == nil && words == "" {
				err = errors.New("the key is protected; give its passphrase with -p or --passphrase-file")
			}
			return words, err
		})
		if err != nil {
			return err
		}
		k.identities = append(k.identities, identities...)
	}
	if words == "" {
		var err error
		k.passphrase, err = k.readPassphrase("Passphrase", mayBeNew)
		if err != nil {
			return err
		}
	}
	if identity, err := age.NewScryptIdentity(k.passphrase); err == nil { // it refuses only the empty one
		k.identities = append(k.identities, identity)
	}
	k.loaded = true
	return nil
}

// claimStdin reserves standard input for each of an option's files that stands for it.
func (k *keys) claimStdin(use string, names ...string) error {
	for _, name := range names {
		if name != stdio {
			continue
		}
		if console.IsTerminal(os.Stdin) { // it would wait without a prompt, and show what is typed
			return cmdline.Usagef("standard input is a terminal, so it cannot be %s", use)
		}
		if err := k.takeStdin(use); err != nil {
			return err
		}
	}
	return nil
}

// readPassphrase returns "" if no option asks for one.
func (k *keys) readPassphrase(prompt string, confirm bool) (string, error) {
	switch {
	case k.passphraseFile != "":
		return keyfile.Passphrase(k.passphraseFile)
	case !k.ask:
		return "", nil
	}
	words, err := askPassphrase(prompt)
	if err != nil || !confirm {
		return words, err
	}
	again, err := askPassphrase("The same again")
	if err == nil && again != words {
		err = errors.New("the two passphrases differ")
	}
	return words, err
}

func askPassphrase(prompt string) (string, error) {
	words, err := console.AskSecret(prompt+": ", dieBy)
	switch {
	case errors.Is(err, console.ErrNoTerminal):
		return "", cmdline.Usagef("there is no terminal to ask for the passphrase on; give --passphrase-file")
	case err == nil && words == "":
		return "", errors.New("the passphrase must not be empty")
	}
	return words, err
}

// unlock gives src the secrets, if there are any.
func (k *keys) unlock(src *archive.Source) error {
	err := k.load(false)
	src.Unlock(k.identities...)
	return err
}

// encrypt sets w.Encrypt, if any option asks for that. It comes before unlock.
func (k *keys) encrypt(w *archive.WriterOptions) error {
	recipients, err := k.publicKeys()
	if err == nil {
		err = k.load(true)
	}
	setRecipients(w, recipients, k.passphrase)
	return err
}

func setRecipients(w *archive.WriterOptions, recipients []age.Recipient, passphrase string) {
	if recipient, err := age.NewScryptRecipient(passphrase); err == nil { // it refuses only the empty one
		recipients = append(recipients, recipient)
	}
	if len(recipients) > 0 {
		w.Encrypt = &archive.Encryption{Recipients: recipients}
	}
}

// readers says, for a summary, who can read an archive that is encrypted.
func readers(e *archive.Encryption) string {
	if e == nil {
		return ""
	}
	var parts []string
	publicKeys := len(e.Recipients)
	if _, last := e.Recipients[publicKeys-1].(*age.ScryptRecipient); last {
		parts, publicKeys = append(parts, "a passphrase"), publicKeys-1
	}
	if publicKeys > 0 {
		parts = append(parts, display.Count(publicKeys, "recipient"))
	}
	return ", encrypted for " + strings.Join(parts, " and ") + ","
}

func (k *keys) publicKeys() (all []age.Recipient, err error) {
	for _, text := range k.recipients {
		recipient, err := keyfile.Recipient(text)
		if err != nil {
			return nil, badRecipient(text, err)
		}
		all = append(all, recipient)
	}
	if err := k.claimStdin("the file of --recipients-file", k.recipientFiles...); err != nil {
		return nil, err
	}
	for _, name := range k.recipientFiles {
		recipients, err := keyfile.Recipients(name)
		if err != nil {
			return nil, err
		}
		all = append(all, recipients...)
	}
	return all, nil
}

func badRecipient(text string, reason error) error {
	if keyfile.IsPrivate(text) {
		return cmdline.Usagef("bad value for --recipient: %v", reason)
	}
	if _, err := os.Stat(text); err == nil {
		reason = fmt.Errorf("it is a file; give -R %s", text)
	}
	return cmdline.Usagef("bad value '%s' for --recipient: %v", text, reason)
}

// advise adds the way out to an error about keys.
func (k *keys) advise(err error) error {
	wayOut := "give a private key with -i FILE, or a passphrase with -p or --passphrase-file FILE"
	if len(k.identities) > 0 {
		wayOut = "check -i, -p and --passphrase-file; an archive that is not encrypted takes none of them"
	}
	err = advise(err, archive.ErrKey, wayOut)
	return advise(err, archive.ErrRecipients, "name everyone who is to read it, with -r, -R, -p or --passphrase-file")
}
