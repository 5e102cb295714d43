package foreign

import (
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"math"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
	"github.com/klauspost/compress/flate"
)

// A zipEncoder gathers small entries into batches for the workers, and has them
// share a large one. Only a large deflated entry has a data descriptor: a reader
// on a pipe couldn't find the end of a stored one, and Java's refuses it.
type zipEncoder struct {
	out     *pipeline
	store   bool
	deflate *chunkCodec
	buffer  []byte

	batch   *task        // its input is the contents of batched, joined
	batched []*zipHeader // the entries of batch

	directory []byte // the central headers of the entries that are emitted
	entries   uint64
}

// A stored entry's CRC comes before its content, which takes a scratch file if
// it is not known. Beyond this size, DEFLATE's own stored blocks serve instead.
const maxScratchForCRC = 256 << 20

func newZipEncoder(out *pipeline, settings Settings) *zipEncoder {
	level := cmp.Or(settings.Level, usualDeflateLevel)
	if settings.Store {
		level = flate.NoCompression
	}
	return &zipEncoder{
		out: out, store: settings.Store, deflate: newDeflate(out.workers.Count(), level),
		buffer: make([]byte, 256<<10), batch: out.newTask(),
	}
}

func (w *zipEncoder) check(e *entry.Entry) error {
	if e.Kind.IsSpecial() {
		return errSpecial
	}
	if len(e.Name) >= math.MaxUint16 {
		return fmt.Errorf("%w: its name is too long for a zip", format.ErrLimit)
	}
	return nil
}

func (w *zipEncoder) wantsCRC(size int64) bool { return w.store && size <= maxScratchForCRC }

func (w *zipEncoder) add(e *entry.Entry, b *body) ([]loss, error) {
	h, lost := newZipHeader(e)
	if b.rest != nil {
		return lost, w.addLarge(h, b)
	}
	content := b.start
	if e.Kind == format.Symlink {
		content = []byte(e.Target)
	} else if len(content) > 0 && !w.store {
		h.method = methodDeflate
	}
	h.size = int64(len(content))
	w.batch.in, w.batched = append(w.batch.in, content...), append(w.batched, h)
	if len(w.batch.in) >= pieceSize/2 || len(w.batched) >= 1024 {
		return lost, w.submitBatch()
	}
	return lost, nil
}

func (w *zipEncoder) submitBatch() error {
	t, headers := w.batch, w.batched
	if len(headers) == 0 {
		return nil
	}
	w.batch, w.batched = w.out.newTask(), nil
	return w.out.submit(t, func(worker int) { w.compressBatch(worker, t, headers) }, func() error {
		data := t.out
		for _, h := range headers {
			if err := w.emitHeader(h); err != nil {
				return err
			}
			if err := w.out.write(data[:h.packed]); err != nil {
				return err
			}
			data = data[h.packed:]
			w.list(h)
		}
		return nil
	})
}

func (w *zipEncoder) compressBatch(worker int, t *task, headers []*zipHeader) {
	rest := t.in
	for _, h := range headers {
		content, start := rest[:h.size], len(t.out)
		rest = rest[h.size:]
		if h.method == methodDeflate {
			w.deflate.compress(worker, t, nil, content, true)
		}
		if h.method == methodStore || len(t.out)-start >= len(content) {
			h.method, t.out = methodStore, append(t.out[:start], content...)
		}
		h.crc, h.packed = crc32.ChecksumIEEE(content), int64(len(t.out)-start)
	}
}

func (w *zipEncoder) emitHeader(h *zipHeader) error {
	h.offset = w.out.offset
	return w.out.write(h.appendLocal(w.out.out.AvailableBuffer()))
}

func (w *zipEncoder) list(h *zipHeader) {
	w.directory, w.entries = h.appendCentral(w.directory), w.entries+1
}

func (w *zipEncoder) addLarge(h *zipHeader, b *body) error {
	if err := w.submitBatch(); err != nil {
		return err
	}
	h.size = b.size
	if w.store && b.hasCRC {
		h.crc, h.packed, h.zip64 = b.crc, b.size, b.size >= math.MaxUint32
		if err := w.out.drain(); err != nil {
			return err
		}
		if err := w.emitHeader(h); err != nil {
			return err
		}
		w.list(h)
		return b.copyTo(w.out, b.size, w.buffer)
	}

	// DEFLATE can grow data by 5 bytes in every block.
	h.method, h.flags, h.zip64 = methodDeflate, h.flags|flagDescriptor, b.size+b.size/4096 >= math.MaxUint32
	if err := w.out.then(func() error { return w.emitHeader(h) }); err != nil {
		return err
	}
	c := newCompressor(w.out, w.deflate)
	if err := b.copyTo(c, b.size, w.buffer); err != nil {
		return err
	}
	if err := c.close(); err != nil {
		return err
	}
	return w.out.then(func() error {
		h.crc, h.packed = c.crc, c.packed
		if !h.zip64 && h.packed >= math.MaxUint32 {
			return job.ErrorIn(h.name, errors.New("it grew past 4 GiB when it was compressed"))
		}
		w.list(h)
		return w.out.write(h.appendDescriptor(nil))
	})
}

func (w *zipEncoder) finish() error {
	if err := w.submitBatch(); err != nil {
		return err
	}
	if err := w.out.drain(); err != nil {
		return err
	}
	return w.out.write(appendEnd(w.directory, w.entries, w.out.offset))
}
