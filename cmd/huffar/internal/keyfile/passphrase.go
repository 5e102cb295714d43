package keyfile

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/huffar/huffar/internal/usertext"
)

// minBinaryPassphrase is the fewest bytes of a binary file that make a new passphrase.
const minBinaryPassphrase = 16

// Passphrase is the first line of a file.
type Passphrase struct {
	// Texts has the passphrase, and then the file's first line without decoding, which
	// earlier releases took for it.
	Texts []string
	// Problem, if not nil, says why the file is likely not meant as a passphrase.
	Problem error
	// Unsafe means that the Problem rules out using it for a new archive.
	Unsafe bool
}

// ReadPassphrase reads the passphrase in a file.
func ReadPassphrase(name string) (*Passphrase, error) {
	data, err := read(name)
	if err != nil {
		return nil, err
	}
	raw, rest, _ := strings.Cut(strings.TrimPrefix(string(data), "\ufeff"), "\n")
	raw = strings.TrimSuffix(raw, "\r")

	p := &Passphrase{Texts: []string{raw}}
	switch lines, err := usertext.Lines(data); {
	case err != nil || isBinary(lines, rest != ""):
		p.Unsafe = len(raw) < minBinaryPassphrase
		p.Problem = fmt.Errorf("%s: it is a binary file, and only its first line counts: %d of its %d bytes", name, len(raw), len(data))
		if p.Unsafe {
			p.Problem = fmt.Errorf("%w; that is too few for a passphrase, so encode the file with base64", p.Problem)
		}
	case isKeyFile(lines):
		p.Texts = []string{lines[0], raw}
		p.Unsafe = true
		p.Problem = fmt.Errorf("%s: it is a key file, and its first line is no safe passphrase; to encrypt to a key, give its public key with -R", name)
	default:
		p.Texts = []string{lines[0], raw}
	}
	if p.Texts[0] == "" {
		return nil, fmt.Errorf("%s: its first line is empty, and a passphrase must not be", name)
	}
	return p, nil
}

// isBinary tells random bytes from text, which may be in a code page.
func isBinary(lines []string, hasSecondLine bool) bool {
	text := strings.Join(lines, "")
	if strings.ContainsFunc(text, func(r rune) bool { return r < ' ' && r != '\t' && r != '\r' }) {
		return true
	}
	invalid := strings.Count(string([]rune(text)), string(utf8.RuneError))
	return hasSecondLine && invalid > len(text)/5
}

// isKeyFile reports whether the first line is a key, or a header that comes before one.
// A password manager's entry may have a good passphrase first, and a key after it.
func isKeyFile(lines []string) bool {
	first := strings.TrimSpace(lines[0])
	startsWith := func(prefixes ...string) bool {
		return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(first, prefix) })
	}
	isKey := func(line string) bool { return IsPrivate(line) || countPublicKeys(line) > 0 }
	return isKey(first) ||
		startsWith("-----BEGIN ", "---- BEGIN ", ageFileStart, "untrusted comment: ") ||
		startsWith("#", "{", "Bag Attributes") && slices.ContainsFunc(lines, isKey)
}
