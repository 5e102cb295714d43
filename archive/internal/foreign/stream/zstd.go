package stream

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"math/bits"

	"github.com/klauspost/compress/zstd"
)

// Zstd decodes the frames of a zstd file.
func (d *Decoders) Zstd(r io.Reader) io.Reader {
	buffered := bufio.NewReaderSize(r, BufferSize)
	h, found := firstZstdFrame(buffered)
	if next, _ := buffered.Peek(4); len(next) == 4 && le.Uint32(next) == lz4Magic { // after skippable frames, which both have
		return d.LZ4(buffered)
	}
	r = buffered
	d.Unchecked = found && !h.HasCheckSum
	d.Window = int64(min(h.WindowSize, largestWindow+1))
	if h.SingleSegment {
		d.Window = int64(min(h.FrameContentSize, largestWindow+1))
	}
	if found && !h.SingleSegment && h.WindowSize > zstdLookahead && h.WindowSize <= uint64(d.maxWindow) {
		r = narrowWindow(buffered, h)
	}
	var err error
	if d.zstd == nil {
		d.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(false),
			zstd.WithDecoderMaxWindow(uint64(d.maxWindow)))
	}
	if err == nil {
		err = d.zstd.Reset(r)
	}
	return &guard{r: d.zstd, err: err, translate: func(err error) error {
		switch {
		case errors.Is(err, zstd.ErrMagicMismatch):
			return d.endBeforeOtherData()
		case errors.Is(err, zstd.ErrWindowSizeExceeded), errors.Is(err, zstd.ErrDecoderSizeExceeded):
			return d.windowTooLarge("zstd window")
		}
		return err
	}}
}

// firstZstdFrame skips skippable frames that are short, and peeks at the next.
// The decoder gets any read error again.
func firstZstdFrame(r *bufio.Reader) (h zstd.Header, found bool) {
	for {
		start, _ := r.Peek(zstd.HeaderMaxSize)
		if h.Decode(start) != nil {
			return h, false
		}
		if !h.Skippable {
			return h, true
		}
		length := h.HeaderSize + int(min(h.SkippableSize, BufferSize))
		if _, err := r.Peek(length); err != nil {
			return h, false
		}
		_, _ = r.Discard(length)
	}
}

const zstdLookahead = 8 << 20

// narrowWindow gives a frame that ends within zstdLookahead bytes no more window
// than it can fill. zstd --long=30 on a pipe claims 1 GiB however little follows,
// and Go would clear all of that.
func narrowWindow(r io.Reader, h zstd.Header) io.Reader {
	const (
		blockHeader, maxBlock = 3, 128 << 10
		runBlock              = 1 // the type of a block that stores one byte
		descriptorAt          = 5 // after the magic number and the flags
		smallestWindowLog     = 10
	)
	start, _ := io.ReadAll(io.LimitReader(r, zstdLookahead)) // a read error has stopped the job
	var most uint64
	for at := h.HeaderSize; at+blockHeader <= len(start); {
		block := int(start[at]) | int(start[at+1])<<8 | int(start[at+2])<<16
		isLast := block&1 != 0
		kind := block >> 1 & 3
		stored := block >> 3
		if kind == runBlock {
			stored = 1
		}
		at = at + blockHeader + stored
		most = most + maxBlock
		if isLast {
			start[descriptorAt] = min(start[descriptorAt], byte(min(bits.Len64(most)-smallestWindowLog, 31))<<3)
			break
		}
	}
	return io.MultiReader(bytes.NewReader(start), r)
}
