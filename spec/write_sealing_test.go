package spec

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/ecdh"
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"fmt"
	"slices"

	"filippo.io/age"
	"golang.org/x/crypto/chacha20poly1305"
	"golang.org/x/crypto/scrypt"
)

// Whatever should be random is fixed here, so that the vectors never change. That is why the age files are written by hand.

const (
	keysFrame = 16 + iota
	sealedSegmentFrame
	sealedPageFrame
	sealedPageTableFrame
)

const (
	testIdentity   = "AGE-SECRET-KEY-1GFPYYSJZGFPYYSJZGFPYYSJZGFPYYSJZGFPYYSJZGFPYYSJZGFPQ4EGAEX" // 32 bytes of 0x42
	testPassphrase = "conformance"
)

var (
	testSecrets = []age.Identity{must(age.ParseX25519Identity(testIdentity)), must(age.NewScryptIdentity(testPassphrase))}
	archiveKey  = scatter(32, allBytes())
	ageFileKey  = scatter(16, allBytes())
	unpadded    = base64.RawStdEncoding.EncodeToString
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func ageKey(secret, salt []byte, label string) []byte {
	return must(hkdf.Key(sha256.New, secret, salt, label, 32))
}

// ageSeal ends the nonce with last, which is 1 in the last chunk of a payload.
func ageSeal(key []byte, last byte, plaintext []byte) []byte {
	return must(chacha20poly1305.New(key)).Seal(nil, append(make([]byte, 11), last), plaintext, nil)
}

func ageFile(stanzas string, plaintext []byte) []byte {
	head, nonce := "age-encryption.org/v1\n"+stanzas+"---", []byte("a nonce for age.")
	mac := hmac.New(sha256.New, ageKey(ageFileKey, nil, "header"))
	mac.Write([]byte(head))
	return slices.Concat([]byte(head+" "+unpadded(mac.Sum(nil))+"\n"), nonce, ageSeal(ageKey(ageFileKey, nonce, "payload"), 1, plaintext))
}

// scryptStanza is true only if the cost is "2".
func scryptStanza(cost string) string {
	const salt = "a salt of scrypt"
	key := must(scrypt.Key([]byte(testPassphrase), []byte("age-encryption.org/v1/scrypt"+salt), 1<<2, 8, 1, 32))
	return fmt.Sprintf("-> scrypt %s %s\n%s\n", unpadded([]byte(salt)), cost, unpadded(ageSeal(key, 0, ageFileKey)))
}

func passphraseSlot(cost string) []byte { return ageFile(scryptStanza(cost), archiveKey) }

// publicSlot has the other stanzas, and then one for testIdentity.
func publicSlot(plaintext []byte, others string) []byte {
	recipient := must(ecdh.X25519().NewPrivateKey(bytes.Repeat([]byte{0x42}, 32))).PublicKey()
	ephemeral := must(ecdh.X25519().NewPrivateKey(bytes.Repeat([]byte{0x17}, 32)))
	share := ephemeral.PublicKey().Bytes()
	key := ageKey(must(ephemeral.ECDH(recipient)), slices.Concat(share, recipient.Bytes()), "age-encryption.org/v1/X25519")
	return ageFile(fmt.Sprintf("%s-> X25519 %s\n%s\n", others, unpadded(share), unpadded(ageSeal(key, 0, ageFileKey))), plaintext)
}

type sealing struct {
	slots        []byte // with their counts
	editContext  func(context []byte)
	emptyPayload bool // is sealed too
}

func sealedWith(passphrase, public []byte) option {
	return func(d *draft) {
		d.sealing = &sealing{slots: counted(passphrase, public), editContext: func([]byte) {}}
		d.header.required |= sealedFeature
		d.footer.required |= sealedFeature
	}
}

var sealed = sealedWith(nil, publicSlot(archiveKey, ""))

func (s *sealing) keys(v version, offset int) []byte {
	return slices.Concat(s.slots, s.message(v.appendTo(nil), keysFrame, offset, append([]byte{0}, s.slots...)...))
}

func (s *sealing) frame(f frame, offset int) frame {
	f.kind += keysFrame
	f.table = s.message(f.table, f.kind, offset, 0)
	if len(f.payload) > 0 || s.emptyPayload && f.kind == sealedSegmentFrame {
		f.payload = s.message(f.payload, f.kind, offset, 1)
	}
	return f
}

func (s *sealing) message(plaintext []byte, kind byte, offset int, restOfContext ...byte) []byte {
	context := append(little.AppendUint64(append([]byte("hfr1"), kind), uint64(offset)), restOfContext...)
	s.editContext(context)
	salt := sha256.Sum256(context)
	info := slices.Concat([]byte("c2sp.org/chunked-encryption@v1+AEAD_AES_256_GCM\x00"), salt[:24], context)
	derived := must(hkdf.Expand(sha512.New, archiveKey, string(info), 76))
	gcm, message := must(cipher.NewGCM(must(aes.NewCipher(derived[:32])))), slices.Concat(salt[:24], derived[44:])
	for k := range len(plaintext)/16384 + 1 {
		nonce := slices.Clone(derived[32:44])
		nonce[10] ^= byte(k >> 8)
		nonce[11] ^= byte(k)
		message = gcm.Seal(message, nonce, plaintext[16384*k:min(16384*(k+1), len(plaintext))], nil)
	}
	return message
}
