//go:build !(linux || darwin || freebsd || netbsd || openbsd || dragonfly || windows)

package disk

import "os"

// OpenLocked is documented beside its Unix twin. Here it takes no lock.
func OpenLocked(name string) (*Locked, error) {
	f, err := os.Open(name)
	return &Locked{File: f, lock: f}, err
}
