//go:build !linux

package buffer

func newHuge(n, _ int) []byte { return make([]byte, n) }
