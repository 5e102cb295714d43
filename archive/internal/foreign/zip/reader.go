package zip

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/foreign/stream"
	"github.com/huffar/huffar/archive/internal/job"
)

type reader struct {
	*index
	in       *stream.Reader
	decoders *stream.Decoders
}

func (x *index) NewReader(memory job.Budget) member.Reader {
	return &reader{x, stream.NewReader(x.env.Job, x.in), stream.NewDecoders(memory)}
}

func (r *reader) Release() { r.in.Close() }

func (r *reader) Open(m *member.Member, runEnd int64) (io.Reader, error) {
	if err := r.in.Section(m.Offset, runEnd); err != nil {
		return nil, err
	}
	if err := r.skipLocalHeader(m); err != nil {
		return nil, err
	}
	data := io.LimitReader(r.in, m.Packed)
	var err error
	if m.Encrypted {
		if data, err = r.decrypt(m, data); err != nil {
			return nil, err
		}
	}
	content, err := r.decode(m, data)
	if storageOf(m).saltSize > 0 {
		content = authenticated{content, data}
	}
	if m.OpenEnded {
		content = &wrapChecker{content, uint32(m.Size)}
	}
	return content, err
}

func (r *reader) skipLocalHeader(m *member.Member) error {
	var header [localSize]byte
	if _, err := io.ReadFull(r.in, header[:]); err != nil {
		return err
	}
	name := make([]byte, le.Uint16(header[26:]))
	dataStart := r.in.Offset() + int64(len(name)) + int64(le.Uint16(header[28:]))
	switch {
	case string(header[:4]) != localMagic:
		return errors.New("its local header is missing")
	case dataStart+m.Packed > m.End:
		return errOverlaps
	}
	if _, err := io.ReadFull(r.in, name); err != nil {
		return err
	}
	if crc32.ChecksumIEEE(name) != storageOf(m).nameCRC {
		r.env.Job.Warn(job.ErrorIn(m.Name, fmt.Errorf("its local header has another name, %s", name)))
	}
	return r.in.SkipTo(dataStart)
}

func (r *reader) decode(m *member.Member, data io.Reader) (io.Reader, error) {
	switch method := storageOf(m).method; method {
	case methodDeflate, methodDeflate64:
		if m.Packed > storageOf(m).overhead(m.Encrypted) { // some writers leave out the stream of an empty file
			return r.decoders.Inflate(data, method == methodDeflate64), nil
		}
	case methodBzip2:
		return r.decoders.Bzip2(data), nil
	case methodZstd, methodOldZstd:
		return r.decoders.Zstd(data), nil
	case methodXZ:
		return r.decoders.XZ(data), nil
	case methodLZMA:
		var header [9]byte // a version, the length of the properties, and those
		if _, err := io.ReadFull(data, header[:]); err != nil {
			return nil, err
		}
		if le.Uint16(header[2:]) != 5 {
			return nil, errors.New("an LZMA header is invalid")
		}
		return r.decoders.LZMA(data, [5]byte(header[4:]), m.Size+m.TargetSize)
	}
	return data, nil
}
