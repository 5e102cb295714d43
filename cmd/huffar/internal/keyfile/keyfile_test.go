package keyfile

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"filippo.io/age"
)

func fileWith(t *testing.T, text string) string {
	name := filepath.Join(t.TempDir(), "keys.txt")
	if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return name
}

func identitiesIn(name string) ([]age.Identity, error) { return (&IdentityFile{Name: name}).Read() }

func TestKeysOfBothAgeKindsAreReadAsAnEditorLeavesThem(t *testing.T) {
	classic, _ := age.GenerateX25519Identity()
	hybrid, _ := age.GenerateHybridIdentity()
	edited := func(a, b string) string { return fileWith(t, "\ufeff# two keys\r\n  "+a+" \r\n\r\n"+b) }
	if got, err := ReadRecipients(edited(classic.Recipient().String(), hybrid.Recipient().String()), nil); len(got) != 2 {
		t.Errorf("%d public keys: %v", len(got), err)
	}
	if got, err := identitiesIn(edited(classic.String(), hybrid.String())); len(got) != 2 {
		t.Errorf("%d private keys: %v", len(got), err)
	}
}

func TestAPrivateKeyInPlaceOfAFileNameIsNotQuoted(t *testing.T) {
	identity, _ := age.GenerateX25519Identity()
	key := identity.String()
	if _, err := identitiesIn(key); err == nil || strings.Contains(err.Error(), key[20:30]) {
		t.Errorf("the error is %v", err)
	}
}

func TestAMistypedPrivateKeyIsNotQuoted(t *testing.T) {
	identity, _ := age.GenerateX25519Identity()
	key := identity.String()
	_, err := identitiesIn(fileWith(t, "\n"+key[:len(key)-1]))
	if err == nil || !strings.Contains(err.Error(), "line 2") || strings.Contains(err.Error(), key[20:30]) {
		t.Errorf("the error is %v", err)
	}
}
