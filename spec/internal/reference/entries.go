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
	Fields
	Content

	group *linkGroup // nil unless it is a file or a hard link
}

// A linkGroup is shared by a file and its hard links.
type linkGroup struct{ file string }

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
	recordsOf, linkGroups := map[string][]record{}, map[string]*linkGroup{}
	for _, group := range groups {
		e := newEntry(group, contents)
		if recordsOf[e.Name] != nil {
			return nil, broken("C42", "two entries are named %q", e.Name)
		}
		switch e.Kind {
		case File:
			e.group = &linkGroup{file: e.Name}
			linkGroups[e.Name] = e.group
		case HardLink:
			if e.group = linkGroups[e.Target]; e.group == nil || !slices.EqualFunc(group, recordsOf[e.Target], mirrors) {
				return nil, broken("C45", "%q does not match an earlier file %q", e.Name, e.Target)
			}
		}
		if err := e.checkStoredSize(); err != nil {
			return nil, err
		}
		recordsOf[e.Name] = group
		entries = append(entries, e)
	}
	if name, found := findBelowNonDirectory(entries); found {
		return nil, broken("C43", "%q lies below something that is not a directory", name)
	}
	return entries, nil
}

func byName(entries []Entry) map[string]Entry {
	named := map[string]Entry{}
	for _, e := range entries {
		named[e.Name] = e
	}
	return named
}

// namesAbove returns "a" and "a/b" for "a/b/c".
func namesAbove(name string) (names []string) {
	for i := range len(name) {
		if name[i] == '/' {
			names = append(names, name[:i])
		}
	}
	return names
}

func findBelowNonDirectory(entries []Entry) (name string, found bool) {
	named := byName(entries)
	for _, e := range entries {
		for _, name := range namesAbove(e.Name) {
			if above, ok := named[name]; ok && above.Kind != Directory {
				return e.Name, true
			}
		}
	}
	return "", false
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
	e.Fields, _ = first.readFields(true) // record.check has judged them.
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
		e.add(piece, r.crc)
	}
	return e
}
