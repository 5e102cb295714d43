//go:build unix

package guard

import (
	"os"
	"testing"

	"golang.org/x/sys/unix"
)

func allocate(tb testing.TB, size int) []byte {
	tb.Helper()
	page := os.Getpagesize()
	end := page + (size/page+1)*page
	all, err := unix.Mmap(-1, 0, end+page, unix.PROT_NONE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		tb.Fatalf("mapping guarded memory: %v", err)
	}
	tb.Cleanup(func() {
		if err := unix.Munmap(all); err != nil {
			tb.Errorf("unmapping guarded memory: %v", err)
		}
	})
	inner := all[page:end:end]
	if err := unix.Mprotect(inner, unix.PROT_READ|unix.PROT_WRITE); err != nil {
		tb.Fatalf("opening guarded memory: %v", err)
	}
	return inner
}
