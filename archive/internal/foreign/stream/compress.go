package stream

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

	deflateChunk = 1 << 20
	zstdChunk    = 4 << 20 // twice the window of zstd's usual level
)

// CompressionMemory returns what a task's two buffers take, and one worker's compressor.
func CompressionMemory(isZstd bool) (task, compressor int64) {
	if isZstd {
		return 2 * zstdChunk, 4 * zstdChunk
	}
	return 3 * deflateChunk, 3 << 20
}

// A Codec compresses chunks in parallel, whose results make one stream when
// joined. Their size is fixed, so the bytes don't depend on threads.
type Codec struct {
	// Compress appends the coded form of data to t.Out. history is the end of the previous chunk.
	Compress func(worker int, t *Task, history, data []byte, last bool)

	chunkSize   int
	historySize int
	zeros       []byte // the coded form of a chunk of zeros after zeros; nil until needed
}

// NewDeflate returns a Codec for the workers of out. Level 0 is the usual one, and store overrides it.
func NewDeflate(out *Output, level int, store bool) *Codec {
	level = cmp.Or(level, usualDeflateLevel)
	if store {
		level = flate.NoCompression
	}
	deflaters := make([]deflater, out.Workers()+1)
	return &Codec{chunkSize: deflateChunk, historySize: 32 << 10, Compress: func(worker int, t *Task, history, data []byte, last bool) {
		deflaters[worker].compress(level, t, history, data, last)
	}}
}

// A deflater is one worker's encoders, each made on first use. The level has been
// checked, and a Task takes all that is written, so they can't fail.
type deflater struct {
	matching, huffmanOnly *flate.Writer
	second                Task // takes what huffmanOnly writes
}

// compress tries again without matches where the data has hardly shrunk. Package
// flate stores a block in which it finds none, though base64 would lose a quarter.
func (d *deflater) compress(level int, t *Task, history, data []byte, last bool) {
	if d.matching == nil {
		d.matching, _ = flate.NewWriter(nil, level)
	}
	start := len(t.Out)
	d.matching.ResetDict(t, history)
	deflate(d.matching, data, last)
	packed := len(t.Out) - start
	if level == flate.NoCompression || packed <= len(data)-len(data)/8 {
		return
	}

	if d.huffmanOnly == nil {
		d.huffmanOnly, _ = flate.NewWriter(nil, flate.HuffmanOnly)
	}
	d.second.Out = d.second.Out[:0]
	d.huffmanOnly.Reset(&d.second)
	deflate(d.huffmanOnly, data, last)
	if len(d.second.Out) < packed {
		t.Out = append(t.Out[:start], d.second.Out...)
	}
}

func deflate(w *flate.Writer, data []byte, last bool) {
	_, _ = w.Write(data)
	if last {
		_ = w.Close()
	} else {
		_ = w.Flush() // ends on a whole byte
	}
}

// NewZstdWriter returns a Compressor that makes a zstd frame of each chunk.
func NewZstdWriter(out *Output, level int) *Compressor {
	encoders := make([]*zstd.Encoder, out.Workers()+1)
	return NewCompressor(out, &Codec{chunkSize: zstdChunk, Compress: func(worker int, t *Task, _, data []byte, _ bool) {
		if encoders[worker] == nil {
			speed := zstd.EncoderLevelFromZstd(cmp.Or(level, usualZstdLevel))
			encoders[worker], _ = zstd.NewWriter(nil, zstd.WithEncoderLevel(speed), zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(zstdChunk),
				zstd.WithAllLitEntropyCompression(true)) // or a block without matches is stored
		}
		t.Out = encoders[worker].EncodeAll(data, t.Out)
	}})
}

// NewGzipWriter returns a Compressor that writes one gzip member, with no time or name.
func NewGzipWriter(out *Output, level int) *Compressor {
	_ = out.Put([]byte("\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\xff")) // only fills the buffer
	c := NewCompressor(out, NewDeflate(out, level, false))
	c.hasTrailer = true
	return c
}

