package archive_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"testing"

	"filippo.io/age"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/format"
)

// quickPassphrase returns both sides of a passphrase that costs next to nothing to try.
func quickPassphrase(words string) (age.Recipient, age.Identity) {
	recipient, _ := age.NewScryptRecipient(words)
	identity, _ := age.NewScryptIdentity(words)
	recipient.SetWorkFactor(2)
	return recipient, identity
}

func encryptedTo(recipients ...age.Recipient) archive.WriterOptions {
	return archive.WriterOptions{Encrypt: &archive.Encryption{Recipients: recipients}}
}

func TestChangingThePassphraseRefusesAPlainArchive(t *testing.T) {
	old, opensOld := quickPassphrase("old")
	fresh, _ := quickPassphrase("new")
	plain, locked := build(t, nil, sample...), build(t, new(encryptedTo(old)), sample...)
	for _, open := range sources {
		for _, level := range []int{0, 1} { // copied, and packed again
			convert := func(b []byte, to age.Recipient) error {
				src, opts := open(b), archive.ConvertOptions{WriterOptions: encryptedTo(to)}
				src.Unlock(opensOld)
				opts.Level = level
				_, err := archive.Convert(ctx, src, io.Discard, &opts)
				return err
			}
			must(t, convert(locked, fresh))
			must(t, convert(plain, old))
			wantError(t, convert(plain, fresh), archive.ErrKey)
		}
	}
}

func TestAPrivateKeyDoesNotLetAMistypedPassphraseReplaceTheRightOne(t *testing.T) {
	right, _ := quickPassphrase("right")
	b := build(t, new(encryptedTo(reader.Recipient(), right)), sample...)
	for words, want := range map[string]error{"right": nil, "wrong": archive.ErrKey} {
		recipient, identity := quickPassphrase(words)
		opts := archive.MergeOptions{WriterOptions: encryptedTo(reader.Recipient(), recipient), Identities: []age.Identity{reader, identity}}
		if _, err := archive.Merge(ctx, io.Discard, []archive.Part{{Source: asFile(b)}}, &opts); !errors.Is(err, want) {
			t.Errorf("the %s passphrase gives %v", words, err)
		}

		src := asFile(b)
		src.Unlock(reader, identity)
		_, err := archive.Verify(ctx, src, nil)
		must(t, err)
	}
}

// countingIdentity counts the slots that it is tried on.
type countingIdentity struct{ tries int }

func (c *countingIdentity) Unwrap([]*age.Stanza) ([]byte, error) {
	c.tries++
	return nil, age.ErrIncorrectIdentity
}

func TestOnlyTwoKeysFramesAreTried(t *testing.T) {
	// An invalid public key slot makes each frame damage, which a scan goes on from.
	const invalid = "-> X25519\n"
	b := format.Features{Required: format.Sealed}.AppendHeader(nil)
	for range 20 {
		recipient, _ := quickPassphrase("words")
		var slot bytes.Buffer
		w, err := age.Encrypt(&slot, recipient)
		must(t, err)
		must(t, w.Close())
		table := append(binary.AppendUvarint(nil, uint64(slot.Len())), slot.Bytes()...)
		table = append(append(table, byte(len(invalid))), invalid...)
		b = format.AppendFrame(b, format.KeysFrame, int64(len(b)), append(table, make([]byte, format.SealedLength(10))...), nil)
	}
	for name, open := range sources {
		src, identity := open(b), new(countingIdentity)
		src.Unlock(identity)
		_, err := archive.Verify(ctx, src, nil)
		if !errors.Is(err, archive.ErrDamaged) || identity.tries != 2 {
			t.Errorf("%s: %d tries, and the error %v", name, identity.tries, err)
		}
	}
}
