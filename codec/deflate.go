package codec

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/flate"

	"github.com/huffar/huffar/codec/internal/lz"
)

var (
	errDeflateShort = errors.New("DEFLATE stream holds fewer bytes than the piece (rule M5)")
	errDeflateLong  = errors.New("DEFLATE stream holds more bytes than the piece (rule M5)")
	errNoGain       = errors.New("no smaller than the original")
)

// deflater is a flate.Writer with the buffer that it writes to.
type deflater struct {
	writer *flate.Writer
	out    []byte
	limit  int // out stays shorter than this
}

func (d *deflater) Write(b []byte) (int, error) {
	if len(d.out)+len(b) >= d.limit {
		return 0, errNoGain
	}
	d.out = append(d.out, b...)
	return len(b), nil
}

type inflater struct {
	reader io.ReadCloser
	source bytes.Reader
	extra  [1]byte
}

var (
	deflaters [maxLevel + 1]pool[deflater] // by level, with HuffmanOnly at 0
	inflaters pool[inflater]
)

func compressDeflate(dst []byte, s segment, level int, _ bool) ([]byte, error) {
	return s.compressEach(dst, func(dst []byte, start, size int) ([]byte, bool) {
		return appendDeflate(dst, s.data[start:start+size], level)
	})
}

func decompressDeflate(s segment, src []byte) {
	s.decompressEach(src, func(start, size int, src []byte, packed int) error {
		return decodeDeflate(s.data[start:start+size], src[:packed])
	})
}

func appendDeflate(dst, src []byte, level int) (_ []byte, shrunk bool) {
	idle := &deflaters[max(level, 0)]
	d := idle.get()
	defer idle.put(d)
	d.out, d.limit = dst, len(dst)+len(src)
	if d.writer == nil {
		d.writer, _ = flate.NewWriter(d, level) // it fails only on a bad level
	} else {
		d.writer.Reset(d)
	}
	_, err := d.writer.Write(src)
	if err == nil {
		err = d.writer.Close()
	}
	dst, d.out = d.out, nil
	return dst, err == nil
}

func decodeDeflate(dst, src []byte) error {
	f := inflaters.get()
	defer inflaters.put(f)
	defer f.source.Reset(nil)
	f.source.Reset(src)
	if f.reader == nil {
		f.reader = flate.NewReader(&f.source)
	} else if err := f.reader.(flate.Resetter).Reset(&f.source, nil); err != nil {
		return err
	}
	for {
		into := dst
		if len(dst) == 0 {
			into = f.extra[:]
		}
		n, err := f.reader.Read(into)
		if n > len(dst) {
			return errDeflateLong
		}
		dst = dst[n:]
		switch {
		case err == nil:
			continue
		case err != io.EOF:
			// The cause is quoted, not wrapped: an io.ErrUnexpectedEOF from inside
			// a piece must not pass for the end of the caller's file.
			return fmt.Errorf("invalid DEFLATE stream (rule M4): %s", err.Error())
		case len(dst) > 0:
			return errDeflateShort
		case f.source.Len() > 0:
			return lz.ErrTrailing
		}
		return nil
	}
}
