package zip

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/format"
)

// The records of a zip (APPNOTE.TXT, section 4.3): what each starts with, and
// the size of its fixed part.
const (
	localMagic, localSize     = "PK\x03\x04", 30
	centralMagic, centralSize = "PK\x01\x02", 46
	endMagic, endSize         = "PK\x05\x06", 22
	end64Magic, end64Size     = "PK\x06\x06", 56
	locatorMagic, locatorSize = "PK\x06\x07", 20
	descriptorMagic           = "PK\x07\x08" // also starts a split zip
)

// A directory is where a zip's central directory lies in the file.
type directory struct {
	start, end int64
	entries    uint64
	zip64      bool  // otherwise entries is only right modulo 2^16
	base       int64 // what the zip's offsets count from; not 0 if something was put before it
	wrapped    bool  // offsets pass 32 bits without zip64
	commented  bool
	trailing   bool // bytes follow the zip

	lastVolume uint32  // the number of the volume with the end record, from 0
	volumes    []int64 // where each starts, once they are joined
}

var (
	errNoDirectory = errors.New("no directory")
	errBadEnd      = fmt.Errorf("%w: the end of the zip doesn't lead to its directory; zip -FF may recover its entries", format.ErrDamaged)
)

// findDirectory takes the last end record that leads to a directory. One may
// also stand in the zip's comment by chance.
func findDirectory(in *medium.Input, volumes []int64) (d directory, err error) {
	err = errNoDirectory
	searched := in.Size()
	// A web server's first reply has brought the first of these.
	for _, reach := range []int64{64 << 10, 256 << 10} {
		start := max(in.Size()-reach, 0)
		tail, readErr := medium.Fill(in, make([]byte, in.Size()-start), start)
		if readErr != nil {
			return d, readErr
		}
		const candidates = 16 // each may cost a request
		limit := min(int(searched-start)+len(endMagic)-1, len(tail)-endSize+len(endMagic))
		for range candidates {
			at := bytes.LastIndex(tail[:max(limit, 0)], []byte(endMagic))
			if at < 0 {
				break
			}
			d, err = parseEnd(in, start+int64(at), tail[at:], volumes)
			if !errors.Is(err, errBadEnd) {
				return d, err
			}
			limit = at
		}
		searched = start
	}
	return d, err
}

// recordAt returns the size bytes at offset if they start with magic, and otherwise nil.
func recordAt(in *medium.Input, offset int64, magic string, size int) ([]byte, error) {
	if offset < 0 || offset > in.Size()-int64(size) {
		return nil, nil
	}
	record, err := medium.Fill(in, make([]byte, size), offset)
	if len(record) < size || !bytes.HasPrefix(record, []byte(magic)) {
		return nil, err
	}
	return record, nil
}

// hasRecord takes a read error for no. It only guides a guess, and the next read gets the error again.
func hasRecord(in *medium.Input, offset int64, magic string) bool {
	record, _ := recordAt(in, offset, magic, len(magic))
	return record != nil
}

// parseEnd reads the end record at an offset. rest is the file from there on.
func parseEnd(in *medium.Input, offset int64, rest []byte, volumes []int64) (d directory, err error) {
	comment := int(le.Uint16(rest[20:]))
	d = directory{end: offset, entries: uint64(le.Uint16(rest[10:])), commented: comment > 0, trailing: len(rest) > endSize+comment}
	d.volumes = volumes
	d.lastVolume = uint32(le.Uint16(rest[4:]))
	startVolume := uint32(le.Uint16(rest[6:]))
	entriesHere := uint64(le.Uint16(rest[8:]))
	size := uint64(le.Uint32(rest[12:]))
	stated := uint64(le.Uint32(rest[16:]))

	locator, err := recordAt(in, offset-locatorSize, locatorMagic, locatorSize)
	if locator != nil {
		// Its stated offset is wrong if something was put before the zip.
		for _, at := range []int64{offset - locatorSize - end64Size, int64(le.Uint64(locator[8:]))} {
			var end64 []byte
			end64, err = recordAt(in, at, end64Magic, end64Size)
			if end64 != nil {
				d.end = at
				d.zip64 = true
				d.entries = le.Uint64(end64[32:])
				d.lastVolume = le.Uint32(end64[16:])
				startVolume = le.Uint32(end64[20:])
				entriesHere = le.Uint64(end64[24:])
				size = le.Uint64(end64[40:])
				stated = le.Uint64(end64[48:])
			}
			if end64 != nil || err != nil {
				break
			}
		}
	}
	stated += uint64(d.volumeStart(startVolume))
	switch {
	case err != nil:
		return d, err
	case volumes == nil && d.lastVolume != 0 && entriesHere <= d.entries && len(rest) == endSize+comment:
		return d, errSplit
	case size > uint64(d.end) || stated > uint64(d.end)-size || size == 0 && d.entries > 0:
		return d, errBadEnd
	}
	d.start = d.end - int64(size)
	d.base = d.start - int64(stated)
	if size == 0 || d.base == 0 {
		return d, nil
	}
	// Either the zip has been moved along, or something lies between its
	// directory and its end.
	first, err := recordAt(in, d.start, centralMagic, len(centralMagic))
	if first == nil && err == nil {
		d.start = int64(stated)
		d.end = int64(stated + size)
		d.base = 0
		first, err = recordAt(in, d.start, centralMagic, len(centralMagic))
	}
	if first == nil && err == nil {
		err = errBadEnd
	}
	return d, err
}

