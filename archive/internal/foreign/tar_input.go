package foreign

import (
	"bufio"
	"io"

	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/internal/scratch"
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
	src      *medium.Input
	body     io.ReadCloser
	offset   int64
	keep     *scratch.File // gets a copy, unless it is nil
	progress func(bytes, offset int64)
}

func (r *rawInput) Read(p []byte) (int, error) {
	n, err := jobReader{r.job, r.body}.Read(p)
	r.keep.Keep(p[:n], r.offset)
	r.offset += int64(n)
	r.progress(int64(n), r.offset)
	return n, err
}

func newTarInput(raw *rawInput, kind sniff.Kind, d *decoders) *tarInput {
	in := &tarInput{job: raw.job, raw: raw, plain: kind == sniff.Tar, summed: kind != sniff.Tar}
	var r io.Reader = raw
	switch kind {
	case sniff.Gzip:
		r = newGzip(r)
	case sniff.Bzip2:
		r = newBzip2(bufio.NewReaderSize(r, bufferSize))
	case sniff.Zstd:
		r, in.summed = d.newZstd(r)
	case sniff.XZ:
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
	raw := in.raw
	worthSeeking := max(2*bufferSize, 8*raw.src.Traits().Gap) // a seek also drops what is on its way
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
