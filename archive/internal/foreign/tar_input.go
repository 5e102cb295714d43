package foreign

import (
	"bufio"
	"io"

	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/source"
)

const bufferSize = 64 << 10

// A tarInput is one pass over the bytes of a tar, after decompression.
type tarInput struct {
	job      *job.Job
	buffered *bufio.Reader
	offset   int64 // of the next byte
	raw      *rawInput
	plain    bool // not compressed
	summed   bool // the compression has a checksum
}

// A rawInput reads the source, and counts that as progress.
type rawInput struct {
	job      *job.Job
	src      *source.Source
	body     io.ReadCloser
	offset   int64
	keep     *source.Spool // gets a copy, unless it is nil
	progress func(bytes, offset int64)
}

func (r *rawInput) Read(p []byte) (int, error) {
	n, err := jobReader{r.job, r.body}.Read(p)
	r.keep.Keep(p[:n], r.offset)
	r.offset += int64(n)
	r.progress(int64(n), r.offset)
	return n, err
}

func newTarInput(raw *rawInput, kind source.Kind, d *decoders) *tarInput {
	in := &tarInput{job: raw.job, raw: raw, plain: kind == source.Tar, summed: kind != source.Tar}
	var r io.Reader = raw
	switch kind {
	case source.Gzip:
		r = newGzip(r)
	case source.Bzip2:
		r = newBzip2(bufio.NewReaderSize(r, bufferSize))
	case source.Zstd:
		r, in.summed = d.newZstd(r)
	case source.XZ:
		r = d.newXZ(r)
		in.summed = d.xzHasCheck()
	}
	in.buffered = bufio.NewReaderSize(r, bufferSize)
	return in
}

func (in *tarInput) Read(p []byte) (int, error) {
	if err := in.job.Err(); err != nil {
		return 0, err // a decoder may go on for long without input
	}
	n, err := in.buffered.Read(p)
	in.offset += int64(n)
	return n, err
}

// skipTo goes forward to an offset, by seeking where that is cheaper.
func (in *tarInput) skipTo(offset int64) error {
	raw, worthSeeking := in.raw, int64(2*bufferSize)
	if raw.src.IsRemote() {
		worthSeeking = 4 << 20
	}
	if in.plain && !raw.src.IsStream() && offset-in.offset >= worthSeeking {
		size := raw.src.Size()
		reached := min(offset, size)
		raw.progress(reached-raw.offset, reached)
		raw.body.Close()
		raw.body, raw.offset, in.offset = raw.src.Section(reached, size), reached, reached
		in.buffered.Reset(raw)
	}
	for in.offset < offset {
		n, err := in.buffered.Discard(int(min(offset-in.offset, pieceSize)))
		in.offset += int64(n)
		if err != nil {
			return err
		}
		if err := in.job.Err(); err != nil {
			return err
		}
	}
	return nil
}

func (in *tarInput) close() { in.raw.body.Close() }
