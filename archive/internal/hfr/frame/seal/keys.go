package seal

import (
	"bytes"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"filippo.io/age"

	"github.com/huffar/huffar/format"
)

// The limits of rule S5, which bound what a stranger's archive can cost to unlock.
const (
	maxKeysTable  = 1 << 20
	maxPublicKeys = 256
	maxCost       = 20 // scrypt takes 2^cost KiB of memory
)

// NewPassphraseMemory is what NewKey takes for a passphrase at age's usual cost.
const NewPassphraseMemory = 1 << 10 << 18

// checkSize is the length of the message that ends a keys frame's table.
var checkSize = format.SealedLength(len(format.Features{}.Append(nil)))

// Slots holds an archive's key as age files. One of the two may be empty.
type Slots struct {
	passphrase []byte
	publicKeys []byte
	cost       int // of the passphrase, if the slots have been parsed
}

// HasPassphrase reports whether a passphrase unlocks the archive.
func (s Slots) HasPassphrase() bool { return len(s.passphrase) > 0 }

// HasPublicKeys reports whether some private key unlocks the archive.
func (s Slots) HasPublicKeys() bool { return len(s.publicKeys) > 0 }

// PublicKeys returns how many public keys the archive is encrypted to.
func (s Slots) PublicKeys() int { return len(stanzas(s.publicKeys)) }

// PreferPassphrase returns the passphrase slot alone, if there is one.
func (s Slots) PreferPassphrase() Slots {
	if s.HasPassphrase() {
		s.publicKeys = nil
	}
	return s
}

// IsPassphrase reports whether a recipient stands for a passphrase.
func IsPassphrase(r age.Recipient) bool {
	switch r.(type) {
	case *Passphrase, *age.ScryptRecipient:
		return true
	}
	return false
}

// CheckRecipients tells of recipients that can't go together, without using them.
func CheckRecipients(recipients []age.Recipient) error {
	publicKeys := slices.DeleteFunc(slices.Clone(recipients), IsPassphrase)
	switch passphrases := len(recipients) - len(publicKeys); {
	case len(recipients) == 0:
		return errors.New("there is no recipient")
	case passphrases > 1:
		return errors.New("an archive can have only one passphrase")
	case len(publicKeys) > maxPublicKeys:
		return fmt.Errorf("there are %d public keys; the most is %d", len(publicKeys), maxPublicKeys)
	}
	isHybrid := func(r age.Recipient) bool {
		_, is := r.(*age.HybridRecipient)
		return is
	}
	isClassic := func(r age.Recipient) bool {
		_, hasLabels := r.(age.RecipientWithLabels)
		return !hasLabels
	}
	if slices.ContainsFunc(publicKeys, isHybrid) && slices.ContainsFunc(publicKeys, isClassic) {
		return errors.New("a post-quantum key can't go with a classic one, which would undo its protection")
	}
	return nil
}

// NewKey makes an archive's key, and wraps it for the recipients.
func NewKey(recipients []age.Recipient) (*Key, Slots, error) {
	var passphrases, publicKeys []age.Recipient
	for _, r := range recipients {
		if IsPassphrase(r) {
			passphrases = append(passphrases, r)
		} else {
			publicKeys = append(publicKeys, r)
		}
	}
	if err := CheckRecipients(recipients); err != nil {
		return nil, Slots{}, err
	}

	key := new(Key)
	rand.Read(key[:])
	var s Slots
	var err error
	s.publicKeys, err = key.wrap(publicKeys)
	if err != nil {
		return nil, Slots{}, err
	}
	s.passphrase, err = key.wrap(passphrases)
	if err != nil {
		return nil, Slots{}, err
	}
	if _, err := ParseSlots(key.KeysTable(s, format.Features{}, 0)); err != nil {
		return nil, Slots{}, err // no reader would take them
	}
	return key, s, nil
}

func (k *Key) wrap(recipients []age.Recipient) ([]byte, error) {
	if len(recipients) == 0 {
		return nil, nil
	}
	var file bytes.Buffer
	w, err := age.Encrypt(&file, recipients...)
	if err != nil {
		return nil, err
	}
	_, err = w.Write(k[:])
	err = errors.Join(err, w.Close())
	return file.Bytes(), err
}

