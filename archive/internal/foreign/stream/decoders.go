package stream

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/huffar/huffar/archive/internal/foreign/inflate"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
	"github.com/klauspost/compress/zstd"
	"github.com/mikelolasagasti/xz"
	"github.com/ulikunitz/xz/lzma"
)

// There are two xz libraries because neither does both jobs. Only package xz
// refuses a dictionary past a limit and knows the filters for machine code, and
// only package lzma decodes bare LZMA.

// Decoders makes decompressors, and reuses their buffers, so only the latest may
// be read. Each ends with io.EOF after its checksum has held, even if other bytes
// follow: some tars pad their compressed output.
type Decoders struct {
	// These describe the latest stream.
	Window    int64 // the memory that it asks for at its start; 0 if unknown
	Unchecked bool  // it has no checksum

	budget    job.Budget
	maxWindow int64
	inflater  *inflate.Reader
	zstd      *zstd.Decoder // has no goroutines, so it needs no closing
	xz        *xz.Reader
}

// No encoder uses a larger window. It is 1 GiB on a 32-bit machine.
const largestWindow = min(2<<30, math.MaxInt/2+1)

// NewDecoders returns decoders that refuse a window which passes the budget.
func NewDecoders(budget job.Budget) *Decoders {
	const alwaysAllowed = 1 << 20
	return &Decoders{budget: budget, maxWindow: min(max(budget.Bytes(), alwaysAllowed), largestWindow)}
}

func (d *Decoders) windowTooLarge(what string) error {
	needed := max(d.Window, d.maxWindow+1)
	if needed > largestWindow {
		return fmt.Errorf("%w: its %s is over %d GiB", format.ErrLimit, what, largestWindow>>30)
	}
	return d.budget.Refuse("its "+what, needed)
}

// A translator maps a library's errors to ours. It repeats the first one, since
// bufio.Reader and io.ReadFull may drop it.
type translator struct {
	r         io.Reader
	translate func(error) error
	err       error
}

func (t *translator) Read(p []byte) (n int, err error) {
	if t.err == nil {
		n, err = t.r.Read(p)
		t.err = t.translate(err)
	}
	return n, t.err
}

// Inflate decodes bare DEFLATE or Deflate64.
func (d *Decoders) Inflate(r io.Reader, deflate64 bool) io.Reader {
	if d.inflater == nil {
		d.inflater = new(inflate.Reader)
	}
	d.inflater.Reset(r, deflate64)
	return d.inflater
}

// Gzip decodes the members of a gzip file.
func (d *Decoders) Gzip(r io.Reader) io.Reader {
	return &translator{r: inflate.NewGzipReader(r), translate: func(err error) error {
		if errors.Is(err, inflate.ErrTrailing) {
			return io.EOF
		}
		return err
	}}
}

// Bzip2 decodes the streams of a bzip2 file. It appends two zeros, so that package
// bzip2 ends every whole file with the same error, even one that a single byte follows.
func (d *Decoders) Bzip2(r io.Reader) io.Reader {
	padding := strings.NewReader("\x00\x00")
	return &translator{r: bzip2.NewReader(io.MultiReader(r, padding)), translate: func(err error) error {
		switch {
		case errors.Is(err, bzip2.StructuralError("bad magic value in continuation file")):
			return io.EOF
		case err != nil && padding.Len() == 0:
			return io.ErrUnexpectedEOF
		}
		return err
	}}
}

// XZ decodes the streams of an xz file.
func (d *Decoders) XZ(compressed io.Reader) io.Reader {
	r := bufio.NewReaderSize(compressed, BufferSize)
	d.Window = xzDictionary(r)
	translate := func(err error) error {
		switch {
		case errors.Is(err, xz.ErrFormat):
			return io.EOF
		case errors.Is(err, xz.ErrBuf):
			return io.ErrUnexpectedEOF
		case errors.Is(err, xz.ErrMemlimit):
			return d.windowTooLarge("xz dictionary")
		case errors.Is(err, xz.ErrOptions), errors.Is(err, xz.ErrUnsupportedCheck):
			return fmt.Errorf("%w: it has an xz filter or check that huffar doesn't know; pipe it in through xz -dc", format.ErrNotArchive)
		}
		return err
	}
	if d.xz == nil {
		d.xz, _ = xz.NewReader(nil, uint32(d.maxWindow)) // with no input, it can't fail
	}
	err := translate(d.xz.Reset(r))
	d.Unchecked = d.xz.CheckType == xz.CheckNone
	return &translator{r: d.xz, err: err, translate: translate}
}

// xzDictionary returns the dictionary's size in the first block of an xz file, or 0.
// It is the only property of LZMA2, the last filter.
func xzDictionary(r *bufio.Reader) int64 {
	const streamHeader, lzma2 = 12, "\x21\x01"
	start, _ := r.Peek(streamHeader + 1) // the decoder gets any error again
	if len(start) <= streamHeader || start[streamHeader] == 0 {
		return 0
	}
	start, _ = r.Peek(streamHeader + 4*int(start[streamHeader])) // up to the header's CRC
	at := bytes.LastIndex(start[:len(start)-1], []byte(lzma2))
	if at < streamHeader {
		return 0
	}
	code := min(start[at+len(lzma2)], 40)
	return int64(2|code&1) << (code/2 + 11)
}

// LZMA decodes size bytes of bare LZMA. Its properties are one byte, and the dictionary's size.
func (d *Decoders) LZMA(r io.Reader, properties [5]byte, size int64) (io.Reader, error) {
	le := binary.LittleEndian
	d.Window = min(int64(le.Uint32(properties[1:])), size)
	if d.Window > d.maxWindow {
		return nil, d.windowTooLarge("LZMA dictionary")
	}
	header := le.AppendUint64(le.AppendUint32(properties[:1], uint32(d.Window)), uint64(size))
	return lzma.NewReader(bufio.NewReader(io.MultiReader(bytes.NewReader(header), r)))
}
