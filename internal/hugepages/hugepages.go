// Package hugepages makes the tables of megabytes that are read at random. In
// ordinary pages, nearly every lookup would miss the TLB as well as the cache.
package hugepages

import "unsafe"

type integer interface {
	~uint8 | ~int32 | ~uint32 | ~uint64
}

// Make returns n zeros, in large pages if the system gives them.
func Make[T integer](n int) []T {
	table := make([]T, n)
	if size := n * int(unsafe.Sizeof(T(0))); size >= 4<<20 {
		Advise(unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(table))), size))
	}
	return table
}

// Resize returns a table of n elements with any values: table itself, if it has room.
func Resize[T integer](table []T, n int) []T {
	if n > cap(table) {
		return Make[T](n)
	}
	return table[:n]
}
