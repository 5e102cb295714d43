//go:build !linux || portabledisk

package disk

import "os"

// StartWriteback is a hint that only Linux takes.
func (f File) StartWriteback(offset, length int64) {}

// WidenPipe is a hint that only Linux takes.
func WidenPipe(*os.File) {}
