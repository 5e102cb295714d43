package sevenzip

import (
	"cmp"
	"strings"
	"time"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// fileInfo is what the header says of an entry, apart from its content.
type fileInfo struct {
	name                    string
	ticks                   uint64 // 0 if it has no time
	attributes              uint32
	noStream, empty, delete bool
}

// list parses a plain header, and adds its members.
func (x *index) list(header []byte) error {
	p := x.newParser(header)
	p.expect(idHeader)
	if p.accept(idArchiveProperties) {
		for p.number() != idEnd {
			p.take(p.number())
		}
	}
	if p.accept(idAdditionalStreams) {
		p.streams()
	}
	var blocks []*block
	if p.accept(idMainStreams) {
		blocks = p.streams()
	}
	var files []fileInfo
	if p.accept(idFiles) {
		files = p.files()
	}
	if p.expect(idEnd); p.err != nil {
		return p.err
	}

	var next int // of the first block's files
	var offset int64
	for _, f := range files {
		m := x.member(f)
		for !f.noStream && len(blocks) > 0 && next == len(blocks[0].files) {
			blocks = blocks[1:]
			next = 0
			offset = 0
		}
		if !f.noStream {
			if len(blocks) == 0 {
				return errBadHeader
			}
			x.setContent(m, blocks[0], next, offset)
			offset += blocks[0].files[next].size
			next++
		}
		if err := x.env.Add(m); err != nil {
			return err
		}
	}
	return nil
}

func (p *parser) files() []fileInfo {
	files := make([]fileInfo, p.count(fileMemory))
	var streamless []*fileInfo
	for id := p.number(); id != idEnd; id = p.number() {
		v := p.newParser(p.take(p.number()))
		switch id {
		case idEmptyStream:
			streamless = nil
			for i, set := range v.bits(len(files)) {
				if files[i].noStream = set; set {
					streamless = append(streamless, &files[i])
				}
			}
		case idEmptyFile:
			for i, set := range v.bits(len(streamless)) {
				streamless[i].empty = set
			}
		case idAnti:
			for i, set := range v.bits(len(streamless)) {
				streamless[i].delete = set
			}
		case idName:
			v.expect(0) // they are not in another stream
			for i := range files {
				files[i].name = v.name()
			}
		case idModTime:
			v.values(len(files), 8, func(i int, value uint64) { files[i].ticks = value })
		case idAttributes:
			v.values(len(files), 4, func(i int, value uint64) { files[i].attributes = uint32(value) })
		}
		p.require(v.err == nil)
	}
	return files
}

func (p *parser) values(n, size int, set func(i int, value uint64)) {
	defined := p.defined(n)
	p.expect(0)
	for i, known := range defined {
		if known {
			set(i, p.fixed(size))
		}
	}
}

// name reads UTF-16. 7-Zip on Unix stores a byte that is not UTF-8 as U+EF00 plus that byte.
func (p *parser) name() string {
	units := make([]uint16, 0, 128)
	for unit := p.fixed(2); unit != 0; unit = p.fixed(2) {
		units = append(units, uint16(unit))
	}
	name := make([]byte, 0, len(units))
	for _, c := range utf16.Decode(units) {
		if c >= 0xef80 && c <= 0xefff {
			name = append(name, byte(c))
		} else {
			name = utf8.AppendRune(name, c)
		}
	}
	return string(name)
}

func (x *index) member(f fileInfo) *member.Member {
	const hasUnixMode = 0x8000
	m := &member.Member{Encrypted: x.passphrase != ""} // the header was
	m.Name = cmp.Or(f.name, x.env.Unnamed.Name)
	m.ModTime = x.env.Unnamed.ModTime
	if f.ticks != 0 {
		m.ModTime = member.WindowsTime(f.ticks)
	}
	m.TimeStep = 100
	if m.ModTime.Nanosecond() == 0 {
		m.TimeStep = time.Second
	}
	m.Method = codec.Store
	isDir := f.noStream && !f.empty
	if f.attributes&hasUnixMode != 0 && f.attributes>>16 != 0 {
		m.SetUnixMode(f.attributes >> 16)
	} else {
		m.SetWindowsMode(f.attributes, isDir)
		m.Name = strings.ReplaceAll(m.Name, `\`, "/")
	}
	switch {
	case f.delete:
		m.Refusal = job.Classed(member.ErrSkipped, "skipped: it stands for a deletion, which 7z x applies")
	case isDir && m.Kind == format.File:
		m.Kind = format.Dir
	case !f.noStream && m.Kind != format.Symlink:
		m.Kind = format.File // as for what was read from a pipe
	}
	return m
}

// setContent gives m the i-th file of a block.
func (x *index) setContent(m *member.Member, b *block, i int, offset int64) {
	f := b.files[i]
	if m.Kind == format.Symlink {
		m.TargetSize = f.size
	} else {
		m.Size = f.size
	}
	last := b.packed[len(b.packed)-1]
	m.Offset = b.packed[0].Offset
	m.End = last.Offset + last.Length
	if i == 0 {
		m.Packed = m.End - m.Offset
	}
	m.CRC = f.sum.crc
	m.NoCRC = !f.sum.known
	m.Window = b.window()
	m.WeakKeyCheck = b.isEncrypted() && !m.Encrypted
	m.Encrypted = m.Encrypted || b.isEncrypted()
	m.Compression, m.Fault = b.describe()
	m.Private = place{b, offset}
	x.solid = x.solid || i > 0
}
