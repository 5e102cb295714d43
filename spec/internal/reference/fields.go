package reference

import (
	"math"
	"strings"
)

// An Owner is the value of field 2.
type Owner struct {
	UserID, GroupID uint32
	User, Group     string
}

// An Attribute is one item of field 4.
type Attribute struct{ Name, Value string }

// Fields are what the fields of a record say.
type Fields struct {
	Owner      *Owner // nil if there is none
	Attributes []Attribute

	gone           bool
	fromBase       *derivation // nil if there is none
	withoutField13 string      // the bytes of the others
}

func (r record) readFields(inIncrement bool) (f Fields, err error) {
	if len(r.fields) > 1<<20 {
		return f, broken("C29", "%q has %d bytes of fields", r.name, len(r.fields))
	}
	if r.hasFields && r.fields == "" {
		return f, broken("C30", "%q has an empty list of fields", r.name)
	}
	in, previous := cursor{rest: []byte(r.fields)}, uint64(0)
	for in.more() && err == nil {
		before := in.rest
		tag, value := in.varint(), cursor{rest: in.counted()}
		switch {
		case in.failed || tag <= previous:
			err = broken("C30", "the fields of %q are malformed", r.name)
		case inIncrement && tag == goneField && r.kind == Directory && !value.more():
			f.gone = true
		case inIncrement && tag == fromBaseField && r.kind == File:
			f.fromBase, err = readDerivation(value)
		case inIncrement && (tag == goneField || tag == fromBaseField):
			err = broken("I4", "%q has kind %d, and field %d of %d bytes", r.name, r.kind, tag, len(value.rest))
		case tag%2 == 1:
			err = broken("C31", "%q has field %d", r.name, tag)
		case tag == 2:
			f.Owner, err = readOwner(value)
		case tag == 4:
			f.Attributes, err = readAttributes(value)
		}
		if tag != fromBaseField {
			f.withoutField13 += string(before[:len(before)-len(in.rest)])
		}
		previous = tag
	}
	return f, err
}

func readOwner(in cursor) (*Owner, error) {
	userID, groupID, user, group := in.varint(), in.varint(), string(in.counted()), string(in.counted())
	if !in.usedUp() || max(userID, groupID) > math.MaxUint32 || strings.Contains(user+group, "\x00") {
		return nil, broken("C32", "a malformed owner")
	}
	return &Owner{uint32(userID), uint32(groupID), user, group}, nil
}

func readAttributes(in cursor) (attributes []Attribute, err error) {
	for previous := ""; len(attributes) == 0 || in.more(); {
		name, value := string(in.counted()), string(in.counted())
		if in.failed || name <= previous || strings.Contains(name, "\x00") {
			return nil, broken("C33", "malformed attributes")
		}
		attributes, previous = append(attributes, Attribute{name, value}), name
	}
	return attributes, nil
}
