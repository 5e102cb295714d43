package hugepages

import (
	"syscall"
	"unsafe"
)

// Advise asks for huge pages wherever memory touches one. It is only a hint, so it
// does no harm to the neighbours of memory in the heap.
func Advise(memory []byte) {
	const hugePage = 2 << 20
	address := uintptr(unsafe.Pointer(unsafe.SliceData(memory)))
	start := address &^ (hugePage - 1)
	end := (address + uintptr(len(memory)) + hugePage - 1) &^ (hugePage - 1)
	_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, start, end-start, syscall.MADV_HUGEPAGE)
}
