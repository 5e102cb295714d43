package stream

import (
	"bufio"
	"errors"
	"hash/crc32"
	"io"

	"github.com/huffar/huffar/archive/internal/foreign/lzma"
)

// reserveWindow refuses a dictionary that passes the budget. No stream needs more than its size, if that is known.
func (d *Decoders) reserveWindow(what string, window, size int64) error {
	if size >= 0 {
		window = min(window, size)
	}
	d.Window = window
	if window > d.maxWindow {
		return d.windowTooLarge(what)
	}
	if d.lzma == nil {
		d.lzma = new(lzma.Reader)
	}
	return nil
}

// LZMA decodes size bytes of bare LZMA, or up to its end marker if size is negative.
// Its properties are one byte, and the dictionary's size.
func (d *Decoders) LZMA(r io.Reader, properties [5]byte, size int64) (io.Reader, error) {
	if err := d.reserveWindow("LZMA dictionary", int64(le.Uint32(properties[1:])), size); err != nil {
		return nil, err
	}
	d.lzma.Reset(d.buffer(r), properties[0], int(d.Window), size)
	return d.lzma, nil
}

// LZMA2 decodes bare LZMA2. size is negative if unknown.
func (d *Decoders) LZMA2(r io.Reader, property byte, size int64) (io.Reader, error) {
	window := lzma.DictionarySize(property)
	if window == 0 {
		return nil, errors.New("bad LZMA2 properties")
	}
	if err := d.reserveWindow("LZMA dictionary", window, size); err != nil {
		return nil, err
	}
	d.lzma.ResetLZMA2(d.buffer(r), int(d.Window))
	return d.lzma, nil
}

func (d *Decoders) buffer(r io.Reader) *bufio.Reader {
	if buffered, ok := r.(*bufio.Reader); ok {
		return buffered
	}
	if d.input == nil {
		d.input = bufio.NewReaderSize(nil, BufferSize)
	}
	d.input.Reset(r)
	return d.input
}

// LZMAFile decodes a .lzma file, whose header is the properties and the size.
func (d *Decoders) LZMAFile(r io.Reader) io.Reader {
	d.Unchecked = true
	in := d.buffer(r)
	header, err := take(in, 13)
	if err != nil {
		return Failing(err)
	}
	size := int64(le.Uint64(header[5:]))
	content, err := d.LZMA(in, [5]byte(header), size)
	return &guard{r: content, err: err, translate: func(err error) error {
		if errors.Is(err, io.EOF) && size < 0 { // otherwise an end marker may follow
			return d.findNext(in, "")
		}
		return err
	}}
}

type lzipReader struct {
	*Decoders
	in      *bufio.Reader
	member  io.Reader
	version byte
	crc     uint32
	size    uint64
}

// Lzip decodes the members of an lzip file.
func (d *Decoders) Lzip(r io.Reader) io.Reader {
	l := &lzipReader{Decoders: d, in: d.buffer(r)}
	return &guard{r: l, err: l.startMember()}
}

func (l *lzipReader) startMember() error {
	header, err := take(l.in, 6)
	if err != nil {
		return err
	}
	exponent := header[5] & 31
	if header[4] > 1 || exponent < 12 || exponent > 29 {
		return errors.New("an lzip header is invalid")
	}
	window := uint32(1)<<exponent - uint32(header[5]>>5)<<(exponent-4)
	*l = lzipReader{Decoders: l.Decoders, in: l.in, version: header[4]}
	l.member, err = l.LZMA(l.in, [5]byte(le.AppendUint32([]byte{0x5d}, window)), -1)
	return err
}

func (l *lzipReader) Read(p []byte) (int, error) {
	for {
		n, err := l.member.Read(p)
		l.crc = crc32.Update(l.crc, crc32.IEEETable, p[:n])
		l.size += uint64(n)
		if !errors.Is(err, io.EOF) {
			return n, err
		}
		trailer, err := take(l.in, 12+8*int(l.version))
		if err == nil && (le.Uint32(trailer) != l.crc || le.Uint64(trailer[4:]) != l.size) {
			err = errors.New("the lzip data fails its checksum")
		}
		if err == nil {
			err = l.findNext(l.in, "LZIP")
		}
		if err == nil {
			err = l.startMember()
		}
		if err != nil {
			return 0, err
		}
	}
}
