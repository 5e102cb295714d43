package rar

import (
	"encoding/binary"
	"errors"

	"github.com/huffar/huffar/archive/internal/foreign/stream"
	"github.com/huffar/huffar/archive/internal/medium"
)

// start returns where the first header of a volume lies.
func start(in *medium.Input) (offset int64, isVersion5 bool) {
	for _, size := range []int64{64, 1 << 20} {
		b, _ := in.Peek(int(min(size, in.Size()))) // the library has read this
		if at := findStart(b); at >= 0 {
			version := int(b[at+len(magic)])
			return int64(at + len(magic) + 1 + version), version == 1
		}
	}
	return 0, false
}

func (v *volumeFS) isVersion5() (is bool) {
	if len(v.opened) > 0 {
		_, is = start(v.opened[0])
	}
	return is
}

// checkOldEnd follows the headers of the last volume before RAR 5, where the library takes a cut for the end.
func (x *index) checkOldEnd() error {
	const mainType, fileType, serviceType, endType = 0x73, 0x74, 0x7a, 0x7b
	const encryptsHeaders, hasLargeSize, hasData = 0x80, 0x100, 0x8000
	le := binary.LittleEndian
	in := x.volumes.opened[len(x.volumes.opened)-1]
	offset, _ := start(in)
	for offset < in.Size() {
		var h [36]byte
		if _, err := medium.Fill(in, h[:], offset); err != nil {
			return err
		}
		kind, flags := h[2], le.Uint16(h[3:])
		offset += max(7, int64(le.Uint16(h[5:])))
		if flags&hasData != 0 {
			offset += int64(le.Uint32(h[7:]))
		}
		if (kind == fileType || kind == serviceType) && flags&hasLargeSize != 0 {
			offset += int64(min(le.Uint32(h[32:]), 1<<28)) << 32
		}
		if kind == endType || kind == mainType && flags&encryptsHeaders != 0 {
			return nil
		}
	}
	if offset > in.Size() || len(x.files) == 0 {
		return stream.ErrEndsEarly
	}
	// RAR 2 wrote none.
	x.env.Job.Warn(errors.New("the RAR archive has no end marker, so it may have been cut off between entries"))
	return nil
}
