package seal

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"filippo.io/age"

	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/format"
)

var testKey, testContext = &Key{1, 2, 3}, Context(format.SealedSegmentFrame, 22, Payload)

func noise(n int) []byte {
	b := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{}).Read(b)
	return b
}

func TestMessagesOpenAtEveryKindOfLength(t *testing.T) {
	for _, n := range []int{0, 1, chunkSize - 1, chunkSize, chunkSize + 1, 2 * chunkSize, 257*chunkSize + 5} {
		message := testKey.Seal(nil, noise(n), testContext)
		got, ok := testKey.Open(message, testContext)
		if !ok || !bytes.Equal(got, noise(n)) || len(message) != format.SealedLength(n) {
			t.Errorf("%d bytes make a message of %d, which opens: %v", n, len(message), ok)
		}
		if bytes.Equal(message, testKey.Seal(nil, noise(n), testContext)) {
			t.Errorf("%d bytes are sealed the same way twice", n)
		}
	}
}

func TestOnlyTheLengthsOfMessagesHaveAPlainLength(t *testing.T) {
	next := 0
	for sealed := range format.SealedLength(3 * chunkSize) {
		n, ok := format.PlainLength(sealed)
		if ok != (sealed == format.SealedLength(next)) || ok && n != next {
			t.Fatalf("PlainLength(%d) = %d, %v", sealed, n, ok)
		}
		if ok {
			next++
		}
	}
}

func TestAChangedMessageDoesNotOpen(t *testing.T) {
	message := testKey.Seal(nil, noise(2*chunkSize+9), testContext)
	first, second := message[prefixSize:][:sealedChunkSize], message[prefixSize+sealedChunkSize:][:sealedChunkSize]
	changed := map[string][]byte{
		"swapped chunks": slices.Concat(message[:prefixSize], second, first, message[prefixSize+2*sealedChunkSize:]),
		"a chunk less":   slices.Concat(message[:prefixSize], message[prefixSize+sealedChunkSize:]),
		"a byte more":    append(slices.Clone(message), 0),
	}
	for _, length := range []int{0, saltSize, prefixSize, prefixSize + tagSize, prefixSize + sealedChunkSize, len(message) - 1} {
		changed[fmt.Sprint("cut to ", length)] = message[:length]
	}
	for what, message := range changed {
		if _, ok := testKey.Open(message, testContext); ok {
			t.Errorf("it opens with %s", what)
		}
	}
	for _, context := range [][]byte{
		Context(format.SealedPageFrame, 22, Payload), Context(format.SealedSegmentFrame, 23, Payload), Context(format.SealedSegmentFrame, 22, Table),
	} {
		if _, ok := testKey.Open(message, context); ok {
			t.Errorf("it opens in the context %x", context)
		}
	}
	if _, ok := new(Key).Open(message, testContext); ok {
		t.Error("it opens under another key")
	}
}

func TestDamageCostsOnlyItsChunk(t *testing.T) {
	plain := noise(3 * chunkSize)
	for at, want := range map[int]Range{
		0:                                  {0, len(plain)},
		prefixSize - 1:                     {0, len(plain)},
		prefixSize:                         {0, chunkSize},
		prefixSize + 2*sealedChunkSize - 1: {chunkSize, 2 * chunkSize},
		prefixSize + 3*sealedChunkSize:     {len(plain), len(plain)},
	} {
		message := testKey.Seal(nil, plain, testContext)
		message[at]++
		got, failed := testKey.Salvage(message, len(plain), testContext)
		expected := slices.Clone(plain)
		clear(expected[want.Start:want.End])
		if len(failed) == 0 || (Range{failed[0].Start, failed[len(failed)-1].End}) != want || !bytes.Equal(got, expected) {
			t.Errorf("a change at %d costs %v, want %v and zeros there", at, failed, want)
		}
	}
}

func passphrase(words string) (*age.ScryptRecipient, age.Identity) {
	recipient := must(age.NewScryptRecipient(words))
	recipient.SetWorkFactor(2)
	return recipient, must(age.NewScryptIdentity(words))
}

