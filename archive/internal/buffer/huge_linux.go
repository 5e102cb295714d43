package buffer

import (
	"syscall"
	"unsafe"
)

// askForHugePages covers every huge page that b touches. It is only a hint, so it
// does no harm to b's neighbours in the heap.
func askForHugePages(b []byte) {
	const hugePage = 2 << 20
	address := uintptr(unsafe.Pointer(&b[0]))
	start, end := address&^(hugePage-1), (address+uintptr(len(b))+hugePage-1)&^(hugePage-1)
	_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, start, end-start, syscall.MADV_HUGEPAGE)
}
