package format

import "strings"

// The rules in this file hold between records, which may lie in different frames.

// CheckSuccessor tests that next may follow prev, in the segments or in the
// index. prev is nil before the first record, and next after the last.
func CheckSuccessor(prev, next *Record) error {
	switch {
	case prev != nil && prev.More && (next == nil || !next.Continues(prev)):
		return damaged(40, "the piece of %q at %d is missing", prev.Name, prev.Start+prev.Size)
	case next != nil && next.Kind == Continuation && (prev == nil || !prev.More):
		return damaged(40, "the piece of %q at %d follows no other", next.Name, next.Start)
	}
	return nil
}

// CheckEntry tests the records that bear one name, in the order of the index.
func CheckEntry(entry []*Record) error {
	var prev *Record
	owns := false
	for _, r := range entry {
		if prev != nil && r.Kind != Continuation {
			return damaged(42, "the name %q occurs twice", r.Name)
		}
		if err := CheckSuccessor(prev, r); err != nil {
			return err
		}
		if owns && r.Data == Copy && !r.Slice {
			return damaged(41, "%q has a copied piece after one of its own", r.Name)
		}
		prev, owns = r, owns || r.Data == Own
	}
	if owns && entry[0].Kind == Hardlink {
		return damaged(45, "the hard link %q has data of its own", prev.Name)
	}
	return CheckSuccessor(prev, nil)
}

// CheckNeighbours tests the first records of two entries that are adjacent in
// the index.
func CheckNeighbours(a, b *Record) error {
	if a.Kind != Dir && len(b.Name) > len(a.Name) && b.Name[len(a.Name)] == '/' && strings.HasPrefix(b.Name, a.Name) {
		return damaged(43, "%q lies below %q, which is no directory", b.Name, a.Name)
	}
	return nil
}

// CheckCopy tests a Copy against the record that its Source names, which is
// nil if there is none.
func CheckCopy(r, source *Record) error {
	found := source != nil && source.Data == Own
	switch {
	case r.Slice && (!found || source.Home != r.Source || source.Method != r.Method || int64(r.Skip)+r.Size > source.Size):
		return damaged(50, "%q has a slice of data that is not where it says", r.Name)
	case !r.Slice && (!found || !samePiece(r, source)):
		return damaged(44, "%q is a copy of data that is not where it says", r.Name)
	}
	return nil
}

// CheckHardlink tests a hard link against the entry that its target names,
// which is empty if there is none.
func CheckHardlink(link, target []*Record) error {
	ok := len(link) == len(target) && target[0].Kind == File && before(target[0].Home, link[0].Home)
	for i := 0; ok && i < len(link); i++ {
		ok = samePiece(link[i], target[i])
	}
	if !ok {
		return damaged(45, "the hard link %q names no earlier file with the same pieces", link[0].Name)
	}
	return nil
}

func samePiece(a, b *Record) bool {
	if a.Data == Own || a.Data == Copy {
		return (b.Data == Own || b.Data == Copy) && a.Stored() == b.Stored() &&
			a.Size == b.Size && a.CRC == b.CRC && a.Method == b.Method && a.Slice == b.Slice && a.Skip == b.Skip
	}
	return a.Data == b.Data && a.Size == b.Size
}

func before(a, b Place) bool {
	return a.Offset < b.Offset || a.Offset == b.Offset && a.Ordinal < b.Ordinal
}
