package hugeheap

import (
	"sync"
	"syscall"
	"unsafe"
)

const (
	hugePage = 2 << 20
	heapPage = 8 << 10 // the runtime's unit of allocation
)

// unused holds the rest of the huge page in which the heap starts. That has
// small pages already, so it is too late for it. None of this is ever touched.
var unused = make([]*byte, 0, 32)

// skip takes n bytes of heap out of use, and returns the address after them.
func skip(n uintptr) uintptr {
	start := &make([]byte, n)[0]
	unused = append(unused, start)
	return uintptr(unsafe.Pointer(start)) + n
}

func init() {
	next := skip(16 * heapPage) // too large for any gap
	first := next + -next%hugePage
	skip(first - next + heapPage) // reaching past first has the runtime map more
	advise(first, 2*hugePage)
	// The gaps remain. Five pages is the least that gets a span of its own. The count
	// is bounded, since the system may map further heap at lower addresses.
	for len(unused) < cap(unused) {
		if skip(5*heapPage) >= first {
			break
		}
	}

	// Each time that a stack doubles, the runtime looks up every function on it, which
	// faults in pages all over the program. Here there are hardly any.
	growStack[[48 << 10]byte](false)
}

// Only the first call of ForReading or ForWriting counts.
var prepared sync.Once

// ForReading prepares enough to go through most archives, at the cost of up to a millisecond.
// Without it, there is enough for a few hundred entries.
func ForReading() { prepared.Do(prepare[[24 << 20]byte]) }

// ForWriting prepares enough to write an archive, at the cost of a millisecond or two.
func ForWriting() { prepared.Do(prepare[[96 << 20]byte]) }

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
