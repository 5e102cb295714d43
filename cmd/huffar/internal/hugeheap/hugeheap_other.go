//go:build !linux

package hugeheap

// Grow does nothing on this system.
func Grow() {}
