package zip

import (
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"slices"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/foreign/stream"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// An encoder gathers small entries into batches for the workers, and has them
// share a large one. Only a large deflated entry has a data descriptor: a reader
// on a pipe couldn't find the end of a stored one, and Java's refuses it.
type encoder struct {
	out        *stream.Output
	store      bool
	passphrase string // "" for a plain zip
	deflate    *stream.Codec
	local      []byte // reused for each local header

	batch   *stream.Task // its input is the contents of batched, joined
	batched []*header    // the entries of batch

	directory []byte // the central headers of the entries that are emitted
	entries   uint64
}

// A stored entry's CRC comes before its content, which takes a scratch file if
// it is not known. Beyond this size, DEFLATE's own stored blocks serve instead.
const maxScratchForCRC = 256 << 20

// NewEncoder returns an Encoder that deflates at a level, where 0 is the usual one, or that stores.
// With a passphrase, it encrypts the content of files with AES-256.
func NewEncoder(out *stream.Output, level int, store bool, passphrase string) member.Encoder {
	return &encoder{out: out, store: store, passphrase: passphrase, deflate: stream.NewDeflate(out, level, store), batch: out.NewTask()}
}

func (w *encoder) Check(e *entry.Entry) error {
	if e.Kind.IsSpecial() {
		return errSpecial
	}
	if len(e.Name) >= math.MaxUint16 {
		return fmt.Errorf("%w: its name is too long for a zip", format.ErrLimit)
	}
	return nil
}

func (w *encoder) NeedsCRC(size int64) bool {
	return w.store && w.passphrase == "" && size <= maxScratchForCRC
}

func (w *encoder) Add(e *entry.Entry, b *member.Body) ([]member.Loss, error) {
	h, losses := newHeader(e)
	h.encrypted = w.passphrase != "" && entry.HasContent(e.Kind)
	if b.Rest != nil {
		return losses, w.addLarge(h, b)
	}
	content := b.Start
	if e.Kind == format.Symlink {
		content = []byte(e.Target)
	} else if len(content) > 0 && !w.store {
		h.method = methodDeflate
	}
	h.size = int64(len(content))
	w.batch.In = append(w.batch.In, content...)
	w.batched = append(w.batched, h)
	if len(w.batch.In) >= 512<<10 || len(w.batched) >= 1024 {
		return losses, w.submitBatch()
	}
	return losses, nil
}

func (w *encoder) submitBatch() error {
	t := w.batch
	headers := w.batched
	if len(headers) == 0 {
		return nil
	}
	w.batch = w.out.NewTask()
	w.batched = nil
	return w.out.Submit(t, func(worker int) { w.compressBatch(worker, t, headers) }, func() error {
		data := t.Out
		for _, h := range headers {
			if err := w.emitHeader(h); err != nil {
				return err
			}
			if err := w.out.Put(data[:h.packed]); err != nil {
				return err
			}
			data = data[h.packed:]
			w.addToDirectory(h)
		}
		return nil
	})
}

func (w *encoder) compressBatch(worker int, t *stream.Task, headers []*header) {
	rest := t.In
	for _, h := range headers {
		content := rest[:h.size]
		start := len(t.Out)
		rest = rest[h.size:]
		if h.method == methodDeflate {
			w.deflate.Compress(worker, t, nil, content, true)
		}
		if h.method == methodStore || len(t.Out)-start >= len(content) {
			h.method = methodStore
			t.Out = append(t.Out[:start], content...)
		}
		h.setCRC(crc32.ChecksumIEEE(content))
		if h.encrypted {
			plain := slices.Clone(t.Out[start:])
			out, cipher, err := startEncrypting(t.Out[:start], w.passphrase)
			if w.out.Fail(err); err != nil {
				return
			}
			t.Out = cipher.appendMAC(cipher.appendEncrypted(out, plain))
		}
		h.packed = int64(len(t.Out) - start)
	}
}

func (w *encoder) emitHeader(h *header) error {
	h.offset = w.out.Offset()
	w.local = h.appendLocal(w.local[:0])
	return w.out.Put(w.local)
}

func (w *encoder) addToDirectory(h *header) {
	w.directory = h.appendCentral(w.directory)
	w.entries++
}

func (w *encoder) addLarge(h *header, b *member.Body) error {
	if err := w.submitBatch(); err != nil {
		return err
	}
	h.size = b.Size
	if w.store && b.HasCRC && !h.encrypted {
		h.crc = b.CRC
		h.packed = b.Size
		h.zip64 = b.Size >= math.MaxUint32
		if err := w.out.Wait(); err != nil {
			return err
		}
		if err := w.emitHeader(h); err != nil {
			return err
		}
		w.addToDirectory(h)
		return b.CopyTo(w.out, b.Size)
	}

	// DEFLATE can grow data by 5 bytes in every block.
	h.method = methodDeflate
	h.flags |= flagDescriptor
	h.zip64 = b.Size+b.Size/4096 >= math.MaxUint32
	var salt, encrypted []byte
	var cipher *aesStream
	c := stream.NewCompressor(w.out, w.deflate)
	if h.encrypted {
		var err error
		if salt, cipher, err = startEncrypting(nil, w.passphrase); err != nil {
			return err
		}
		c.Filter = func(coded []byte) []byte {
			encrypted = cipher.appendEncrypted(encrypted[:0], coded)
			return encrypted
		}
	}
	if err := w.out.Then(func() error { return cmp.Or(w.emitHeader(h), w.out.Put(salt)) }); err != nil {
		return err
	}
	if err := b.CopyTo(c, b.Size); err != nil {
		return err
	}
	if err := c.Close(); err != nil {
		return err
	}
	return w.out.Then(func() error {
		var code []byte
		if h.encrypted {
			code = cipher.appendMAC(nil)
		}
		h.setCRC(c.CRC)
		h.packed = int64(len(salt)+len(code)) + c.Packed
		if !h.zip64 && h.packed >= math.MaxUint32 {
			return job.ErrorIn(h.name, errors.New("it grew past 4 GiB when it was compressed"))
		}
		w.addToDirectory(h)
		return w.out.Put(h.appendDescriptor(code))
	})
}

func (w *encoder) Finish() error {
	if err := w.submitBatch(); err != nil {
		return err
	}
	if err := w.out.Wait(); err != nil {
		return err
	}
	return w.out.Put(appendEnd(w.directory, w.entries, w.out.Offset()))
}
