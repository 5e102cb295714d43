package format

import (
	"cmp"
	"math/bits"
	"strings"
)

// CheckName reports why an entry can't have this name, or nil.
func CheckName(name string) error { return checkNameFrom(name, 0) }

// checkNameFrom trusts the parts before start.
func checkNameFrom(name string, start int) error {
	if len(name) > MaxName {
		return broken(ErrLimit, 23, "a name has %d bytes; the most is %d", len(name), MaxName)
	}
	if len(name) >= 2*maxDepth && strings.Count(name, "/") >= maxDepth {
		return broken(ErrLimit, 24, "a name has more than %d parts", maxDepth)
	}
	for rest, more := name[start:], true; more; {
		var part string
		part, rest, more = strings.Cut(rest, "/")
		if part == "" || part == "." || part == ".." || strings.IndexByte(part, 0) >= 0 {
			return damaged(25, `the name %q is absolute, or has a NUL or an empty, "." or ".." part`, name)
		}
	}
	return nil
}

// CompareNames gives the order of the index: by bytes, with "/" before every
// other, so that all that is below a directory directly follows it.
func CompareNames(a, b string) int {
	switch n := sharedPrefix(a, b); {
	case n == len(a) || n == len(b):
		return cmp.Compare(len(a), len(b))
	case a[n] == '/':
		return -1
	case b[n] == '/':
		return 1
	default:
		return cmp.Compare(a[n], b[n])
	}
}

func sharedPrefix(a, b string) int {
	n, limit := 0, min(len(a), len(b))
	for ; n+8 <= limit; n += 8 {
		if differing := le.Uint64([]byte(a[n:n+8])) ^ le.Uint64([]byte(b[n:n+8])); differing != 0 {
			return n + bits.TrailingZeros64(differing)/8
		}
	}
	for n < limit && a[n] == b[n] {
		n++
	}
	return n
}
