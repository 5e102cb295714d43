package format

import (
	"encoding/binary"
	"math"
	"slices"
	"strings"
)

// Owner is who a file belongs to. Either name may be empty.
type Owner struct {
	UID, GID    uint32
	User, Group string
}

// Xattr is an extended attribute. Its value is any bytes.
type Xattr struct{ Name, Value string }

// A reader skips an unknown field whose tag is even, and refuses an odd one.
const (
	ownerTag    = 2
	xattrsTag   = 4
	followedTag = 10
)

// EncodeFields returns the stored form of a record's optional fields.
// [ParseFields] tells whether the result is valid.
func EncodeFields(owner *Owner, xattrs []Xattr) string {
	var fields []byte
	if owner != nil {
		b := binary.AppendUvarint(binary.AppendUvarint(nil, uint64(owner.UID)), uint64(owner.GID))
		b = appendCounted(appendCounted(b, owner.User), owner.Group)
		fields = appendCounted(append(fields, ownerTag), string(b))
	}
	if len(xattrs) > 0 {
		xattrs = slices.Clone(xattrs)
		slices.SortFunc(xattrs, func(a, b Xattr) int { return strings.Compare(a.Name, b.Name) })
		var b []byte
		for _, x := range xattrs {
			b = appendCounted(appendCounted(b, x.Name), x.Value)
		}
		fields = appendCounted(append(fields, xattrsTag), string(b))
	}
	return string(fields)
}

// MarkFollowed adds to the result of [EncodeFields] that the entry's name was a
// symbolic link, and the entry is what that led to.
func MarkFollowed(fields string) string { return fields + string([]byte{followedTag, 0}) }

// IsFollowed reports whether valid fields have the mark of [MarkFollowed].
func IsFollowed(fields string) bool {
	for c := (cursor{rest: []byte(fields)}); len(c.rest) > 0 && !c.bad; c.counted() {
		if c.varint() == followedTag {
			return true
		}
	}
	return false
}

// KeepUnknownFields returns fields together with those of the fields in old that this
// package does not know. Both must be valid, and have no unknown tag in common.
func KeepUnknownFields(fields, old string) string {
	var merged []byte
	rest := []byte(fields)
	for c := (cursor{rest: []byte(old)}); len(c.rest) > 0 && !c.bad; {
		tag, value := c.varint(), c.counted()
		if tag == ownerTag || tag == xattrsTag || tag == followedTag {
			continue
		}
		for known := (cursor{rest: rest}); len(rest) > 0 && known.varint() < tag && !known.bad; rest = known.rest {
			known.counted()
			merged = append(merged, rest[:len(rest)-len(known.rest)]...)
		}
		merged = appendCounted(binary.AppendUvarint(merged, tag), string(value))
	}
	if merged == nil {
		return fields
	}
	return string(append(merged, rest...))
}

// ParseFields reads a record's optional fields.
func ParseFields(fields string) (owner *Owner, xattrs []Xattr, err error) {
	if err := checkFieldsLength(fields); err != nil {
		return nil, nil, err
	}
	c := cursor{rest: []byte(fields)}
	for last := uint64(0); len(c.rest) > 0 && err == nil; {
		tag, value := c.varint(), cursor{rest: c.counted()}
		switch {
		case c.bad || tag <= last:
			err = errFieldOrder
		case tag%2 == 1:
			err = broken(ErrNewerFormat, 31, "a record has the unknown field %d", tag)
		case tag == ownerTag:
			owner, err = parseOwner(value)
		case tag == xattrsTag:
			xattrs, err = parseXattrs(value)
		}
		last = tag
	}
	return owner, xattrs, err
}

var errFieldOrder = damaged(30, "a record's optional fields are malformed or out of order")

func checkFieldsLength(fields string) error {
	if len(fields) > maxFields {
		return broken(ErrLimit, 29, "a record's owner and attributes take %d bytes; the most is %d", len(fields), maxFields)
	}
	return nil
}

func parseOwner(c cursor) (*Owner, error) {
	uid, gid := c.varint(), c.varint()
	user, group := string(c.counted()), string(c.counted())
	if !c.finished() || max(uid, gid) > math.MaxUint32 || strings.IndexByte(user+group, 0) >= 0 {
		return nil, damaged(32, "a record's owner is malformed")
	}
	return &Owner{uint32(uid), uint32(gid), user, group}, nil
}

func parseXattrs(c cursor) ([]Xattr, error) {
	var xattrs []Xattr
	for last := ""; len(xattrs) == 0 || len(c.rest) > 0; {
		x := Xattr{string(c.counted()), string(c.counted())}
		if c.bad || x.Name <= last || strings.IndexByte(x.Name, 0) >= 0 {
			return nil, damaged(33, "a record's attributes are malformed, or a name is empty or repeated")
		}
		xattrs, last = append(xattrs, x), x.Name
	}
	return xattrs, nil
}
