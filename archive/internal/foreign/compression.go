package foreign

import (
	"archive/tar"
	"bufio"
	"cmp"
	"compress/bzip2"
	"errors"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

const (
	usualDeflateLevel = 6
	usualZstdLevel    = 3
)

// errTrailing is what a decompressor gives for other bytes after a stream
// whose checksum held. Some tars pad their output to whole records that way.
var errTrailing = errors.New("a compressed stream is followed by something else")

func passesLimit(err error) bool {
	return errors.Is(err, tar.ErrFieldTooLong) || errors.Is(err, zstd.ErrWindowSizeExceeded) || errors.Is(err, zstd.ErrDecoderSizeExceeded)
}

// decompress removes the compression that r has, if any.
func decompress(r *bufio.Reader, s Signature) (io.ReadCloser, error) {
	switch s {
	case Gzip:
		z, err := gzip.NewReader(r)
		if err != nil {
			return nil, err
		}
		z.Multistream(false)
		return gzipMembers{z, r}, nil
	case Zstd:
		return newZstdFrames(r)
	case Bzip2:
		return io.NopCloser(bzip2.NewReader(r)), nil
	}
	return io.NopCloser(r), nil
}

type gzipMembers struct {
	*gzip.Reader
	raw *bufio.Reader
}

func (g gzipMembers) Read(p []byte) (int, error) {
	n, err := g.Reader.Read(p)
	if !errors.Is(err, io.EOF) {
		return n, err
	}
	switch next, err := g.raw.Peek(len(gzipMagic)); {
	case len(next) == 0:
		return n, err
	case string(next) != gzipMagic:
		return n, errTrailing
	}
	err = g.Reset(g.raw)
	g.Multistream(false)
	return n, err
}

type zstdFrames struct{ decoder *zstd.Decoder }

func newZstdFrames(r io.Reader) (io.ReadCloser, error) {
	// With no goroutines of its own, it can't be left waiting on a pipe.
	decoder, err := zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(false))
	return zstdFrames{decoder}, err
}

func (z zstdFrames) Read(p []byte) (int, error) {
	n, err := z.decoder.Read(p)
	if errors.Is(err, zstd.ErrMagicMismatch) {
		err = errTrailing
	}
	return n, err
}

func (z zstdFrames) Close() error {
	z.decoder.Close()
	return nil
}

// compress returns a writer whose Close flushes it and leaves w open.
func compress(w io.Writer, s Signature, settings Settings) (io.WriteCloser, error) {
	switch s {
	case Gzip:
		return gzip.NewWriterLevel(w, cmp.Or(settings.Level, usualDeflateLevel))
	case Zstd:
		// With no goroutines of its own, it writes nothing once abandoned.
		level := zstd.EncoderLevelFromZstd(cmp.Or(settings.Level, usualZstdLevel))
		return zstd.NewWriter(w, zstd.WithEncoderLevel(level), zstd.WithEncoderConcurrency(1))
	}
	return uncompressed{w}, nil
}

type uncompressed struct{ io.Writer }

func (uncompressed) Close() error { return nil }
