package zip

import (
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/unixmode"
	"github.com/huffar/huffar/format"
)

// The versions of the zip specification that a reader needs.
const (
	versionDeflate = 20
	versionZip64   = 45
	versionAES     = 51
)

// A header is what the records of a zip say of one entry that is being written.
type header struct {
	name                       string
	extra                      []byte // all but the zip64 field
	flags, method, clock, date uint16
	crc, attributes            uint32
	size, packed, offset       int64
	zip64                      bool // its sizes are in a zip64 field, and have 8 bytes in a descriptor
	encrypted                  bool
}

// setCRC leaves out that of an encrypted entry, since it would tell about the content.
func (h *header) setCRC(crc uint32) {
	if !h.encrypted {
		h.crc = crc
	}
}

func newHeader(e *entry.Entry) (h *header, losses []member.Loss) {
	h = &header{name: e.Name, attributes: unixFile << 16}
	switch e.Kind {
	case format.Dir:
		h.name = e.Name + "/"
		h.attributes = unixDir<<16 | dosDirectory
	case format.Symlink:
		h.attributes = unixSymlink << 16
	case format.Hardlink:
		losses = append(losses, member.Loss{Detail: member.Names, Text: "zip has no hard links, so they became copies"})
	}
	h.attributes |= unixmode.Bits(e.Mode) << 16
	if e.Mode&0o200 == 0 {
		h.attributes |= dosReadOnly
	}
	isUTF8 := utf8.ValidString(e.Name)
	if isUTF8 && utf8.RuneCountInString(e.Name) < len(e.Name) {
		h.flags = flagUTF8
	}
	if !isUTF8 {
		losses = append(losses, member.Loss{Detail: member.Names, Text: "names that are not UTF-8 are stored as bytes, which some programs misread and Java refuses"})
	}

	h.date, h.clock = dosTime(e.ModTime)
	var exact bool
	h.extra, exact = appendTimeFields(nil, e.ModTime)
	if !exact {
		losses = append(losses, member.Loss{Detail: member.Everything, Text: "times were rounded to what zip can hold"})
	}
	if e.Owner != nil {
		h.extra = appendField(h.extra, unixOwnerField, encodeOwnerField(e.Owner))
		if e.Owner.User != "" || e.Owner.Group != "" {
			losses = append(losses, member.Loss{Detail: member.Attributes, Text: "zip holds owners' numbers but not their names"})
		}
	} else if !isUTF8 || strings.Contains(e.Name, `\`) {
		h.extra = appendField(h.extra, oldUnixField, nil) // see centralHeader.setName
	}
	if len(e.Xattrs) > 0 {
		losses = append(losses, member.Loss{Detail: member.Attributes, Text: "zip has no extended attributes, so they were left out"})
	}
	if len(e.Holes) > 0 {
		losses = append(losses, member.Loss{Detail: member.Everything, Text: "zip has no holes, so they became zeros"})
	}
	return h, losses
}

// appendShared appends the fields that both headers have, from the version
// needed to the length of the extra fields. It returns those too.
func (h *header) appendShared(b []byte, crc uint32, size, packed, offset int64) (_, extra []byte) {
	var wide []byte
	if h.zip64 {
		wide = le.AppendUint64(le.AppendUint64(wide, uint64(size)), uint64(packed))
		size = math.MaxUint32
		packed = math.MaxUint32
	}
	if offset >= math.MaxUint32 {
		wide = le.AppendUint64(wide, uint64(offset))
	}
	version := uint16(versionDeflate)
	extra = h.extra
	if wide != nil {
		extra = append(appendField(nil, zip64Field, wide), extra...)
	}
	if h.zip64 || h.offset >= math.MaxUint32 {
		version = versionZip64
	}
	flags, method := h.flags, h.method
	if h.encrypted {
		const aes256 = 3
		extra = appendField(slices.Clip(extra), aesField, le.AppendUint16([]byte{aesWithoutCRC, 0, 'A', 'E', aes256}, method))
		version = versionAES
		flags |= flagEncrypted
		method = methodAES
	}
	for _, field := range []uint16{version, flags, method, h.clock, h.date} {
		b = le.AppendUint16(b, field)
	}
	for _, field := range []uint32{crc, uint32(packed), uint32(size)} {
		b = le.AppendUint32(b, field)
	}
	return le.AppendUint16(le.AppendUint16(b, uint16(len(h.name))), uint16(len(extra))), extra
}

func (h *header) appendLocal(b []byte) []byte {
	crc := h.crc
	size := h.size
	packed := h.packed
	if h.flags&flagDescriptor != 0 {
		crc = 0
		size = 0
		packed = 0
	}
	b, extra := h.appendShared(append(b, localMagic...), crc, size, packed, 0)
	return append(append(b, h.name...), extra...)
}

func (h *header) appendDescriptor(b []byte) []byte {
	b = le.AppendUint32(append(b, descriptorMagic...), h.crc)
	if h.zip64 {
		return le.AppendUint64(le.AppendUint64(b, uint64(h.packed)), uint64(h.size))
	}
	return le.AppendUint32(le.AppendUint32(b, uint32(h.packed)), uint32(h.size))
}

func (h *header) appendCentral(b []byte) []byte {
	b = le.AppendUint16(append(b, centralMagic...), creatorUnix<<8|versionZip64)
	b, extra := h.appendShared(b, h.crc, h.size, h.packed, h.offset)
	b = append(b, make([]byte, 6)...) // no comment, the first disk, and no hint that it is text
	b = le.AppendUint32(le.AppendUint32(b, h.attributes), uint32(min(h.offset, math.MaxUint32)))
	return append(append(b, h.name...), extra...)
}

// appendEnd appends the end records to a directory that starts at an offset.
func appendEnd(directory []byte, entries uint64, start int64) []byte {
	b := directory
	size := uint64(len(directory))
	offset := uint64(start)
	if entries >= math.MaxUint16 || max(size, offset) >= math.MaxUint32 {
		b = le.AppendUint64(append(b, end64Magic...), end64Size-12) // counted from after this field
		b = le.AppendUint16(le.AppendUint16(b, creatorUnix<<8|versionZip64), versionZip64)
		for _, field := range []uint64{0, entries, entries, size, offset} { // 0 is two disk numbers
			b = le.AppendUint64(b, field)
		}
		b = le.AppendUint32(append(b, locatorMagic...), 0)
		b = le.AppendUint32(le.AppendUint64(b, offset+size), 1) // one disk in all
	}
	count := uint16(min(entries, math.MaxUint16))
	b = le.AppendUint32(append(b, endMagic...), 0)
	b = le.AppendUint16(le.AppendUint16(b, count), count)
	b = le.AppendUint32(le.AppendUint32(b, uint32(min(size, math.MaxUint32))), uint32(min(offset, math.MaxUint32)))
	return le.AppendUint16(b, 0) // no comment
}
