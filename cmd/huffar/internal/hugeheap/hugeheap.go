// Package hugeheap, once imported, has Linux back the start of the Go heap with
// huge pages. Elsewhere it does nothing.
//
// A short run spends much of its time faulting in heap pages of 4 KiB, above all
// in a virtual machine, and most systems give huge pages only on request. The
// runtime makes no such request, and undoes one made before it maps the memory.
// So this package makes it map some, asks, and hands the memory back.
//
// It imports almost nothing, so that it is initialised before the libraries
// whose own initialisation allocates.
package hugeheap
