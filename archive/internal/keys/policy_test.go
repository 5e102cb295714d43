package keys

import (
	"errors"
	"slices"
	"testing"

	"filippo.io/age"
)

func TestWhenAnInputMayBePlain(t *testing.T) {
	key, _ := age.GenerateX25519Identity()
	words := NewPassphrase("words")
	ageWords, _ := age.NewScryptRecipient("words")
	asked := PassphraseFunc(func(bool) ([]string, error) { return nil, errors.New("it was asked for") })
	for name, c := range map[string]struct {
		secrets    []age.Identity
		recipients Recipients
		mayBePlain bool
	}{
		"no secret":                   {nil, Recipients{words}, true},
		"a key":                       {[]age.Identity{key}, Recipients{key.Recipient()}, false},
		"a passphrase to read with":   {[]age.Identity{words}, nil, false},
		"the output's passphrase":     {[]age.Identity{words}, Recipients{NewPassphrase("words")}, true},
		"the same, in age's type":     {[]age.Identity{words}, Recipients{ageWords}, true},
		"the same, not yet asked for": {[]age.Identity{asked}, Recipients{asked}, true},
		"another passphrase":          {[]age.Identity{words}, Recipients{NewPassphrase("others")}, false},
		"that and a key":              {[]age.Identity{words, key}, Recipients{words}, false},
	} {
		err := Reading(c.secrets).Writing(c.recipients).CheckPlain()
		if c.mayBePlain != (err == nil) || err != nil && !errors.Is(err, ErrKey) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestWhatARewriteMustKeep(t *testing.T) {
	key, _ := age.GenerateX25519Identity()
	plain, words, oneKey, twoKeys, both := Access{}, Access{true, 0}, Access{false, 1}, Access{false, 2}, Access{true, 1}
	const refused = -1
	for _, c := range []struct {
		kind     Rewrite
		from, to Access
		warnings int
	}{
		{Keep, plain, plain, 0}, {Keep, plain, both, 0}, {Keep, both, both, 0}, {Keep, oneKey, twoKeys, 0},
		{Keep, twoKeys, oneKey, 1}, {Keep, oneKey, both, 1}, {Keep, words, both, 1},
		{Keep, oneKey, words, refused}, {Keep, both, oneKey, refused}, {Keep, words, plain, refused},
		{Convert, oneKey, words, 2}, {Convert, words, oneKey, 1}, {Convert, both, words, refused}, {Convert, oneKey, plain, refused},
		{Decrypt, both, plain, 0}, {Decrypt, twoKeys, oneKey, 0},
	} {
		recipients := slices.Repeat(Recipients{key.Recipient()}, c.to.PublicKeys)
		if c.to.Passphrase {
			recipients = append(recipients, NewPassphrase("words"))
		}
		warnings, err := Policy{}.Writing(recipients).CheckRewrite(c.kind, c.from)
		if errors.Is(err, ErrRecipients) != (c.warnings == refused) || len(warnings) != max(c.warnings, 0) {
			t.Errorf("kind %d, %#v to %#v: %v, %v", c.kind, c.from, c.to, warnings, err)
		}
	}
}

func TestAPassphraseIsAskedForOnceAndHasAllItsSpellings(t *testing.T) {
	calls := 0
	policy := Reading([]age.Identity{PassphraseFunc(func(isNew bool) ([]string, error) {
		calls++
		return []string{"caf\u00e9", "other"}, nil
	})})
	for range 2 {
		if got, err := policy.Passphrase(); !slices.Equal(got, []string{"caf\u00e9", "cafe\u0301", "other"}) || err != nil || calls != 1 {
			t.Errorf("after %d calls: %q, %v", calls, got, err)
		}
	}
}
