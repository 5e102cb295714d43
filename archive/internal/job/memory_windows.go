package job

import (
	"math"
	"unsafe"

	"golang.org/x/sys/windows"
)

func systemMemory() int64 {
	var status struct { // MEMORYSTATUSEX
		length, _     uint32
		totalPhysical uint64
		_             [6]uint64
	}
	status.length = uint32(unsafe.Sizeof(status))
	ok, _, _ := windows.NewLazySystemDLL("kernel32.dll").NewProc("GlobalMemoryStatusEx").Call(uintptr(unsafe.Pointer(&status)))
	if ok == 0 {
		return math.MaxInt64
	}
	return int64(status.totalPhysical)
}
