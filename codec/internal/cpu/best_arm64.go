//go:build !purego

package cpu

// Go itself requires NEON on arm64, so there is nothing to check.
func best() Kernel { return NEON }
