package spec

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"slices"
)

const (
	kindFile = iota
	kindDirectory
	kindSymlink
	kindHardLink
	kindContinuation
	kindSpecial = 6
)

const (
	dataNone = iota
	dataOwn
	dataCopy
	dataHole
)

const (
	store = iota
	huffman
	lz
	deflate
	dense
)

const mebibyte = 1 << 20

func varint(values ...uint64) (b []byte) {
	for _, v := range values {
		b = binary.AppendUvarint(b, v)
	}
	return b
}

func counted[T string | []byte](values ...T) (b []byte) {
	for _, v := range values {
		b = append(binary.AppendUvarint(b, uint64(len(v))), v...)
	}
	return b
}

func field(tag uint64, value ...[]byte) []byte {
	return append(varint(tag), counted(slices.Concat(value...))...)
}

type place struct{ offset, length, ordinal int64 }

// A record is written as it stands, whether or not it obeys the rules.
type record struct {
	name, target         string
	kind, data, method   byte
	fileType             byte
	major, minor         uint64
	more, slice, recoded bool
	expanded             uint64
	mode, start, size    uint64
	seconds, nanoseconds int64
	fields               []byte // nil means none
	crc                  uint32
	coded                []byte
	source               *record
	skip                 uint64
	sourceSkew           place // added to the source's home
	home                 place // set as the segment is written

	// What a reader is to find. The content is in parts so that long ones can share memory.
	content    [][]byte
	owner      *owner
	attributes []attribute
}

func (r *record) with(edit func(*record)) *record {
	edit(r)
	return r
}

func (r *record) withFields(fields ...[]byte) *record {
	r.fields = append([]byte{}, slices.Concat(fields...)...)
	return r
}

func (r *record) at(seconds, nanoseconds int64) *record {
	r.seconds, r.nanoseconds = seconds, nanoseconds
	return r
}

func (r *record) withMode(mode uint64) *record {
	r.mode = mode
	return r
}

func empty(name string) *record { return &record{name: name, mode: 0o644, seconds: 1_000_000_000} }

func directory(name string) *record {
	return empty(name).with(func(r *record) { r.kind, r.mode = kindDirectory, 0o755 })
}

func symlink(name, target string) *record {
	return empty(name).with(func(r *record) { r.kind, r.mode, r.target = kindSymlink, 0o777, target })
}

func piece(name string, method byte, coded []byte, content ...[]byte) *record {
	r := empty(name)
	r.data, r.method, r.coded, r.content = dataOwn, method, coded, content
	for _, part := range content {
		r.size, r.crc = r.size+uint64(len(part)), crc32.Update(r.crc, crc32.IEEETable, part)
	}
	return r
}

func file(name, content string) *record { return piece(name, store, []byte(content), []byte(content)) }

// filled is an own piece of one byte repeated, which takes two bytes to a block. The size is not 1 to 4 above a
// multiple of the block size.
func filled(name string, symbol byte, size int) *record {
	var content [][]byte
	for whole := bytes.Repeat([]byte{symbol}, min(size, blockSize)); size > 0; size -= blockSize {
		content = append(content, whole[:min(size, blockSize)])
	}
	return piece(name, huffman, bytes.Repeat([]byte{1, symbol}, len(content)), content...)
}

func hole(name string, size uint64) *record {
	return empty(name).with(func(r *record) { r.data, r.size = dataHole, size })
}

func copyOf(name string, source *record) *record {
	r := empty(name)
	r.data, r.source = dataCopy, source
	r.size, r.method, r.crc, r.content = source.size, source.method, source.crc, source.content
	return r
}

// sliceOf has the content and CRC of as much of the stretch as the source has.
func sliceOf(name string, source *record, skip, size uint64) *record {
	content := slices.Concat(source.content...)
	content = content[min(skip, uint64(len(content))):]
	content = content[:min(size, uint64(len(content)))]
	r := copyOf(name, source)
	r.slice, r.skip, r.size, r.crc, r.content = true, skip, size, crc32.ChecksumIEEE(content), [][]byte{content}
	return r
}

