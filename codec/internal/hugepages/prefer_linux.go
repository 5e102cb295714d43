package hugepages

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

func prefer(memory []byte) {
	skip := -uintptr(unsafe.Pointer(unsafe.SliceData(memory))) & uintptr(os.Getpagesize()-1)
	_ = unix.Madvise(memory[skip:], unix.MADV_HUGEPAGE) // it is only a hint
}
