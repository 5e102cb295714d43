//go:build (linux || darwin) && !portabledisk

package disk

import (
	"errors"
	"fmt"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/huffar/huffar/format"
)

type xattrCalls struct {
	list   func(b []byte) (int, error)
	get    func(attr string, b []byte) (int, error)
	set    func(attr string, b []byte) error
	remove func(attr string) error
}

// Xattrs returns a file's extended attributes, in no order.
func (d Dir) Xattrs(name string, follow bool) (xattrs []format.Xattr, err error) {
	err = d.withXattrs(name, follow, func(calls xattrCalls) error {
		list, err := readSized(calls.list)
		if errors.Is(err, errors.ErrUnsupported) {
			return nil
		}
		for attr := range strings.FieldsFuncSeq(list, func(r rune) bool { return r == 0 }) {
			value, err := readSized(func(b []byte) (int, error) { return calls.get(attr, b) })
			if err != nil {
				return fmt.Errorf("%s: %w", attr, err)
			}
			xattrs = append(xattrs, format.Xattr{Name: attr, Value: value})
		}
		return err
	})
	return xattrs, err
}

// readSized asks for a value's length and then for the value, again if it grew between.
func readSized(get func([]byte) (int, error)) (string, error) {
	for {
		n, err := get(nil)
		if err != nil || n == 0 {
			return "", err
		}
		b := make([]byte, n)
		n, err = get(b)
		if !errors.Is(err, unix.ERANGE) {
			return string(b[:max(n, 0)]), err
		}
	}
}

// SetXattr sets one extended attribute.
func (d Dir) SetXattr(name string, x format.Xattr) error {
	return d.withXattrs(name, false, func(calls xattrCalls) error { return calls.set(x.Name, []byte(x.Value)) })
}

// RemoveXattr removes one extended attribute.
func (d Dir) RemoveXattr(name, attr string) error {
	return d.withXattrs(name, false, func(calls xattrCalls) error { return calls.remove(attr) })
}
