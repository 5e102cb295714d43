package reference

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha512"
	"crypto/subtle"
	"encoding/binary"
	"errors"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"filippo.io/age"
)

const (
	keysFrame = 16 + iota
	sealedSegmentFrame
	sealedPageFrame
	sealedPageTableFrame
)

const (
	saltLength       = 24
	commitmentLength = 32
	partLength       = 16384
	tagLength        = 16
	checkLength      = 82
)

func (f frame) holdsMessages() bool {
	return f.kind >= sealedSegmentFrame && f.kind <= sealedPageTableFrame || f.kind == sealedBaseFrame
}

func messageLength(n uint64) uint64 {
	return saltLength + commitmentLength + n + tagLength*(n/partLength+1)
}

func isMessage(b []byte) bool {
	chunks := len(b) - saltLength - commitmentLength
	return chunks > 0 && chunks%(partLength+tagLength) >= tagLength
}

// unseal adds to frames the ones that the sealed kinds stand for. They keep the offsets and lengths that are stored.
func unseal(frames map[byte][]frame, footer version, identities []age.Identity) error {
	var slots [][]byte
	for _, f := range frames[keysFrame] {
		more, err := readSlots(f.table)
		if err != nil {
			return err
		}
		slots = append(slots, more...)
	}
	key, err := findKey(slots, identities)
	if err != nil {
		return err
	}
	for _, f := range frames[keysFrame] {
		split := len(f.table) - checkLength
		check, opens := open(key, f.table[split:], append(f.context(0), f.table[:split]...))
		if v, _ := readVersion(check); !opens || v != f.archive || v != footer {
			return broken("S7", "the check at %d does not open, or differs from the header or footer", f.offset)
		}
	}
	for _, f := range slices.Concat(frames[sealedBaseFrame], frames[sealedSegmentFrame], frames[sealedPageFrame], frames[sealedPageTableFrame]) {
		table, tableOpens := open(key, f.table, f.context(0))
		var payload []byte
		if len(f.payload) > 0 {
			payload, _ = open(key, f.payload, f.context(1))
		}
		if !tableOpens || len(f.payload) > 0 && len(payload) == 0 {
			return broken("S8", "a message at %d does not open, or is an empty payload", f.offset)
		}
		f.kind, f.table, f.payload = f.kind-keysFrame, table, payload
		frames[f.kind] = append(frames[f.kind], f)
	}
	return nil
}

var scryptStanza = regexp.MustCompile(`^-> scrypt [^ ]* (\d\d?)$`)

// readSlots returns the slots of a keys frame that are not empty.
func readSlots(table []byte) ([][]byte, error) {
	if len(table) > 1<<20 {
		return nil, broken("S5", "a keys frame has a table of %d bytes", len(table))
	}
	in := cursor{rest: table}
	passphrase, public := in.counted(), in.counted()
	if in.take(checkLength); !in.usedUp() || len(passphrase)+len(public) == 0 {
		return nil, broken("S4", "a keys frame is malformed")
	}
	var slots [][]byte
	if len(passphrase) > 0 {
		found := stanzas(passphrase)
		if len(found) != 1 || !scryptStanza.MatchString(found[0]) {
			return nil, broken("S4", "the passphrase slot has the stanzas %q", found)
		}
		if cost, _ := strconv.Atoi(scryptStanza.FindStringSubmatch(found[0])[1]); cost > 20 {
			return nil, broken("S5", "a cost of %d", cost)
		}
		slots = append(slots, passphrase)
	}
	if len(public) > 0 {
		found := stanzas(public)
		if len(found) == 0 || slices.ContainsFunc(found, func(s string) bool { return strings.HasPrefix(s, "-> scrypt ") }) {
			return nil, broken("S4", "the public key slot has the stanzas %q", found)
		}
		if len(found) > 256 {
			return nil, broken("S5", "%d stanzas", len(found))
		}
		slots = append(slots, public)
	}
	return slots, nil
}

func stanzas(slot []byte) (found []string) {
	for line := range strings.SplitSeq(string(slot), "\n") {
		if strings.HasPrefix(line, "---") {
			break
		}
		if strings.HasPrefix(line, "-> ") {
			found = append(found, line)
		}
	}
	return found
}

func findKey(slots [][]byte, identities []age.Identity) ([]byte, error) {
	for _, slot := range slots {
		plaintext, err := age.Decrypt(bytes.NewReader(slot), identities...)
		if _, noMatch := errors.AsType[*age.NoIdentityMatchError](err); noMatch || len(identities) == 0 {
			continue
		}
		if err != nil {
			return nil, broken("S6", "%v", err)
		}
		key, err := io.ReadAll(plaintext)
		if err != nil || len(key) != 32 {
			return nil, broken("S6", "a slot holds %d bytes (error: %v)", len(key), err)
		}
		return key, nil
	}
	return nil, broken(noRule, "no slot has a stanza for the secrets")
}

func (f frame) context(part byte) []byte {
	return append(binary.LittleEndian.AppendUint64(append([]byte("hfr1"), f.kind), f.offset), part)
}

// open takes a message whose length obeys S3.
func open(key, message, context []byte) (plaintext []byte, opens bool) {
	in := cursor{rest: message}
	salt, commitment := in.take(saltLength), in.take(commitmentLength)
	info := "c2sp.org/chunked-encryption@v1+AEAD_AES_256_GCM\x00" + string(salt) + string(context)
	derived := must(hkdf.Expand(sha512.New, key, info, 76))
	if !bytes.Equal(commitment, derived[44:]) {
		return nil, false
	}
	gcm, k := must(cipher.NewGCM(must(aes.NewCipher(derived[:32])))), uint64(0)
	for chunk := range slices.Chunk(in.rest, partLength+tagLength) {
		nonce := binary.BigEndian.AppendUint64(make([]byte, 4), k)
		subtle.XORBytes(nonce, nonce, derived[32:44])
		part, err := gcm.Open(nil, nonce, chunk, nil)
		if err != nil {
			return nil, false
		}
		plaintext, k = append(plaintext, part...), k+1
	}
	return plaintext, true
}

// must is for calls that fail only on lengths, which are constants here.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
