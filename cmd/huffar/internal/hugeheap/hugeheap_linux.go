package hugeheap

import (
	"syscall"
	"unsafe"
)

const hugePage = 2 << 20

// unused holds the rest of the huge page in which the heap starts. That has
// small pages already, so it is too late for it.
var unused [2][]byte

func init() {
	unused[0] = make([]byte, 128<<10) // too large for any gap
	next := uintptr(unsafe.Pointer(&unused[0][0])) + 128<<10
	unused[1] = make([]byte, -next%hugePage)
	advise(next, 2*hugePage)
	prepare[[24 << 20]byte]() // enough to read most archives
}

// Grow prepares enough to write an archive, at the cost of a millisecond or two.
func Grow() { prepare[[96 << 20]byte]() }

// prepare gets heap for a frame of this size, rounded up to a power of two. A
// goroutine's stack is the one piece of heap that is free again at once,
// without a collection.
func prepare[Frame any]() {
	done := make(chan struct{})
	go func() {
		defer close(done)
		growStack[Frame](false)
		var top byte
		reach := 2 * unsafe.Sizeof(*(*Frame)(nil))
		advise(uintptr(unsafe.Pointer(&top))-reach, 2*reach)
	}()
	<-done
}

// growStack needs room for a result that it never asks for, and so touches none of it.
//
//go:noinline
func growStack[Frame any](never bool) {
	if never {
		hugeResult[Frame]()
	}
}

//go:noinline
func hugeResult[Frame any]() (_ Frame) { return }

// advise is only a hint, and applies to whatever part of the range is mapped.
func advise(start, length uintptr) {
	_, _, _ = syscall.RawSyscall(syscall.SYS_MADVISE, start&^(hugePage-1), length, syscall.MADV_HUGEPAGE)
}
