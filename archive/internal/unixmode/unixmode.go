// Package unixmode converts between fs.FileMode and the mode bits that Unix and archives store.
package unixmode

import "io/fs"

var specialBits = [...]fs.FileMode{fs.ModeSticky, fs.ModeSetgid, fs.ModeSetuid}

// Bits returns the permission, sticky, setgid and setuid bits.
func Bits(m fs.FileMode) uint32 {
	bits := uint32(m.Perm())
	for i, flag := range specialBits {
		if m&flag != 0 {
			bits |= 0o1000 << i
		}
	}
	return bits
}

// FileMode is the inverse of Bits.
func FileMode(bits uint32) fs.FileMode {
	m := fs.FileMode(bits).Perm()
	for i, flag := range specialBits {
		if bits&(0o1000<<i) != 0 {
			m |= flag
		}
	}
	return m
}