// A Compressor is a Writer that goes through a Codec to an Output.
type Compressor struct {
	CRC    uint32
	Packed int64                     // emitted so far
	Filter func(coded []byte) []byte // if set, gives what to write in place of each coded chunk, in order

	size       int64
	out        *Output
	codec      *Codec
	chunk      *Task // its input is the history, and then the chunk so far
	history    int
	zeroRun    int64 // how many of the last bytes came from WriteZeros
	hasTrailer bool  // gzip's
}

// NewCompressor starts a stream, which must be closed.
func NewCompressor(out *Output, codec *Codec) *Compressor {
	c := &Compressor{out: out, codec: codec}
	c.startChunk(nil)
	return c
}

func (c *Compressor) startChunk(history []byte) {
	c.chunk = c.out.NewTask()
	c.chunk.In = append(slices.Grow(c.chunk.In, c.codec.historySize+c.codec.chunkSize), history...)
	c.history = len(history)
}

func (c *Compressor) free() int { return c.history + c.codec.chunkSize - len(c.chunk.In) }

// Offset returns how many bytes have been written to c.
func (c *Compressor) Offset() int64 { return c.size }

func (c *Compressor) Write(p []byte) (written int, err error) {
	if len(p) > 0 {
		c.size += int64(len(p))
		c.CRC = crc32.Update(c.CRC, crc32.IEEETable, p)
		c.zeroRun = 0
	}
	for written < len(p) && err == nil {
		n := min(len(p)-written, c.free())
		c.chunk.In = append(c.chunk.In, p[written:written+n]...)
		written += n
		err = c.submitIfFull()
	}
	return written, err
}

// WriteZeros compresses only the ends of a long run, and repeats one result for the rest.
func (c *Compressor) WriteZeros(n int64) (err error) {
	c.size += n
	c.CRC = format.ContentCRC([]*format.Record{{Data: format.Own, CRC: c.CRC}, {Data: format.Hole, Size: n}})
	chunkSize := int64(c.codec.chunkSize)
	for n > 0 && err == nil {
		if c.free() == c.codec.chunkSize && n >= chunkSize && c.zeroRun >= chunkSize {
			err = c.repeatZeros(n / chunkSize)
			n %= chunkSize
			continue
		}
		part := min(n, int64(c.free()))
		c.chunk.In = append(c.chunk.In, make([]byte, part)...)
		c.zeroRun += part
		n -= part
		err = c.submitIfFull()
	}
	return err
}

func (c *Compressor) repeatZeros(chunks int64) error {
	if c.codec.zeros == nil {
		var t Task
		zeros := make([]byte, c.codec.chunkSize)
		c.codec.Compress(c.out.workers.Dispatcher(), &t, zeros[:c.codec.historySize], zeros, false)
		c.codec.zeros = t.Out
	}
	return c.out.Then(func() (err error) {
		for ; chunks > 0 && err == nil; chunks-- {
			err = c.emit(c.codec.zeros)
		}
		return err
	})
}

func (c *Compressor) submitIfFull() error {
	if c.free() > 0 {
		return nil
	}
	full := c.chunk
	history := c.history
	c.startChunk(full.In[len(full.In)-c.codec.historySize:])
	return c.submit(full, history, false)
}

// Close ends the stream. Packed is final for whatever is submitted next.
func (c *Compressor) Close() error {
	if err := c.submit(c.chunk, c.history, true); err != nil || !c.hasTrailer {
		return err
	}
	return c.out.Then(func() error { return c.out.Put(le.AppendUint32(le.AppendUint32(nil, c.CRC), uint32(c.size))) })
}

func (c *Compressor) submit(t *Task, history int, last bool) error {
	return c.out.Submit(t,
		func(worker int) { c.codec.Compress(worker, t, t.In[:history], t.In[history:], last) },
		func() error { return c.emit(t.Out) })
}

func (c *Compressor) emit(coded []byte) error {
	if c.Filter != nil {
		coded = c.Filter(coded)
	}
	c.Packed += int64(len(coded))
	return c.out.Put(coded)
}
