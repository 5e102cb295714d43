//go:build !amd64 || purego

package polyhash

const hasKernel = false

func absorb(*[lanes]element, *Key, []byte) { panic("polyhash: a Key must come from NewKey") }
