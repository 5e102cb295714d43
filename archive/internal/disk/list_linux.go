//go:build !portabledisk

package disk

import (
	"bytes"
	"encoding/binary"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"
)

var direntBuffers = sync.Pool{New: func() any { return new([32 << 10]byte) }}

func (d Dir) list() (children []Child, err error) {
	buffer := direntBuffers.Get().(*[32 << 10]byte)
	defer direntBuffers.Put(buffer)
	for {
		n, err := retryInt(func() (int, error) { return unix.ReadDirent(d.fd, buffer[:]) })
		if err != nil || n == 0 {
			return children, err
		}
		var layout unix.Dirent
		for rest := buffer[:n]; len(rest) > 0; {
			length := binary.NativeEndian.Uint16(rest[unsafe.Offsetof(layout.Reclen):])
			name, _, _ := bytes.Cut(rest[unsafe.Offsetof(layout.Name):length], []byte{0})
			if string(name) != "." && string(name) != ".." {
				children = append(children, Child{string(name), rest[unsafe.Offsetof(layout.Type)] == unix.DT_REG})
			}
			rest = rest[length:]
		}
	}
}
