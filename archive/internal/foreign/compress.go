package foreign

import (
	"cmp"
	"hash/crc32"
	"slices"

	"github.com/huffar/huffar/format"
	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/zstd"
)

const (
	usualDeflateLevel = 6
	usualZstdLevel    = 3
)

// A chunkCodec compresses a stream in chunks that can be done in parallel, and
// whose results make one stream when joined. Their size is fixed, so the bytes
// don't depend on threads.
type chunkCodec struct {
	chunkSize int
	history   int // how much of the chunk before is given with each
	// compress adds the coded form of data to t.out.
	compress func(worker int, t *task, history, data []byte, last bool)
	zeros    []byte // the coded form of a chunk of zeros after zeros; nil until needed
}

// newDeflate serves so many workers and their dispatcher. The level has been
// checked, and a task takes all that is written, so nothing here can fail.
func newDeflate(workers, level int) *chunkCodec {
	deflaters := make([]deflater, workers+1)
	return &chunkCodec{chunkSize: pieceSize, history: 32 << 10, compress: func(worker int, t *task, history, data []byte, last bool) {
		deflaters[worker].compress(level, t, history, data, last)
	}}
}

// A deflater is one worker's encoders, each made on first use.
type deflater struct {
	matching, huffmanOnly *flate.Writer
	second                task // takes what huffmanOnly writes
}

// compress tries again without matches where the data has hardly shrunk. Package
// flate stores a block in which it finds none, though base64 would lose a quarter.
func (d *deflater) compress(level int, t *task, history, data []byte, last bool) {
	if d.matching == nil {
		d.matching, _ = flate.NewWriter(nil, level)
	}
	start := len(t.out)
	d.matching.ResetDict(t, history)
	deflateChunk(d.matching, data, last)
	packed := len(t.out) - start
	if level == flate.NoCompression || packed <= len(data)-len(data)/8 {
		return
	}

	if d.huffmanOnly == nil {
		d.huffmanOnly, _ = flate.NewWriter(nil, flate.HuffmanOnly)
	}
	d.second.out = d.second.out[:0]
	d.huffmanOnly.Reset(&d.second)
	deflateChunk(d.huffmanOnly, data, last)
	if len(d.second.out) < packed {
		t.out = append(t.out[:start], d.second.out...)
	}
}

func deflateChunk(w *flate.Writer, data []byte, last bool) {
	_, _ = w.Write(data)
	if last {
		_ = w.Close()
	} else {
		_ = w.Flush() // ends on a whole byte
	}
}

// zstdChunk is twice the window of zstd's usual level.
const zstdChunk = 4 << 20

// newZstd makes a frame of each chunk.
func newZstd(workers, level int) *chunkCodec {
	encoders := make([]*zstd.Encoder, workers+1)
	return &chunkCodec{chunkSize: zstdChunk, compress: func(worker int, t *task, _, data []byte, _ bool) {
		if encoders[worker] == nil {
			speed := zstd.EncoderLevelFromZstd(cmp.Or(level, usualZstdLevel))
			encoders[worker], _ = zstd.NewWriter(nil, zstd.WithEncoderLevel(speed), zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(zstdChunk),
				zstd.WithAllLitEntropyCompression(true)) // or a block without matches is stored
		}
		t.out = encoders[worker].EncodeAll(data, t.out)
	}}
}

// A compressor is a stream that goes through a chunkCodec into a pipeline.
type compressor struct {
	out     *pipeline
	codec   *chunkCodec
	chunk   *task // its input is the history, and then the chunk so far
	history int
	zeroRun int64 // how many of the last bytes came from writeZeros

	size   int64
	crc    uint32
	packed int64 // emitted so far
}

func newCompressor(out *pipeline, codec *chunkCodec) *compressor {
	c := &compressor{out: out, codec: codec}
	c.startChunk(nil)
	return c
}

func (c *compressor) startChunk(history []byte) {
	c.chunk, c.history = c.out.newTask(), len(history)
	c.chunk.in = append(slices.Grow(c.chunk.in, c.codec.history+c.codec.chunkSize), history...)
}

func (c *compressor) room() int { return c.history + c.codec.chunkSize - len(c.chunk.in) }

func (c *compressor) Write(p []byte) (written int, err error) {
	if len(p) > 0 {
		c.size, c.crc, c.zeroRun = c.size+int64(len(p)), crc32.Update(c.crc, crc32.IEEETable, p), 0
	}
	for written < len(p) && err == nil {
		n := min(len(p)-written, c.room())
		c.chunk.in = append(c.chunk.in, p[written:written+n]...)
		written += n
		err = c.submitIfFull()
	}
	return written, err
}

// writeZeros compresses only the ends of a long run, and repeats one result for the rest.
func (c *compressor) writeZeros(n int64) (err error) {
	c.size += n
	c.crc = format.ContentCRC([]*format.Record{{Data: format.Own, CRC: c.crc}, {Data: format.Hole, Size: n}})
	chunkSize := int64(c.codec.chunkSize)
	for n > 0 && err == nil {
		if c.room() == c.codec.chunkSize && n >= chunkSize && c.zeroRun >= chunkSize {
			err = c.repeatZeros(n / chunkSize)
			n %= chunkSize
			continue
		}
		part := min(n, int64(c.room()))
		c.chunk.in = append(c.chunk.in, make([]byte, part)...)
		c.zeroRun, n = c.zeroRun+part, n-part
		err = c.submitIfFull()
	}
	return err
}

func (c *compressor) repeatZeros(chunks int64) error {
	if c.codec.zeros == nil {
		t, zeros := new(task), make([]byte, c.codec.chunkSize)
		c.codec.compress(c.out.workers.Dispatcher(), t, zeros[:c.codec.history], zeros, false)
		c.codec.zeros = t.out
	}
	return c.out.then(func() (err error) {
		for ; chunks > 0 && err == nil; chunks-- {
			err = c.emit(c.codec.zeros)
		}
		return err
	})
}

func (c *compressor) submitIfFull() error {
	if c.room() > 0 {
		return nil
	}
	full, history := c.chunk, c.history
	c.startChunk(full.in[len(full.in)-c.codec.history:])
	return c.submit(full, history, false)
}

// close ends the stream. packed is final for whatever is submitted next.
func (c *compressor) close() error { return c.submit(c.chunk, c.history, true) }

func (c *compressor) submit(t *task, history int, last bool) error {
	return c.out.submit(t,
		func(worker int) { c.codec.compress(worker, t, t.in[:history], t.in[history:], last) },
		func() error { return c.emit(t.out) })
}

func (c *compressor) emit(coded []byte) error {
	c.packed += int64(len(coded))
	return c.out.write(coded)
}
