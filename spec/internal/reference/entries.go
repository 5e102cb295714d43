package reference

import (
	"hash/crc32"
	"slices"
)

// An Entry is a file, a directory, a link or a special file.
type Entry struct {
	Name, Target         string
	Kind                 Kind
	SpecialType          SpecialType
	Major, Minor         uint32
	Mode                 uint16
	Seconds, Nanoseconds int64
	Owner                *Owner // nil if there is none
	Attributes           []Attribute
	Pieces               []Piece // the content, in order
	Size                 uint64
	CRC                  uint32
}

// A Piece is Size bytes of content. Bytes is nil in a hole.
type Piece struct {
	Size  uint64
	Bytes []byte
}

// readEntries takes the records of all segments, and the own pieces by their homes.
func readEntries(records []record, contents map[place][]byte) ([]Entry, error) {
	groups, err := groupRecords(records)
	if err != nil {
		return nil, err
	}
	if err := checkCopies(records, contents); err != nil {
		return nil, err
	}
	var entries []Entry
	byName := map[string][]record{}
	for _, group := range groups {
		first := group[0]
		if byName[first.name] != nil {
			return nil, broken("C42", "two entries are named %q", first.name)
		}
		if first.kind == HardLink {
			if file := byName[first.target]; !slices.EqualFunc(group, file, mirrors) || file[0].kind != File {
				return nil, broken("C45", "%q does not match an earlier file %q", first.name, first.target)
			}
		}
		byName[first.name] = group
		entries = append(entries, newEntry(group, contents))
	}
	for _, e := range entries {
		for i := range len(e.Name) {
			if e.Name[i] != '/' {
				continue
			}
			if above := byName[e.Name[:i]]; above != nil && above[0].kind != Directory {
				return nil, broken("C43", "%q lies below something that is not a directory", e.Name)
			}
		}
	}
	return entries, nil
}

// groupRecords returns the records of each entry.
func groupRecords(records []record) (groups [][]record, err error) {
	var previous record
	var ownSeen bool
	for _, r := range records {
		if previous.more != (r.kind == continuation) ||
			previous.more && (r.name != previous.name || r.start != previous.start+previous.size) {
			return nil, broken("C40", "a record of %q does not fit the one before it", r.name)
		}
		if r.kind != continuation {
			groups, ownSeen = append(groups, nil), false
		}
		if ownSeen && r.data == copiedPiece && !r.slice {
			return nil, broken("C41", "%q has a copy after an own piece", r.name)
		}
		groups[len(groups)-1] = append(groups[len(groups)-1], r)
		previous, ownSeen = r, ownSeen || r.data == ownPiece
	}
	if previous.more {
		return nil, broken("C40", "%q is not continued", previous.name)
	}
	return groups, nil
}

func checkCopies(records []record, contents map[place][]byte) error {
	byHome := map[place]record{}
	for _, r := range records {
		source := byHome[r.source]
		found := source.data == ownPiece && source.method == r.method
		switch {
		case r.data == copiedPiece && !r.slice && (!found || source.size != r.size || source.crc != r.crc):
			return broken("C44", "%q does not match its source", r.name)
		case r.slice && (!found || r.skip > source.size || r.size > source.size-r.skip):
			return broken("C50", "a slice of %q does not fit its source", r.name)
		case r.slice && crc32.ChecksumIEEE(contents[r.source][r.skip:][:r.size]) != r.crc:
			return broken("C51", "wrong CRC of a slice of %q", r.name)
		}
		byHome[r.home] = r
	}
	return nil
}

// mirrors reports whether a hard link's record is what C45 asks for, given the file's.
func mirrors(link, file record) bool {
	if file.data == ownPiece {
		file.data, file.source = copiedPiece, file.home
	}
	return link.size == file.size && link.data == file.data && link.source == file.source &&
		link.slice == file.slice && link.skip == file.skip && link.crc == file.crc
}

func newEntry(group []record, contents map[place][]byte) Entry {
	first := group[0]
	e := Entry{
		Name: first.name, Target: first.target, Kind: first.kind,
		SpecialType: first.specialType, Major: uint32(first.major), Minor: uint32(first.minor),
		Mode: uint16(first.mode), Seconds: first.seconds, Nanoseconds: first.nanoseconds,
	}
	e.Owner, e.Attributes, _ = first.readFields() // record.check has seen them.
	for _, r := range group {
		piece := Piece{Size: r.size}
		switch r.data {
		case noPiece:
			continue
		case ownPiece:
			piece.Bytes = contents[r.home]
		case copiedPiece:
			piece.Bytes = contents[r.source][r.skip:][:r.size]
		}
		if r.data == hole {
			e.CRC = ^shiftCRC(^e.CRC, r.size)
		} else {
			e.CRC = shiftCRC(e.CRC, r.size) ^ r.crc
		}
		e.Pieces, e.Size = append(e.Pieces, piece), e.Size+r.size
	}
	return e
}

// shiftCRC multiplies crc by x^(8n), modulo the CRC's polynomial. The top bit stands for x^0.
func shiftCRC(crc uint32, n uint64) uint32 {
	for power := uint32(1 << 31 >> 8); n > 0; n, power = n/2, multiply(power, power) {
		if n%2 == 1 {
			crc = multiply(crc, power)
		}
	}
	return crc
}

func multiply(a, b uint32) (product uint32) {
	for ; a != 0; a <<= 1 {
		product ^= b * (a >> 31)
		b = b>>1 ^ crc32.IEEE*(b&1)
	}
	return product
}