func TestEachRecipientUnlocksAndNobodyElse(t *testing.T) {
	a, b, stranger := must(age.GenerateX25519Identity()), must(age.GenerateX25519Identity()), must(age.GenerateX25519Identity())
	words, rightWords := passphrase("right")
	_, wrongWords := passphrase("wrong")
	key, slots, err := NewKey([]age.Recipient{a.Recipient(), words, b.Recipient()})
	if err != nil {
		t.Fatal(err)
	}
	slots = must(ParseSlots(key.KeysTable(slots, format.Features{}, 22)))
	for _, identity := range []age.Identity{a, b, rightWords} {
		if got, err := Unlock(keys.Reading([]age.Identity{stranger, identity}), slots, job.Budget{}); err != nil || *got != *key {
			t.Errorf("a %T does not give the key: %v", identity, err)
		}
	}
	for _, identities := range [][]age.Identity{nil, {stranger, wrongWords}} {
		if _, err := Unlock(keys.Reading(identities), slots, job.Budget{}); !errors.Is(err, keys.ErrKey) {
			t.Errorf("strangers get %v", err)
		}
	}
}

func TestAPostQuantumKeyUnlocks(t *testing.T) {
	identity := must(age.GenerateHybridIdentity())
	key, slots, err := NewKey([]age.Recipient{identity.Recipient()})
	if err != nil {
		t.Fatal(err)
	}
	if got, err := Unlock(keys.Reading([]age.Identity{identity}), slots, job.Budget{}); err != nil || *got != *key {
		t.Errorf("it does not give the key: %v", err)
	}
}

func TestRecipientsThatCannotGoTogetherAreRefused(t *testing.T) {
	classic, hybrid := must(age.GenerateX25519Identity()).Recipient(), must(age.GenerateHybridIdentity()).Recipient()
	words, _ := passphrase("words")
	for what, recipients := range map[string][]age.Recipient{
		"none":                     nil,
		"two passphrases":          {words, words},
		"classic and post-quantum": {classic, hybrid},
		"too many":                 slices.Repeat([]age.Recipient{classic}, keys.MaxPublicKeys+1),
	} {
		if _, _, err := NewKey(recipients); err == nil {
			t.Errorf("%s: accepted", what)
		}
	}
}

func TestACostlyPassphraseIsRefusedUntried(t *testing.T) {
	words, _ := passphrase("words")
	key, slots, _ := NewKey([]age.Recipient{words})
	for cost, want := range map[string]error{"20": nil, "21": format.ErrLimit, "021": format.ErrDamaged, "+9": format.ErrDamaged} {
		changed := keys.Slots{Passphrase: []byte(strings.Replace(string(slots.Passphrase), " 2\n", " "+cost+"\n", 1))}
		if _, err := ParseSlots(key.KeysTable(changed, format.Features{}, 22)); !errors.Is(err, want) {
			t.Errorf("cost %s gives %v, want %v", cost, err, want)
		}
	}
}

// No table but the one that was written passes the check.
func FuzzKeysTable(f *testing.F) {
	identity := must(age.GenerateX25519Identity())
	words, _ := passphrase("words")
	key, slots, _ := NewKey([]age.Recipient{identity.Recipient(), words})
	written := key.KeysTable(slots, format.Features{}, 22)
	f.Add(uint16(0), uint16(0), []byte{})
	f.Add(uint16(0), uint16(2), []byte{0x80, 0})
	f.Add(uint16(300), uint16(1), []byte("\n-> scrypt a 30\n"))
	f.Fuzz(func(t *testing.T, at, removed uint16, inserted []byte) {
		start := min(int(at), len(written))
		table := slices.Replace(slices.Clone(written), start, min(start+int(removed), len(written)), inserted...)
		slots, err := ParseSlots(table)
		passes := false
		if err == nil {
			if key, err := Unlock(keys.Reading([]age.Identity{identity}), slots, job.Budget{}); err == nil {
				_, passes = key.OpenCheck(table, 22)
			}
		}
		if passes != bytes.Equal(table, written) {
			t.Fatalf("passes: %v, for %q", passes, table)
		}
	})
}
