//go:build !linux

package hugepages

// Advise is a hint that only Linux takes.
func Advise([]byte) {}
