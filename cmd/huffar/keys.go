package main

import (
	"errors"
	"os"
	"slices"
	"strings"

	"filippo.io/age"
	"github.com/urfave/cli/v2"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/cmdline"
	"github.com/huffar/huffar/cmd/huffar/internal/console"
	"github.com/huffar/huffar/cmd/huffar/internal/display"
	"github.com/huffar/huffar/cmd/huffar/internal/keyfile"
)

// keys holds the encryption options, and the secrets that have been loaded for them.
type keys struct {
	recipients, recipientFiles []string
	identityFiles              []string
	passphraseFile             string
	ask                        bool
	app                        *app

	// beforePrompt, if set, checks what a job looks at only after it has opened its archive.
	beforePrompt func() error

	loaded     bool
	identities []age.Identity
	fromFile   *keyfile.Passphrase // nil without --passphrase-file
	passphrase archive.Passphrase  // the archive's; nil if there is none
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

// readingFlags returns the options of a command that only reads archives.
func (k *keys) readingFlags() []cli.Flag {
	return append([]cli.Flag{k.identityFlag()}, k.passphraseFlags()...)
}

// writingFlags returns the options of a command that only writes an archive.
func (k *keys) writingFlags(w *archive.WriterOptions) []cli.Flag {
	return append([]cli.Flag{
		parityFlag(&w.Parity),
		&cli.GenericFlag{Name: "recipient", Aliases: []string{"r"}, Usage: "encrypt to the age or SSH public KEY; may be repeated",
			Value: cmdline.Strings("KEY", &k.recipients)},
		&cli.GenericFlag{Name: "recipients-file", Aliases: []string{"R"}, Usage: "encrypt to each public key in FILE; may be repeated",
			Value: cmdline.Strings("FILE", &k.recipientFiles)},
	}, k.passphraseFlags()...)
}

// rewritingFlags returns the options of a command that writes an archive from others.
func (k *keys) rewritingFlags(w *archive.WriterOptions) []cli.Flag {
	return append(k.writingFlags(w), k.identityFlag())
}

// load reads the files of secrets, once. Prompts come later, when a job needs the answer.
func (k *keys) load() error {
	if k.loaded {
		return nil
	}
	if k.ask && k.passphraseFile != "" {
		return cmdline.Usagef("give either --passphrase or --passphrase-file, not both")
	}
	if err := k.reserveStdinFor("the file of --identity", k.identityFiles...); err != nil {
		return err
	}
	if err := k.reserveStdinFor("the file of --passphrase-file", k.passphraseFile); err != nil {
		return err
	}
	if k.passphraseFile != "" {
		var err error
		k.fromFile, err = keyfile.ReadPassphrase(k.passphraseFile)
		if err != nil {
			return err
		}
	}
	var plain, protected []age.Identity
	for _, name := range k.identityFiles {
		file := keyfile.IdentityFile{Name: name, Warn: k.app.warn, Passphrase: func() ([]string, error) { return k.keyPassphrase(name) }}
		identities, err := file.Read()
		if err != nil {
			return err
		}
		for _, identity := range identities {
			if _, ok := identity.(*keyfile.Protected); ok {
				protected = append(protected, identity)
			} else {
				plain = append(plain, identity)
			}
		}
	}
	k.identities = slices.Concat(plain, protected) // so that nobody is asked where another key fits
	if len(protected) == 0 {                       // otherwise the passphrase is for those keys
		k.passphrase = k.archivePassphrase()
	}
	if k.passphrase != nil {
		k.identities = append(k.identities, k.passphrase)
	}
	k.loaded = true
	return nil
}

// reserveStdinFor reserves standard input if one of an option's file names is "-".
func (k *keys) reserveStdinFor(use string, names ...string) error {
	for _, name := range names {
		if name != stdio {
			continue
		}
		if console.IsTerminal(os.Stdin) { // it would wait without a prompt, and show what is typed
			return cmdline.Usagef("standard input is a terminal, so it cannot be %s", use)
		}
		if err := k.app.reserveStdin(use); err != nil {
			return err
		}
	}
	return nil
}

// isSecretFile reports whether -i or --passphrase-file names this file.
func (k *keys) isSecretFile(name string) bool {
	return isSameFile(name, k.passphraseFile) || slices.ContainsFunc(k.identityFiles, func(key string) bool { return isSameFile(name, key) })
}

// unlock gives src the secrets, if there are any.
func (k *keys) unlock(src *archive.Source) error {
	err := k.load()
	src.Unlock(k.identities...)
	return err
}

// encrypt sets w.Encrypt, if any option asks for encryption.
func (k *keys) encrypt(w *archive.WriterOptions) error {
	recipients, err := k.publicKeys()
	if err == nil {
		err = k.load()
	}
	setRecipients(w, recipients, k.passphrase)
	return err
}

func setRecipients(w *archive.WriterOptions, recipients []age.Recipient, passphrase archive.Passphrase) {
	if passphrase != nil {
		recipients = append(recipients, passphrase)
	}
	if len(recipients) > 0 {
		w.Encrypt = &archive.Encryption{Recipients: recipients}
	}
}

// encryptionClause returns the clause of a summary that says who can read the archive.
func encryptionClause(e *archive.Encryption) string {
	if e == nil {
		return ""
	}
	var parts []string
	publicKeys := len(e.Recipients)
	if _, last := e.Recipients[publicKeys-1].(archive.Passphrase); last {
		parts = append(parts, "a passphrase")
		publicKeys = publicKeys - 1
	}
	if publicKeys > 0 {
		parts = append(parts, display.Count(publicKeys, "recipient"))
	}
	return ", encrypted for " + strings.Join(parts, " and ") + ","
}

// publicKeys returns the keys of -r and -R, each once.
func (k *keys) publicKeys() ([]age.Recipient, error) {
	var named []keyfile.Recipient
	for _, text := range k.recipients {
		// The text is not quoted, since it may be a secret.
		recipients, err := keyfile.ParseRecipients("the value of --recipient", []byte(text), k.app.warn)
		if err != nil {
			if isDir(text) { // as in zip -r
				return nil, cmdline.Usagef("bad value '%s' for -r/--recipient, which takes a public key; a directory is packed with its contents anyway", text)
			}
			if _, statErr := os.Stat(text); statErr == nil {
				return nil, cmdline.Usagef("bad value '%s' for --recipient: it is a file; give -R %[1]s", text)
			}
			return nil, cmdline.Usagef("%v", err)
		}
		named = append(named, recipients...)
	}
	if err := k.reserveStdinFor("the file of --recipients-file", k.recipientFiles...); err != nil {
		return nil, err
	}
	for _, name := range k.recipientFiles {
		recipients, err := keyfile.ReadRecipients(name, k.app.warn)
		if err != nil {
			return nil, err
		}
		named = append(named, recipients...)
	}
	var distinct []age.Recipient
	seen := map[string]bool{}
	for _, r := range named {
		if !seen[r.ID] {
			seen[r.ID] = true
			distinct = append(distinct, r.Recipient)
		}
	}
	return distinct, nil
}

// warnIfLockedOut warns if no key of -i opens the archive that has just been rewritten.
// An archive does not identify its recipients, so only the user's own key can be checked.
func (k *keys) warnIfLockedOut(e *archive.Encryption) {
	if e == nil || len(k.identityFiles) == 0 || k.passphrase != nil {
		return
	}
	var stanzas []*age.Stanza
	for _, r := range e.Recipients {
		wrapped, _ := r.Wrap(make([]byte, 16)) // it has just worked
		stanzas = append(stanzas, wrapped...)
	}
	for _, identity := range k.identities {
		if p, ok := identity.(*keyfile.Protected); ok && !p.IsDecrypted() {
			continue
		}
		if _, err := identity.Unwrap(stanzas); err == nil {
			return
		}
	}
	k.app.warn(errors.New("the key of -i no longer opens the archive, since its public key was not among those named"))
}

// advise attaches advice to an error about keys.
func (k *keys) advise(err error) error {
	if is[*cmdline.UsageError](err) || is[prePromptError](err) {
		return err
	}
	advice := "give a private key with -i FILE, or a passphrase with -p or --passphrase-file FILE"
	if len(k.identities) > 0 {
		advice = "check -i, -p and --passphrase-file; an archive that is not encrypted takes none of them"
	}
	if k.fromFile != nil && strings.TrimSpace(k.fromFile.Texts[0]) != k.fromFile.Texts[0] {
		advice += "; the line in " + k.passphraseFile + " starts or ends with a space, which counts"
	}
	err = advise(err, archive.ErrKey, advice)
	return advise(err, archive.ErrRecipients, "name everyone who is to read it, with -r, -R, -p or --passphrase-file")
}
