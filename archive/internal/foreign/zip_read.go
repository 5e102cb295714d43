package foreign

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// A zipReader reads the content of members. Each goroutine has its own.
type zipReader struct {
	*zipFile
	decoders *decoders
	in       *bufio.Reader

	// The present member.
	member  *member
	packed  io.LimitedReader // what is unread of its place in the file, and then of its data
	content io.Reader        // nil until the first piece is asked for
	at      int64            // of the next piece; beyond the size after the last
	crc     uint32
}

func (z *zipFile) newReader() *zipReader {
	return &zipReader{zipFile: z, decoders: newDecoders(z.catalog.left()), in: bufio.NewReaderSize(nil, bufferSize)}
}

// readRun visits members that lie near each other, with one request at most.
func (r *zipReader) readRun(run []*member, fn visitor) error {
	offset := run[0].offset
	section := r.src.Section(offset, run[len(run)-1].zip.end)
	defer section.Close()
	r.in.Reset(jobReader{r.job, section})
	for _, m := range run {
		r.member, r.content, r.at, r.crc = m, nil, 0, 0
		r.packed = io.LimitedReader{R: r.in, N: m.zip.end - offset}
		skip := m.offset - offset
		content := func(room []byte) (entry.Piece, error) { return r.piece(room, skip) }
		if m.needsTarget() && m.Fault == nil {
			m.Target, m.Fault = r.readTarget(content)
		}
		if err := r.job.Err(); err != nil {
			return err
		}
		if err := fn(m, content); err != nil {
			return err
		}
		offset = m.zip.end - r.packed.N
	}
	return r.job.Err()
}

func (r *zipReader) readTarget(content pieces) (string, error) {
	m := r.member
	if m.zip.size > format.MaxName {
		return "", fmt.Errorf("%w: it is a link whose target has %d bytes", format.ErrLimit, m.zip.size)
	}
	p, err := content(make([]byte, m.zip.size))
	if err != nil {
		return "", err
	}
	target := string(p.Data)
	if r.opts.Encoding != nil && m.zip.unmarked {
		target, _ = r.opts.Encoding.Decode(target)
	}
	return target, checkTarget(target)
}

// piece implements pieces for the present member, whose header is skip bytes
// ahead at first. The last piece comes only once the CRC has held, and a
// failure becomes the member's fault.
func (r *zipReader) piece(room []byte, skip int64) (entry.Piece, error) {
	m, size := r.member, r.member.zip.size
	switch {
	case m.Fault != nil:
		return entry.Piece{}, m.Fault
	case r.at > size:
		return entry.Piece{}, io.EOF
	}
	p := entry.Piece{Start: r.at, Size: min(size-r.at, pieceSize)}
	p.Data, p.Last = room[:p.Size], p.Start+p.Size == size
	err := r.job.Err()
	if err == nil && r.content == nil {
		r.content, err = r.open(skip)
	}
	if err == nil {
		_, err = io.ReadFull(r.content, p.Data)
		r.crc = crc32.Update(r.crc, crc32.IEEETable, p.Data)
	}
	if err == nil && p.Last {
		err = r.checkEnd()
	}
	if errors.Is(err, errLonger) && m.Kind == format.File && m.mayBeLarger() {
		m.grow()
		p.Last, err = false, nil
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("its data ends early") // the zip itself is whole
	}
	if err != nil {
		m.Fault = classify(r.job, err)
		if job.IsDamage(m.Fault) {
			m.Fault = job.ErrorAt(m.offset, m.Fault)
		}
		return entry.Piece{}, m.Fault
	}
	r.at += p.Size
	if p.Last {
		r.at++
	}
	return p, nil
}

// open passes the member's local header, and returns its content.
func (r *zipReader) open(skip int64) (io.Reader, error) {
	m := r.member
	var header [localSize]byte
	if err := r.discard(skip); err != nil {
		return nil, err
	}
	if _, err := io.ReadFull(&r.packed, header[:]); err != nil {
		return nil, err
	}
	if string(header[:4]) != localMagic {
		return nil, errors.New("its local header is missing")
	}
	name := make([]byte, le.Uint16(header[26:]))
	if _, err := io.ReadFull(&r.packed, name); err != nil {
		return nil, err
	}
	if crc32.ChecksumIEEE(name) != m.zip.nameCRC {
		r.job.Warn(job.ErrorIn(m.Name, fmt.Errorf("its local header has another name, %s", name)))
	}
	if err := r.discard(int64(le.Uint16(header[28:]))); err != nil {
		return nil, err
	}
	if m.Packed > r.packed.N {
		return nil, errOverlaps
	}
	data := io.LimitReader(&r.packed, m.Packed)
	switch m.zip.method {
	case methodDeflate, methodDeflate64:
		if m.Packed == 0 {
			return data, nil // some writers leave out the stream of an empty file
		}
		return r.decoders.newInflater(data, m.zip.method == methodDeflate64), nil
	case methodBzip2:
		return newBzip2(data), nil
	case methodLZMA:
		return r.decoders.newZipLZMA(data, m.zip.size)
	case methodZstd, methodOldZstd:
		content, _ := r.decoders.newZstd(data)
		return content, nil
	case methodXZ:
		return r.decoders.newXZ(data), nil
	}
	return data, nil
}

// discard passes over bytes within the member's place.
func (r *zipReader) discard(n int64) error {
	if n > r.packed.N {
		return errOverlaps
	}
	for n > 0 {
		skipped, err := r.in.Discard(int(min(n, pieceSize)))
		n, r.packed.N = n-int64(skipped), r.packed.N-int64(skipped)
		if err != nil {
			return err
		}
	}
	return nil
}

var errLonger = errors.New("it is longer than the directory says")

func (r *zipReader) checkEnd() error {
	var more [1]byte
	switch _, err := io.ReadFull(r.content, more[:]); {
	case err == nil:
		r.content = io.MultiReader(bytes.NewReader(more[:]), r.content)
		return errLonger
	case !errors.Is(err, io.EOF) && !errors.Is(err, errTrailing):
		return err
	case r.crc != r.member.CRC:
		return errors.New("it fails its checksum")
	}
	return nil
}
