package seal

import (
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/format"
)

// The limits of rule S5, which bound what a stranger's archive can cost to unlock.
const (
	maxKeysTable = 1 << 20
	maxCost      = 20 // scrypt takes 2^cost KiB of memory
)

// checkSize is the length of the message that ends a keys frame's table.
var checkSize = format.SealedLength(len(format.Features{}.Append(nil)))

// NewKey makes an archive's key, and wraps it for the recipients.
func NewKey(recipients keys.Recipients) (*Key, keys.Slots, error) {
	key := new(Key)
	rand.Read(key[:])
	slots, err := recipients.Wrap(key[:])
	if err == nil {
		_, err = ParseSlots(key.KeysTable(slots, format.Features{}, 0)) // or no reader would accept them
	}
	return key, slots, err
}

// Unlock returns the key that the policy's secrets find in the slots.
func Unlock(policy keys.Policy, slots keys.Slots, memory job.Budget) (*Key, error) {
	key, err := policy.Unlock(slots, memory)
	switch {
	case errors.Is(err, keys.ErrInvalidSlot):
		return nil, Broken(6, "%v", err)
	case err != nil:
		return nil, err
	case len(key) != keySize:
		return nil, Broken(6, "%v: it holds %d bytes", keys.ErrInvalidSlot, len(key))
	}
	return (*Key)(key), nil
}

// KeysTable returns the table of a keys frame at offset.
func (k *Key) KeysTable(s keys.Slots, features format.Features, offset int64) []byte {
	var table []byte
	for _, slot := range [][]byte{s.Passphrase, s.PublicKeys} {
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
func ParseSlots(table []byte) (keys.Slots, error) {
	if len(table) > maxKeysTable {
		return keys.Slots{}, overLimit("the key slots have %d bytes; the most is %d", len(table), maxKeysTable)
	}
	passphrase, rest, _ := cutCounted(table)
	publicKeys, rest, ok := cutCounted(rest)
	if !ok || len(rest) != checkSize || len(passphrase)+len(publicKeys) == 0 {
		return keys.Slots{}, errSlots
	}
	s := keys.Slots{Passphrase: slices.Clone(passphrase), PublicKeys: slices.Clone(publicKeys)}
	if len(passphrase) > 0 {
		var err error
		s.Cost, err = passphraseCost(keys.Stanzas(passphrase))
		if err != nil {
			return keys.Slots{}, err
		}
	}
	if len(publicKeys) > 0 {
		if err := checkPublicKeyStanzas(keys.Stanzas(publicKeys)); err != nil {
			return keys.Slots{}, err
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
	case len(stanzas) > keys.MaxPublicKeys:
		return overLimit("the archive is for %d public keys; the most is %d", len(stanzas), keys.MaxPublicKeys)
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
