//go:build !(amd64 || arm64) || purego

package cpu

func best() Kernel { return Portable }
