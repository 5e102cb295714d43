package hugeheap

import (
	"syscall"
	"unsafe"
)

const (
	hugePage = 2 << 20

	// A frame of this size needs a stack of the next power of two.
	frameSize = 96 << 20
	stackSize = 128 << 20
)

// unused holds the rest of the huge page in which the heap starts. That has
// small pages already, so it is too late for it.
var unused [2][]byte

func init() {
	unused[0] = make([]byte, 128<<10) // too large for any gap
	next := uintptr(unsafe.Pointer(&unused[0][0])) + 128<<10
	unused[1] = make([]byte, -next%hugePage)
	advise(next, 2*hugePage)

	// A goroutine's stack is the one piece of heap that is free again at once,
	// without a collection.
	done := make(chan struct{})
	go func() {
		defer close(done)
		growStack(false)
		var top byte
		advise(uintptr(unsafe.Pointer(&top))-stackSize, 2*stackSize)
	}()
	<-done
}

// growStack needs room for a result that it never asks for, and so touches none of it.
//
//go:noinline
func growStack(never bool) {
	if never {
		hugeResult()
	}
}

//go:noinline
func hugeResult() (_ [frameSize]byte) { return }

// advise is only a hint, and applies to whatever part of the range is mapped.
func advise(start, length uintptr) {
	_, _, _ = syscall.RawSyscall(syscall.SYS_MADVISE, start&^(hugePage-1), length, syscall.MADV_HUGEPAGE)
}
