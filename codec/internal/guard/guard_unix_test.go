//go:build unix

package guard

import (
	"runtime/debug"
	"testing"
	"unsafe"
)

func faults(b []byte, offset int) (faulted bool) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() { faulted = recover() != nil }()
	poke(unsafe.Pointer(&b[0]), offset)
	return false
}

//go:nocheckptr
func poke(p unsafe.Pointer, offset int) { *(*byte)(unsafe.Add(p, offset)) = 1 }

func TestOneByteOutsideFaults(t *testing.T) {
	a := New(t, 100)
	if head := a.Head(100); faults(head, 0) || !faults(head, -1) {
		t.Error("Head does not start at a guard page")
	}
	if tail := a.Tail(100); faults(tail, 99) || !faults(tail, 100) {
		t.Error("Tail does not end at a guard page")
	}
}