// KeysTable returns the table of a keys frame at offset.
func (k *Key) KeysTable(s Slots, features format.Features, offset int64) []byte {
	var table []byte
	for _, slot := range [][]byte{s.passphrase, s.publicKeys} {
		table = append(binary.AppendUvarint(table, uint64(len(slot))), slot...)
	}
	return k.Seal(table, features.Append(nil), checkContext(table, offset))
}

func checkContext(slots []byte, offset int64) []byte {
	return append(Context(format.KeysFrame, offset, Table), slots...)
}

// OpenCheck authenticates the table of the keys frame at offset, which ParseSlots
// has accepted. It returns the version and features, laid out as in the header.
func (k *Key) OpenCheck(table []byte, offset int64) (features []byte, ok bool) {
	slots := len(table) - checkSize
	return k.Open(table[slots:], checkContext(table[:slots], offset))
}

// ParseSlots reads the table of a keys frame, which needs no key.
func ParseSlots(table []byte) (Slots, error) {
	if len(table) > maxKeysTable {
		return Slots{}, overLimit("the key slots have %d bytes; the most is %d", len(table), maxKeysTable)
	}
	passphrase, rest, _ := cutCounted(table)
	publicKeys, rest, ok := cutCounted(rest)
	if !ok || len(rest) != checkSize || len(passphrase)+len(publicKeys) == 0 {
		return Slots{}, errSlots
	}
	s := Slots{passphrase: slices.Clone(passphrase), publicKeys: slices.Clone(publicKeys)}
	if s.HasPassphrase() {
		var err error
		s.cost, err = passphraseCost(stanzas(passphrase))
		if err != nil {
			return Slots{}, err
		}
	}
	if s.HasPublicKeys() {
		if err := checkPublicKeyStanzas(stanzas(publicKeys)); err != nil {
			return Slots{}, err
		}
	}
	return s, nil
}

// cutCounted splits off a length and that many bytes. If it can't, rest is empty.
func cutCounted(b []byte) (counted, rest []byte, ok bool) {
	length, n := binary.Uvarint(b)
	if n <= 0 || n > 1 && b[n-1] == 0 || length > uint64(len(b)-n) {
		return nil, nil, false
	}
	return b[n:][:length], b[n:][length:], true
}

// stanzas returns the type and arguments of each stanza in an age file's header.
func stanzas(file []byte) (found []string) {
	for line := range bytes.SplitSeq(file, []byte("\n")) {
		if bytes.HasPrefix(line, []byte("---")) {
			break
		}
		if stanza, ok := bytes.CutPrefix(line, []byte("-> ")); ok {
			found = append(found, string(stanza))
		}
	}
	return found
}

func passphraseCost(stanzas []string) (int, error) {
	if len(stanzas) != 1 {
		return 0, errSlots
	}
	words := strings.Split(stanzas[0], " ")
	if len(words) != 3 || words[0] != "scrypt" || len(words[2]) > 2 {
		return 0, errSlots
	}
	cost, err := strconv.ParseUint(words[2], 10, 8)
	switch {
	case err != nil:
		return 0, errSlots
	case cost > maxCost:
		return 0, overLimit("the passphrase has the scrypt cost %d; the most is %d", cost, maxCost)
	}
	return int(cost), nil
}

func checkPublicKeyStanzas(stanzas []string) error {
	isScrypt := func(stanza string) bool { return strings.HasPrefix(stanza, "scrypt ") }
	switch {
	case len(stanzas) == 0 || slices.ContainsFunc(stanzas, isScrypt):
		return errSlots
	case len(stanzas) > maxPublicKeys:
		return overLimit("the archive is for %d public keys; the most is %d", len(stanzas), maxPublicKeys)
	}
	return nil
}

var errSlots = Broken(4, "the key slots are malformed")

// Broken returns the error for a broken rule of spec/sealing.md.
func Broken(rule int, what string, args ...any) error {
	return fmt.Errorf("%w: %s (rule S%d)", format.ErrDamaged, fmt.Sprintf(what, args...), rule)
}

func overLimit(what string, args ...any) error {
	return fmt.Errorf("%w: %s (rule S5)", format.ErrLimit, fmt.Sprintf(what, args...))
}
