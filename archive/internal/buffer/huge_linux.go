package buffer

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

func newHuge(n, huge int) []byte {
	b := make([]byte, n+hugePage)
	skip := int(-uintptr(unsafe.Pointer(&b[0])) % hugePage)
	b = b[skip : skip+n : skip+n]
	_ = unix.Madvise(b[:huge], unix.MADV_HUGEPAGE) // only a hint
	return b
}
