package foreign

import (
	"bufio"
	"bytes"
	"compress/bzip2"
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
// only package lzma decodes the bare LZMA of a zip.

// errTrailing takes the place of io.EOF when other bytes follow a stream whose
// checksum held. Some tars pad their output to whole records that way.
var errTrailing = errors.New("a compressed stream is followed by something else")

// decoders makes decompressors, and keeps their buffers from one stream to the
// next. Only the latest that it has returned may be used.
type decoders struct {
	budget    job.Budget
	maxWindow int64
	window    int64 // what the latest stream claims at its start; 0 if that is unknown

	inflater *inflate.Reader
	zstd     *zstd.Decoder // with no goroutines of its own, it needs no closing
	xz       *xz.Reader
}

// The largest window that is read. No encoder uses more; 1 GiB on a 32-bit machine.
const largestWindow = min(2<<30, math.MaxInt/2+1)

func newDecoders(budget job.Budget) *decoders {
	const smallest = 1 << 20 // within readerMemory
	return &decoders{budget: budget, maxWindow: min(max(budget.Bytes(), smallest), largestWindow)}
}

func (d *decoders) windowTooLarge(what string) error {
	if max(d.window, d.maxWindow+1) > largestWindow {
		return fmt.Errorf("%w: its %s is over %d GiB", format.ErrLimit, what, largestWindow>>30)
	}
	return overBudget(d.budget, "its "+what, max(d.window, d.maxWindow+1))
}

// A translated reader gives a library's errors the meanings that they have here,
// and repeats the first, as bufio.Reader and io.ReadFull may drop it.
type translated struct {
	r         io.Reader
	translate func(error) error
	err       error
}

func (t *translated) Read(p []byte) (n int, err error) {
	if t.err == nil {
		n, err = t.r.Read(p)
		t.err = t.translate(err)
	}
	return n, t.err
}

func (d *decoders) newInflater(r io.Reader, deflate64 bool) io.Reader {
	if d.inflater == nil {
		d.inflater = new(inflate.Reader)
	}
	d.inflater.Reset(r, deflate64)
	return d.inflater
}

func newGzip(r io.Reader) io.Reader {
	return &translated{r: inflate.NewGzipReader(r), translate: func(err error) error {
		if errors.Is(err, inflate.ErrTrailing) {
			return errTrailing
		}
		return err
	}}
}

// newBzip2 adds two zeros to the input. Package bzip2 then ends every whole file
// with the same complaint, even one that a single byte follows.
func newBzip2(r io.Reader) io.Reader {
	padding := strings.NewReader("\x00\x00")
	return &translated{r: bzip2.NewReader(io.MultiReader(r, padding)), translate: func(err error) error {
		switch {
		case errors.Is(err, bzip2.StructuralError("bad magic value in continuation file")):
			return errTrailing
		case err != nil && padding.Len() == 0:
			return io.ErrUnexpectedEOF
		}
		return err
	}}
}

// xzDictionary returns the dictionary's size in the first block of an xz file, or 0.
// It is the one property of LZMA2, the last filter.
func xzDictionary(r *bufio.Reader) int64 {
	const streamHeader, lzma2 = 12, "\x21\x01"
	start, _ := r.Peek(streamHeader + 1) // a failure comes again for the decoder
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

func (d *decoders) newXZ(compressed io.Reader) io.Reader {
	r := bufio.NewReaderSize(compressed, bufferSize)
	d.window = xzDictionary(r)
	translate := func(err error) error {
		switch {
		case errors.Is(err, xz.ErrFormat):
			return errTrailing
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
	return &translated{r: d.xz, err: translate(d.xz.Reset(r)), translate: translate}
}

// newZipLZMA decodes size bytes of zip's LZMA, whose header is a version, the
// length of the properties, and those.
func (d *decoders) newZipLZMA(r io.Reader, size int64) (io.Reader, error) {
	var header [9]byte
	if _, err := io.ReadFull(r, header[:]); err != nil {
		return nil, err
	}
	d.window = min(int64(le.Uint32(header[5:])), size)
	switch {
	case le.Uint16(header[2:]) != 5:
		return nil, errors.New("an LZMA header is invalid")
	case d.window > d.maxWindow:
		return nil, d.windowTooLarge("LZMA dictionary")
	}
	classic := le.AppendUint64(le.AppendUint32([]byte{header[4]}, uint32(d.window)), uint64(size))
	return lzma.NewReader(bufio.NewReader(io.MultiReader(bytes.NewReader(classic), r)))
}

func (d *decoders) xzHasCheck() bool { return d.xz.CheckType != xz.CheckNone }
