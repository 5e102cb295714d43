package keyfile

import (
	"bytes"
	"cmp"
	"crypto/ed25519"
	"crypto/rsa"
	"errors"
	"fmt"
	"strings"

	"filippo.io/age"
	"filippo.io/age/agessh"
	"filippo.io/age/armor"
	"golang.org/x/crypto/ssh"

	"github.com/huffar/huffar/internal/usertext"
)

// ageFileStart is how a file that age has encrypted begins, unless it is armored.
const ageFileStart = "age-encryption.org/"

var errSSHType = unusableError{errors.New("only SSH keys of the types ssh-ed25519 and ssh-rsa can decrypt")}

// IdentityFile is a file of age and SSH private keys.
type IdentityFile struct {
	Name string
	// Passphrase returns the texts to try on a protected key. It is called only when
	// an archive may need that key.
	Passphrase func() ([]string, error)
	Warn       func(error)
}

// Read returns the file's keys. Those that a passphrase protects are of type [*Protected].
func (f *IdentityFile) Read() ([]age.Identity, error) {
	data, err := read(f.Name)
	if err != nil {
		return nil, err
	}
	if bytes.HasPrefix(data, []byte(ageFileStart)) {
		return []age.Identity{f.protectedAgeFile(data, false)}, nil
	}
	return f.parse(data)
}

func (f *IdentityFile) parse(data []byte) ([]age.Identity, error) {
	lines, err := usertext.Lines(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.Name, err)
	}
	hasPEM := strings.Contains(strings.Join(lines, ""), "-----BEGIN ")
	list := keyList[age.Identity]{subject: f.Name, lineCount: len(lines)}
	blockEnd := 0
	for number, line := range keyLines(lines) {
		var identity age.Identity
		switch {
		case number <= blockEnd:
			continue
		case strings.HasPrefix(line, "-----BEGIN "):
			block, length := pemBlock(lines[number-1:])
			blockEnd = number + length - 1
			identity, err = f.parseBlock(line, block)
		case hasPEM && !IsPrivate(line):
			continue // PEM allows any text between blocks
		default:
			identity, err = parseAgeIdentity(line)
		}
		if err := list.add(number, identity, err); err != nil {
			return nil, err
		}
	}
	return list.finish("private", f.Warn)
}

// pemBlock returns the block that the lines start with, and how many lines it has.
func pemBlock(lines []string) (block []byte, length int) {
	for _, line := range lines {
		line = strings.TrimSpace(line)
		length++
		if line != "" {
			block = append(append(block, line...), '\n')
		}
		if strings.HasPrefix(line, "-----END ") {
			break
		}
	}
	return block, length
}

func parseAgeIdentity(line string) (age.Identity, error) {
	if identities, err := age.ParseIdentities(strings.NewReader(line)); err == nil {
		return identities[0], nil
	}
	switch {
	case strings.HasPrefix(line, "AGE-PLUGIN-"):
		return nil, unusableError{errors.New("it is a key for an age plugin, and huffar runs no plugins")}
	case countPublicKeys(line) > 0:
		return nil, errors.New("it is a public key, and reading takes the private one")
	}
	return nil, errors.New("it is no age or SSH private key")
}

func (f *IdentityFile) parseBlock(header string, block []byte) (age.Identity, error) {
	switch {
	case header == armor.Header:
		return f.protectedAgeFile(block, true), nil
	case !IsPrivate(header):
		return nil, unusableError{errors.New("it is no age or SSH private key")}
	}
	key, err := ssh.ParseRawPrivateKey(block)
	if missing, ok := errors.AsType[*ssh.PassphraseMissingError](err); ok {
		return f.protectedSSHKey(block, missing.PublicKey)
	}
	return sshIdentity(key, err)
}

// sshIdentity takes the results of parsing an SSH private key.
func sshIdentity(key any, err error) (age.Identity, error) {
	switch key := key.(type) {
	case *ed25519.PrivateKey:
		return agessh.NewEd25519Identity(*key)
	case ed25519.PrivateKey: // in PKCS #8
		return agessh.NewEd25519Identity(key)
	case *rsa.PrivateKey:
		return agessh.NewRSAIdentity(key)
	}
	return nil, cmp.Or(err, error(errSSHType))
}
