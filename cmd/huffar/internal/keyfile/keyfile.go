// Package keyfile reads keys and passphrases in the forms that age-keygen,
// ssh-keygen and text editors leave them. The name "-" stands for standard input.
// No error quotes a secret.
package keyfile

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"slices"
	"strings"
)

func read(name string) ([]byte, error) {
	const maxSize = 4 << 20 // so that a device or an archive given by mistake is not read whole
	if IsPrivate(name) {
		return nil, errors.New("a private key was given in place of a file's name; put it in a file, and name that")
	}
	f := os.Stdin
	if name != "-" {
		var err error
		f, err = os.Open(name)
		if err != nil {
			return nil, err
		}
		defer f.Close()
	}
	data, err := io.ReadAll(io.LimitReader(f, maxSize+1))
	if len(data) > maxSize {
		return nil, fmt.Errorf("%s: it is too large to hold keys or a passphrase", name)
	}
	return data, err
}

// keyLines yields each line that is neither empty nor a comment, with its number.
func keyLines(lines []string) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		for i, line := range lines {
			line = strings.TrimSpace(line)
			if line != "" && line[0] != '#' && !yield(i+1, line) {
				return
			}
		}
	}
}

// IsPrivate reports whether text has a private key in it.
func IsPrivate(text string) bool {
	upper := strings.ToUpper(text)
	for _, prefix := range []string{"AGE-SECRET-KEY-", "AGE-PLUGIN-"} {
		// A path may have such words in it too, but no key's data after them.
		for _, rest := range strings.Split(upper, prefix)[1:] {
			if hasKeyData(rest) {
				return true
			}
		}
	}
	return slices.ContainsFunc([]string{"PRIVATE KEY-----", "PRIVATE KEY BLOCK-----", "PRIVATE KEY ----", "PuTTY-User-Key-File-"},
		func(marker string) bool { return strings.Contains(text, marker) })
}

// hasKeyData reports whether s, in upper case, starts with the rest of a Bech32
// string: the end of its prefix, a 1, and the data.
func hasKeyData(s string) bool {
	const minData = 8
	rest := strings.TrimLeft(s, "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-")
	_, data, _ := strings.Cut(s[:len(s)-len(rest)], "1")
	return len(data) >= minData && !strings.Contains(data, "-")
}

// Secrets returns the parts of the arguments that are private keys, which no
// message may show wherever they were put.
func Secrets(args []string) (secrets []string) {
	const minLength = 16
	for _, arg := range args {
		if !IsPrivate(arg) {
			continue
		}
		for word := range strings.FieldsFuncSeq(arg, func(r rune) bool { return r <= ' ' || r == '=' }) {
			if len(word) >= minLength {
				secrets = append(secrets, word)
			}
		}
	}
	return secrets
}
