package archive_test

import (
	"bytes"
	"errors"
	"io"
	"testing"

	"filippo.io/age"

	"github.com/huffar/huffar/archive"
)

type failingIdentity struct{ err error }

func (f failingIdentity) Unwrap([]*age.Stanza) ([]byte, error) { return nil, f.err }

func TestAnIdentityThatFailsIsAKeyErrorAndNoDamage(t *testing.T) {
	key, _ := age.GenerateX25519Identity()
	var file bytes.Buffer
	w, err := archive.NewWriter(&file, &archive.WriterOptions{Parity: 5, Encrypt: &archive.Encryption{Recipients: []age.Recipient{key.Recipient()}}})
	if err != nil {
		t.Fatal(err)
	}
	if err := errors.Join(w.Add(&archive.Header{Name: "f"}, nil), w.Close()); err != nil {
		t.Fatal(err)
	}
	errToken := errors.New("the token is not plugged in")
	for _, open := range []func() *archive.Source{
		func() *archive.Source { return archive.NewSource(bytes.NewReader(file.Bytes()), int64(file.Len())) },
		func() *archive.Source { return archive.NewStreamSource(bytes.NewBuffer(file.Bytes())) },
	} {
		for name, job := range map[string]func(*archive.Source) error{
			"Reader": func(src *archive.Source) error { _, err := src.Reader(t.Context()); return err },
			"Verify": func(src *archive.Source) error { _, err := archive.Verify(t.Context(), src, nil); return err },
			"Convert": func(src *archive.Source) error {
				_, err := archive.Convert(t.Context(), src, io.Discard, &archive.ConvertOptions{To: archive.FormatTar, Decrypt: true})
				return err
			},
		} {
			src := open()
			src.Unlock(failingIdentity{errToken})
			if err := job(src); !errors.Is(err, archive.ErrKey) || !errors.Is(err, errToken) || errors.Is(err, archive.ErrDamaged) {
				t.Errorf("%s: %v", name, err)
			}
			src = open()
			src.Unlock(failingIdentity{errToken}, key)
			if err := job(src); err != nil {
				t.Errorf("%s, with the right key too: %v", name, err)
			}
		}
	}
}
