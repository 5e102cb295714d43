package keyfile

import (
	"errors"
	"fmt"
	"strings"

	"filippo.io/age"
	"filippo.io/age/agessh"
	"filippo.io/age/plugin"
	"golang.org/x/crypto/ssh"

	"github.com/huffar/huffar/internal/usertext"
)

// Recipient is a public key.
type Recipient struct {
	age.Recipient
	ID string // the same for equal keys, whatever their comments
}

// unusableError is about a valid key of a type that huffar can't use.
type unusableError struct{ error }

// ReadRecipients is ParseRecipients for a file.
func ReadRecipients(name string, warn func(error)) ([]Recipient, error) {
	data, err := read(name)
	if err != nil {
		return nil, err
	}
	return ParseRecipients(name, data, warn)
}

// ParseRecipients parses an age or SSH public key on each line. One of a type that
// can't be used gets a warning if there are others. Messages start with the subject.
func ParseRecipients(subject string, data []byte, warn func(error)) ([]Recipient, error) {
	lines, err := usertext.Lines(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", subject, err)
	}
	list := keyList[Recipient]{subject: subject, lineCount: len(lines)}
	for number, line := range keyLines(lines) {
		key, err := parseRecipient(line)
		if err := list.add(number, key, err); err != nil {
			return nil, err
		}
	}
	return list.finish("public", warn)
}

// keyList gathers the keys of one file or argument.
type keyList[Key any] struct {
	subject   string
	lineCount int
	keys      []Key
	unusable  []error
}

// add takes the result of parsing a line, and returns an error that refuses the list.
func (l *keyList[Key]) add(lineNumber int, key Key, err error) error {
	if err == nil {
		l.keys = append(l.keys, key)
		return nil
	}
	place := l.subject
	if l.lineCount > 1 {
		place += fmt.Sprintf(", line %d", lineNumber)
	}
	err = fmt.Errorf("%s: %w", place, err)
	if _, ok := errors.AsType[unusableError](err); !ok {
		return err
	}
	l.unusable = append(l.unusable, err)
	return nil
}

func (l *keyList[Key]) finish(kind string, warn func(error)) ([]Key, error) {
	switch {
	case len(l.keys) > 0:
		for _, err := range l.unusable {
			warn(fmt.Errorf("%w; that key is left out", err))
		}
		return l.keys, nil
	case len(l.unusable) > 0:
		return nil, l.unusable[0]
	}
	return nil, fmt.Errorf("%s: it has no %s key", l.subject, kind)
}

func parseRecipient(line string) (Recipient, error) {
	switch {
	case IsPrivate(line):
		return Recipient{}, errors.New("it is a private key; 'age-keygen -y' or 'ssh-keygen -y' prints its public key")
	case countPublicKeys(line) > 1:
		return Recipient{}, errors.New("it has several keys; put each on a line of its own")
	case strings.HasPrefix(line, "age1"):
		return parseAgeRecipient(line)
	}
	key, _, _, _, err := ssh.ParseAuthorizedKey([]byte(line))
	if err != nil {
		return Recipient{}, errors.New("it is no public key: one starts with age1, ssh-ed25519 or ssh-rsa")
	}
	r := Recipient{ID: string(key.Marshal())}
	switch key.Type() {
	case ssh.KeyAlgoED25519:
		r.Recipient, err = agessh.NewEd25519Recipient(key)
		return r, err
	case ssh.KeyAlgoRSA:
		r.Recipient, err = agessh.NewRSARecipient(key)
	default:
		err = fmt.Errorf("an SSH key of type %s can't be encrypted to; use ssh-ed25519 or ssh-rsa", key.Type())
	}
	if err != nil {
		return r, unusableError{err}
	}
	return r, nil
}

func parseAgeRecipient(line string) (Recipient, error) {
	if r, err := age.ParseX25519Recipient(line); err == nil {
		return Recipient{r, line}, nil
	}
	if r, err := age.ParseHybridRecipient(line); err == nil {
		return Recipient{r, line}, nil
	}
	if _, _, err := plugin.ParseRecipient(line); err == nil {
		return Recipient{}, unusableError{errors.New("it is a key for an age plugin, and huffar runs no plugins")}
	}
	return Recipient{}, errors.New("it is no valid age key: it is mistyped, or has something after it")
}

// countPublicKeys counts what looks like one, even inside another's comment, as
// comes of joining files that lack a last line end.
func countPublicKeys(line string) (count int) {
	const minAgeData = 58
	const bech32Letters = "qpzry9x8gf2tvdw0s3jn54khce6mua7l1"
	for _, rest := range strings.Split(line, "age1")[1:] {
		if len(rest)-len(strings.TrimLeft(rest, bech32Letters)) >= minAgeData {
			count++
		}
	}
	const minSSHData = 64
	for word := range strings.FieldsSeq(line) {
		if strings.HasPrefix(word, "AAAA") && len(word) >= minSSHData { // it starts with the length of its type's name
			count++
		}
	}
	return count
}
