package stream

import (
	"bufio"
	"compress/bzip2"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/huffar/huffar/archive/internal/foreign/inflate"
	"github.com/huffar/huffar/archive/internal/foreign/lzma"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
	"github.com/klauspost/compress/zstd"
	"github.com/stangelandcl/ppmd"
)

var le = binary.LittleEndian

// Decoders makes decompressors, and reuses their buffers, so only the latest may
// be read. Each ends with io.EOF after its checksum has held, even if other bytes
// follow: some tars pad their compressed output.
type Decoders struct {
	// These describe the latest stream.
	Window    int64 // the memory that it asks for at its start; 0 if unknown
	Unchecked bool  // it has no checksum
	Trailing  bool  // other data follows it

	budget    job.Budget
	maxWindow int64
	inflater  *inflate.Reader
	zstd      *zstd.Decoder // has no goroutines, so it needs no closing
	lzma      *lzma.Reader
	input     *bufio.Reader
}

// No encoder uses a larger window. It is 1 GiB on a 32-bit machine.
const largestWindow = min(2<<30, math.MaxInt/2+1)

// NewDecoders returns decoders that refuse a window which passes the budget.
func NewDecoders(budget job.Budget) *Decoders {
	d := new(Decoders)
	d.SetBudget(budget)
	return d
}

// SetBudget applies to the streams that follow.
func (d *Decoders) SetBudget(budget job.Budget) {
	const alwaysAllowed = 1 << 20
	maxWindow := min(max(budget.Bytes(), alwaysAllowed), largestWindow)
	if maxWindow != d.maxWindow {
		d.zstd = nil // it has the old limit
	}
	d.budget = budget
	d.maxWindow = maxWindow
	d.Window = 0
}

func (d *Decoders) windowTooLarge(what string) error {
	needed := max(d.Window, d.maxWindow+1)
	if needed > largestWindow {
		return fmt.Errorf("%w: its %s is over %d GiB", format.ErrLimit, what, largestWindow>>30)
	}
	return d.budget.Refuse("its "+what, needed)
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
	return &guard{r: inflate.NewGzipReader(r), translate: func(err error) error {
		if errors.Is(err, inflate.ErrTrailing) {
			return d.endBeforeOtherData()
		}
		return err
	}}
}

// Bzip2 decodes the streams of a bzip2 file. It appends two zeros, so that package
// bzip2 ends every whole file with the same error, even one that a single byte follows.
func (d *Decoders) Bzip2(r io.Reader) io.Reader {
	padding := strings.NewReader("\x00\x00")
	return &guard{r: bzip2.NewReader(io.MultiReader(r, padding)), translate: func(err error) error {
		switch {
		case errors.Is(err, bzip2.StructuralError("bad magic value in continuation file")):
			d.Trailing = padding.Len() > 0
			return io.EOF
		case err != nil && padding.Len() == 0:
			return io.ErrUnexpectedEOF
		}
		return err
	}}
}

// PPMd decodes size bytes of 7z's variant, whose model takes so much memory.
func (d *Decoders) PPMd(r io.Reader, order int, memory, size int64) (content io.Reader, err error) {
	if d.Window = memory; memory > d.maxWindow {
		return nil, d.windowTooLarge("PPMd model")
	}
	err = Recovering(func() error {
		decoder, err := ppmd.NewH7zReader(d.buffer(r), order, int(memory), int(min(size, math.MaxInt)))
		content = Guard(&decoder, nil)
		return err
	})
	return content, err
}

// findNext skips zeros after a stream. It returns nil if another with this magic
// number follows, and otherwise io.EOF.
func (d *Decoders) findNext(r *bufio.Reader, magic string) error {
	for {
		b, err := r.ReadByte()
		if err != nil {
			return err
		}
		if b != 0 {
			break
		}
	}
	_ = r.UnreadByte() // it has just been read
	if next, _ := r.Peek(len(magic)); magic != "" && strings.HasPrefix(magic, string(next)) {
		return nil
	}
	return d.endBeforeOtherData()
}

func (d *Decoders) endBeforeOtherData() error {
	d.Trailing = true
	return io.EOF
}
