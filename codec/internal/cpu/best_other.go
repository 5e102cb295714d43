//go:build !amd64 || purego

package cpu

func best() Kernel { return Portable }
