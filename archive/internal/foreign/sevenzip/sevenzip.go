// Package sevenzip reads 7z archives.
//
// A 7z has its header at the end, itself mostly compressed. The content of files lies
// end to end in blocks, which the format calls folders. Each block is decoded by a
// small graph of coders from one or more packed streams.
package sevenzip

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"sync"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/foreign/stream"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/format"
)

const (
	magic       = "7z\xbc\xaf\x27\x1c"
	startHeader = 32
)

var le = binary.LittleEndian

type index struct {
	env  member.Env
	in   *medium.Input
	base int64 // where the start header ends, which offsets count from

	solid bool

	passphrase string // the spelling to use; "" until one is chosen
	unlock     sync.Once
	unlockErr  error

	mu   sync.Mutex
	keys map[string][]byte // by passphrase and the coder's salt and cost
}

// place is a member's Private, unless it has no content.
type place struct {
	block  *block
	offset int64 // in the block's output
}

// Open lists the 7z that in starts with.
func Open(env member.Env, in *medium.Input) (member.Index, error) { return OpenAt(env, in, 0) }

// Find returns where a start header lies in the start of a self-extractor, or -1.
func Find(program []byte) int {
	for at := 0; ; at++ {
		i := bytes.Index(program[at:], []byte(magic))
		if at += i; i < 0 || at+startHeader > len(program) {
			return -1
		}
		if isStartHeader(program[at:]) {
			return at
		}
	}
}

func isStartHeader(b []byte) bool { return crc32.ChecksumIEEE(b[12:startHeader]) == le.Uint32(b[8:]) }

// OpenAt is Open for the offset that Find has returned.
func OpenAt(env member.Env, in *medium.Input, offset int64) (member.Index, error) {
	x := &index{env: env, in: in, base: offset + startHeader, keys: map[string][]byte{}}
	header, err := x.readHeader()
	if err == nil && len(header) > 0 {
		err = x.list(header)
	}
	return x, stream.Classify(env.Job, err)
}

// readHeader returns the plain header, which is empty for an archive without entries.
func (x *index) readHeader() ([]byte, error) {
	start, err := medium.Fill(x.in, make([]byte, startHeader), x.base-startHeader)
	switch {
	case err != nil || len(start) < startHeader:
		return nil, cmp.Or(err, stream.ErrEndsEarly)
	case entry.IsZero(start[8:]):
		return nil, fmt.Errorf("%w: the 7z was never finished", format.ErrTruncated)
	case !isStartHeader(start):
		return nil, errors.New("the start of the 7z fails its checksum")
	}
	offset := le.Uint64(start[12:])
	size := le.Uint64(start[20:])
	if room := uint64(x.in.Size() - x.base); offset > room || size > room-offset {
		return nil, fmt.Errorf("%w: the header at the end of the 7z is missing, or a volume is", format.ErrTruncated)
	}
	if err := x.checkMemory(int64(size)); err != nil {
		return nil, err
	}
	header, err := medium.Fill(x.in, make([]byte, size), x.base+int64(offset))
	if err == nil && crc32.ChecksumIEEE(header) != le.Uint32(start[28:]) {
		err = errors.New("the header of the 7z fails its checksum")
	}
	if err != nil || size == 0 || header[0] != idEncodedHeader {
		return header, err
	}
	return x.decodeHeader(header[1:])
}

func (x *index) checkMemory(size int64) error {
	if size > x.env.Memory.Bytes() {
		return x.env.Memory.Refuse("the header of this 7z", size)
	}
	return nil
}

func (x *index) decodeHeader(encoded []byte) ([]byte, error) {
	p := x.newParser(encoded)
	blocks := p.streams()
	if p.err != nil || len(blocks) != 1 || len(blocks[0].files) != 1 {
		return nil, cmp.Or(p.err, errBadHeader)
	}
	b := blocks[0]
	if err := x.checkMemory(b.size); err != nil {
		return nil, err
	}
	header := bytes.NewBuffer(make([]byte, 0, min(b.size, 16<<20)+bytes.MinRead))
	decode := func() error {
		header.Reset()
		err := x.newReader(x.env.Memory.Sub(b.size)).copyFirstFile(header, b)
		if err == nil && !bytes.HasPrefix(header.Bytes(), []byte{idHeader}) {
			return errBadHeader
		}
		return err
	}
	if !b.isEncrypted() {
		err := decode()
		return header.Bytes(), err
	}
	if err := x.choosePassphrase(decode); err != nil {
		return nil, member.BlameKey(stream.Classify(x.env.Job, err))
	}
	return header.Bytes(), nil
}

// choosePassphrase keeps the first spelling with which try succeeds. The format has no other check.
func (x *index) choosePassphrase(try func() error) error {
	spellings, err := x.env.Passphrase()
	for _, x.passphrase = range spellings {
		if err = try(); err == nil {
			return nil
		}
	}
	return err
}

func (x *index) Locate([]*member.Member) {}
func (x *index) Solid() bool             { return x.solid }

// Serial lets small blocks be decoded in parallel, since a reader's own memory covers their dictionaries.
func (x *index) Serial(members []*member.Member) bool {
	return slices.ContainsFunc(members, func(m *member.Member) bool {
		p, ok := m.Private.(place)
		return ok && (p.block.size > 4<<20 || m.Window > 4<<20)
	})
}