func (r *record) linkedTo(target string) *record {
	r.kind, r.target = kindHardLink, target
	return r
}

// chain makes one entry of the records, under the name of the first.
func chain(records ...*record) []*record {
	for i, r := range records[1:] {
		before := records[i]
		before.more, r.kind, r.name, r.start = true, kindContinuation, before.name, before.start+before.size
	}
	return records
}

const (
	prefixColumn = iota
	textColumn
	shapeColumn
	timeColumn
	sizeColumn
	crcColumn
	placeColumn
)

type columns [7][]byte

func (c *columns) add(column int, b ...byte) { c[column] = append(c[column], b...) }

func (c *columns) addSigned(column int, v int64) { c[column] = binary.AppendVarint(c[column], v) }

func flagBit(set bool, bit byte) byte {
	if set {
		return bit
	}
	return 0
}

func writeColumns(records []*record, inPage bool) (c columns, weight int) {
	var previous record
	for _, r := range records {
		shared := 0
		for shared < min(len(r.name), len(previous.name)) && r.name[shared] == previous.name[shared] {
			shared++
		}
		c.add(prefixColumn, varint(uint64(shared))...)
		c.add(textColumn, []byte(r.name[shared:]+"\x00")...)
		c.add(shapeColumn, r.kind|r.data<<3|flagBit(r.more, 0x20)|flagBit(r.fields != nil, 0x40)|flagBit(r.slice, 0x80))
		if r.kind == kindContinuation {
			c.add(sizeColumn, varint(r.start)...)
		} else {
			c.add(shapeColumn, varint(r.mode)...)
			c.addSigned(timeColumn, r.seconds-previous.seconds)
			c.addSigned(timeColumn, r.nanoseconds-previous.nanoseconds)
			previous.at(r.seconds, r.nanoseconds)
		}
		if r.kind == kindSymlink || r.kind == kindHardLink {
			c.add(textColumn, []byte(r.target+"\x00")...)
		}
		if r.kind == kindSpecial {
			c.add(shapeColumn, r.fileType)
			c.add(shapeColumn, varint(r.major, r.minor)...)
		}
		if r.fields != nil {
			c.add(shapeColumn, counted(r.fields)...)
		}
		if inPage {
			c.addHome(r.home, previous.home)
		}
		c.addPiece(r)
		previous.name, previous.home = r.name, r.home
		weight += 128 + len(r.name) + len(r.target) + len(r.fields)
	}
	return c, weight
}

func (c *columns) addHome(home, previous place) {
	c.addSigned(placeColumn, home.offset-previous.offset)
	if home.offset == previous.offset {
		c.addSigned(placeColumn, home.ordinal-previous.ordinal)
	} else {
		c.add(placeColumn, varint(uint64(home.length), uint64(home.ordinal))...)
	}
}

func (c *columns) addPiece(r *record) {
	if r.data != dataNone {
		c.add(sizeColumn, varint(r.size)...)
	}
	if r.data == dataOwn || r.data == dataCopy {
		c.add(shapeColumn, r.method|flagBit(r.recoded, 0x80))
		c.add(crcColumn, binary.LittleEndian.AppendUint32(nil, r.crc)...)
	}
	if r.data == dataOwn {
		c.add(sizeColumn, varint(uint64(len(r.coded)))...)
	}
	if r.data == dataOwn && r.recoded {
		c.add(sizeColumn, varint(r.expanded)...)
	}
	if r.data == dataCopy {
		distance := r.home.offset - r.source.home.offset - r.sourceSkew.offset
		c.add(placeColumn, varint(uint64(distance))...)
		if distance != 0 {
			c.add(placeColumn, varint(uint64(r.source.home.length+r.sourceSkew.length))...)
		}
		c.add(placeColumn, varint(uint64(r.source.home.ordinal+r.sourceSkew.ordinal))...)
	}
	if r.data == dataCopy && r.slice {
		c.add(placeColumn, varint(r.skip)...)
	}
}
