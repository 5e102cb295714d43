// Package keyfile reads keys and passphrases in the forms that age-keygen,
// ssh-keygen and text editors leave them. The name "-" stands for standard input.
// No error quotes a secret.
package keyfile

import (
	"bytes"
	"cmp"
	"crypto/ed25519"
	"crypto/rsa"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"strings"

	"filippo.io/age"
	"filippo.io/age/agessh"
	"golang.org/x/crypto/ssh"
)

// read returns a file's text, less the byte order mark of some editors.
func read(name string) ([]byte, error) {
	const most = 4 << 20 // so that a device or an archive given by mistake is not read whole
	if IsPrivate(name) {
		return nil, errors.New("a private key was given in place of a file's name; put it in a file, and name that")
	}
	f := os.Stdin
	if name != "-" {
		var err error
		f, err = os.Open(name)
		if err != nil {
			return nil, err
		}
		defer f.Close()
	}
	text, err := io.ReadAll(io.LimitReader(f, most+1))
	if len(text) > most {
		return nil, fmt.Errorf("%s: it is too large to hold keys or a passphrase", name)
	}
	return bytes.TrimPrefix(text, []byte("\ufeff")), err
}

// lines yields each line that is neither empty nor a comment, with its number.
func lines(text []byte) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		for i, line := range strings.Split(string(text), "\n") {
			line = strings.TrimSpace(line)
			if line != "" && line[0] != '#' && !yield(i+1, line) {
				return
			}
		}
	}
}

// Passphrase returns the first line of a file.
func Passphrase(name string) (string, error) {
	text, err := read(name)
	if err != nil {
		return "", err
	}
	line, _, _ := strings.Cut(string(text), "\n")
	line = strings.TrimSuffix(line, "\r")
	if line == "" {
		return "", fmt.Errorf("%s: its first line is empty, and a passphrase must not be", name)
	}
	return line, nil
}

// IsPrivate reports whether text has a private key in it.
func IsPrivate(text string) bool {
	return strings.Contains(text, "AGE-SECRET-KEY-") || strings.Contains(text, "PRIVATE KEY-----")
}

// Recipient parses an age or SSH public key.
func Recipient(text string) (age.Recipient, error) {
	text = strings.TrimSpace(text)
	switch {
	case IsPrivate(text):
		return nil, errors.New("it is a private key; 'age-keygen -y' or 'ssh-keygen -y' prints its public key")
	case strings.HasPrefix(text, "age1pq1"):
		return age.ParseHybridRecipient(text)
	case strings.HasPrefix(text, "age1") && strings.Count(text, "1") > 1:
		return nil, errors.New("it is mistyped, or a key for an age plugin, and huffar runs no plugins")
	case strings.HasPrefix(text, "age1"):
		return age.ParseX25519Recipient(text)
	}
	key, _, _, _, err := ssh.ParseAuthorizedKey([]byte(text))
	switch {
	case err != nil:
		return nil, errors.New("it is no public key: one starts with age1, ssh-ed25519 or ssh-rsa")
	case key.Type() == ssh.KeyAlgoED25519:
		return agessh.NewEd25519Recipient(key)
	case key.Type() == ssh.KeyAlgoRSA:
		return agessh.NewRSARecipient(key)
	}
	return nil, fmt.Errorf("an SSH key of type %s can't be encrypted to; use ssh-ed25519 or ssh-rsa", key.Type())
}

// Recipients reads a file that has a public key on each line.
func Recipients(name string) (recipients []age.Recipient, err error) {
	text, err := read(name)
	if err != nil {
		return nil, err
	}
	for number, line := range lines(text) {
		r, err := Recipient(line)
		if err != nil {
			return nil, fmt.Errorf("%s, line %d: %w", name, number, err)
		}
		recipients = append(recipients, r)
	}
	if recipients == nil {
		return nil, fmt.Errorf("%s: it has no public key", name)
	}
	return recipients, nil
}

// Identities reads an SSH private key, or a file that has an age one on each line.
// It calls passphrase if the key itself is protected by one.
func Identities(name string, passphrase func() (string, error)) (identities []age.Identity, err error) {
	text, err := read(name)
	if err != nil {
		return nil, err
	}
	if bytes.Contains(text, []byte("PRIVATE KEY-----")) {
		identity, err := sshIdentity(text, passphrase)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		return []age.Identity{identity}, nil
	}
	for number, line := range lines(text) {
		parsed, err := age.ParseIdentities(strings.NewReader(line))
		if err == nil {
			identities = append(identities, parsed...)
			continue
		}
		if _, err := Recipient(line); err == nil {
			return nil, fmt.Errorf("%s: it is a public key, and reading takes the private one", name)
		}
		return nil, fmt.Errorf("%s, line %d: it is no age or SSH private key", name, number)
	}
	if identities == nil {
		return nil, fmt.Errorf("%s: it has no private key", name)
	}
	return identities, nil
}

func sshIdentity(text []byte, passphrase func() (string, error)) (age.Identity, error) {
	key, err := ssh.ParseRawPrivateKey(text)
	if _, protected := errors.AsType[*ssh.PassphraseMissingError](err); protected {
		var words string
		words, err = passphrase()
		if err != nil {
			return nil, err
		}
		key, err = ssh.ParseRawPrivateKeyWithPassphrase(text, []byte(words))
	}
	switch key := key.(type) {
	case *ed25519.PrivateKey:
		return agessh.NewEd25519Identity(*key)
	case ed25519.PrivateKey: // in PKCS #8
		return agessh.NewEd25519Identity(key)
	case *rsa.PrivateKey:
		return agessh.NewRSAIdentity(key)
	}
	return nil, cmp.Or(err, errors.New("only SSH keys of the types ssh-ed25519 and ssh-rsa can decrypt"))
}
