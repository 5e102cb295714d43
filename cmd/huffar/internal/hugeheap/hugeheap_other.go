//go:build !linux

package hugeheap

// ForReading does nothing on this system.
func ForReading() {}

// ForWriting does nothing on this system.
func ForWriting() {}
