//go:build !linux

package optimal

func preferHugePages([]uint32) {}
