package stream

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"hash/crc32"
	"hash/crc64"
	"io"
	"math/bits"
	"slices"

	"github.com/huffar/huffar/archive/internal/foreign/filter"
	"github.com/huffar/huffar/format"
)

const xzMagic = "\xfd7zXZ\x00"

var (
	errXZHeader = errors.New("an xz header is invalid")
	errXZIndex  = errors.New("the index of the xz data does not match its blocks")
	errXZOption = fmt.Errorf("%w: it has an xz filter or check that huffar doesn't know; pipe it in through xz -dc", format.ErrNotArchive)
)

type xzReader struct {
	*Decoders
	in    *bufio.Reader
	flags [2]byte
	check hash.Hash // nil if the stream has none

	block      io.Reader // nil between blocks
	headerSize int64
	size       int64 // of the block so far

	// The index must list these.
	blocks  uint64
	records uint32 // the CRC of each block's two sizes
}

// XZ decodes the streams of an xz file.
func (d *Decoders) XZ(r io.Reader) io.Reader {
	x := &xzReader{Decoders: d, in: bufio.NewReaderSize(r, BufferSize)}
	err := x.startStream()
	if err == nil {
		err = x.startBlock() // so that Window is known
	}
	return &guard{r: x, err: err}
}

func (x *xzReader) Read(p []byte) (int, error) {
	for {
		n, err := x.block.Read(p)
		x.size += int64(n)
		if x.check != nil {
			x.check.Write(p[:n])
		}
		if errors.Is(err, io.EOF) {
			if err = x.endBlock(); err == nil {
				err = x.startBlock()
			}
		}
		if n > 0 || err != nil || len(p) == 0 {
			return n, err
		}
	}
}

// take reads bytes that must be there.
func take(r io.Reader, n int) ([]byte, error) {
	b := make([]byte, n)
	_, err := io.ReadFull(r, b)
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return b, err
}

func endsInCRC(b []byte) bool { return crc32.ChecksumIEEE(b[:len(b)-4]) == le.Uint32(b[len(b)-4:]) }

func (x *xzReader) startStream() error {
	b, err := take(x.in, 12)
	if err != nil {
		return err
	}
	if string(b[:6]) != xzMagic || !endsInCRC(b[6:]) {
		return errXZHeader
	}
	*x = xzReader{Decoders: x.Decoders, in: x.in, flags: [2]byte(b[6:])}
	switch x.flags {
	case [2]byte{0, 0}:
		x.Unchecked = true
	case [2]byte{0, 1}:
		x.check = crc32.NewIEEE()
	case [2]byte{0, 4}:
		x.check = crc64.New(crc64.MakeTable(crc64.ECMA))
	case [2]byte{0, 10}:
		x.check = sha256.New()
	default:
		return errXZOption
	}
	return nil
}

// startBlock goes on to the next stream where one ends, and returns io.EOF after the last.
func (x *xzReader) startBlock() error {
	for {
		first, err := take(x.in, 1)
		if err != nil {
			return err
		}
		if first[0] != 0 {
			rest, err := take(x.in, 4*int(first[0])+3)
			if err != nil {
				return err
			}
			return x.parseBlockHeader(append(first, rest...))
		}
		if err := x.readIndex(); err != nil {
			return err
		}
		if err := x.findNext(x.in, xzMagic); err != nil {
			return err
		}
		if err := x.startStream(); err != nil {
			return err
		}
	}
}

func (x *xzReader) parseBlockHeader(header []byte) error {
	const lzma2, hasPackedSize, hasSize, reserved = 0x21, 0x40, 0x80, 0x3c
	if !endsInCRC(header) {
		return errXZHeader
	}
	flags := header[1]
	fields := bytes.NewBuffer(header[2 : len(header)-4])
	for range bits.OnesCount8(flags & (hasPackedSize | hasSize)) {
		_, _ = binary.ReadUvarint(fields) // the index has both too
	}
	var ids []uint64
	var properties [][]byte
	for range flags&3 + 1 {
		id, _ := binary.ReadUvarint(fields)
		length, err := binary.ReadUvarint(fields)
		if err != nil || length > uint64(fields.Len()) {
			return errXZHeader
		}
		ids = append(ids, id)
		properties = append(properties, fields.Next(int(length)))
	}
	last := len(ids) - 1
	if flags&reserved != 0 || ids[last] != lzma2 || len(properties[last]) != 1 {
		return errXZOption
	}
	block, err := x.LZMA2(x.in, properties[last][0], -1)
	for i := last - 1; i >= 0 && err == nil; i-- {
		if block, err = filter.NewReader(block, filter.ID(min(ids[i], 255)), properties[i]); err != nil {
			return errXZOption
		}
	}
	x.block = block
	x.headerSize = int64(len(header))
	x.size = 0
	return err
}

func (x *xzReader) endBlock() error {
	var sum []byte
	if x.check != nil {
		sum = x.check.Sum(nil)
		x.check.Reset()
	}
	if len(sum) <= 8 {
		slices.Reverse(sum) // the CRCs are little-endian
	}
	packed := x.lzma.Consumed()
	want := append(make([]byte, -packed&3), sum...)
	got, err := take(x.in, len(want))
	if err == nil && !bytes.Equal(got, want) {
		return errors.New("the xz data fails its checksum")
	}
	x.blocks++
	x.records = addRecord(x.records, uint64(x.headerSize+packed)+uint64(len(sum)), uint64(x.size))
	return err
}

func addRecord(crc uint32, packed, size uint64) uint32 {
	return crc32.Update(crc, crc32.IEEETable, le.AppendUint64(le.AppendUint64(nil, packed), size))
}

// readIndex comes after the index's first byte, and reads the stream's footer too.
func (x *xzReader) readIndex() (err error) {
	crc := crc32.ChecksumIEEE([]byte{0})
	length := 1
	number := func() (n uint64) {
		if err == nil {
			n, err = binary.ReadUvarint(x.in)
			b := binary.AppendUvarint(nil, n)
			crc = crc32.Update(crc, crc32.IEEETable, b)
			length += len(b)
		}
		return n
	}
	if number() != x.blocks && err == nil {
		return errXZIndex
	}
	var records uint32
	for range x.blocks {
		records = addRecord(records, number(), number())
	}
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	} else if err != nil {
		return err
	}
	padding := make([]byte, -length&3)
	footer := append(le.AppendUint32(nil, uint32((length+len(padding))/4)), x.flags[:]...)
	want := le.AppendUint32(padding, crc32.Update(crc, crc32.IEEETable, padding))
	want = append(append(le.AppendUint32(want, crc32.ChecksumIEEE(footer)), footer...), "YZ"...)
	got, err := take(x.in, len(want))
	if err == nil && (records != x.records || !bytes.Equal(got, want)) {
		return errXZIndex
	}
	return err
}
