package optimal

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// preferHugePages asks for a table to be mapped in large pages. Nearly every
// lookup in a table of megabytes would otherwise miss the TLB as well as the cache.
func preferHugePages(table []uint32) {
	memory := unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(table))), 4*len(table))
	if skip := int(-uintptr(unsafe.Pointer(unsafe.SliceData(memory))) & uintptr(os.Getpagesize()-1)); len(memory) >= 4<<20 {
		_ = unix.Madvise(memory[skip:], unix.MADV_HUGEPAGE) // it is only a hint
	}
}