func (d *directory) volumeStart(volume uint32) int64 {
	if uint64(volume) >= uint64(len(d.volumes)) {
		return 0
	}
	return d.volumes[volume]
}

// A centralHeader describes one member. Its slices are valid until the next is read.
type centralHeader struct {
	creator, flags, method, clock, date uint16
	crc, attributes                     uint32
	packed, size, offset                uint64
	name, extra                         []byte
	commented                           bool
}

var errBadDirectory = errors.New("the zip's directory is malformed; zip -FF may recover its entries")

// readDirectory calls fn for each header in the directory that r has.
func readDirectory(r io.Reader, d directory, fn func(*centralHeader) error) error {
	const longest = centralSize + 3*math.MaxUint16
	buffered := bufio.NewReaderSize(r, int(min(d.end-d.start, longest)))
	var count uint64
	for left := d.end - d.start; left > 0; count++ {
		b, err := buffered.Peek(int(min(left, centralSize)))
		if err != nil {
			return err
		}
		if len(b) < centralSize || string(b[:4]) != centralMagic {
			break // a signature may follow the headers; otherwise the count tells
		}
		nameEnd := centralSize + int(le.Uint16(b[28:]))
		extraEnd := nameEnd + int(le.Uint16(b[30:]))
		length := extraEnd + int(le.Uint16(b[32:]))
		if int64(length) > left {
			return errBadDirectory
		}
		b, err = buffered.Peek(length)
		if err != nil {
			return err
		}
		h := centralHeader{
			creator: le.Uint16(b[4:]), flags: le.Uint16(b[8:]), method: le.Uint16(b[10:]),
			clock: le.Uint16(b[12:]), date: le.Uint16(b[14:]), crc: le.Uint32(b[16:]),
			packed: uint64(le.Uint32(b[20:])), size: uint64(le.Uint32(b[24:])),
			attributes: le.Uint32(b[38:]), offset: uint64(le.Uint32(b[42:])),
			name: b[centralSize:nameEnd], extra: b[nameEnd:extraEnd], commented: length > extraEnd,
		}
		if !h.widen() {
			return errBadDirectory
		}
		h.offset += uint64(d.volumeStart(uint32(le.Uint16(b[34:]))))
		if err := fn(&h); err != nil {
			return err
		}
		_, _ = buffered.Discard(length) // it has been peeked
		left -= int64(length)
	}
	if count != d.entries && (d.zip64 || uint16(count) != uint16(d.entries) && d.entries != math.MaxUint16) {
		return errBadDirectory
	}
	return nil
}

// widen takes from the zip64 field each number that is at its maximum, and
// reports whether they are small enough to add up.
func (h *centralHeader) widen() bool {
	field, _ := findField(h.extra, zip64Field)
	for _, number := range []*uint64{&h.size, &h.packed, &h.offset} {
		if *number == math.MaxUint32 && len(field) >= 8 {
			*number = le.Uint64(field)
			field = field[8:]
		}
	}
	return max(h.size, h.packed, h.offset) <= math.MaxInt64/4
}
