package reference

import (
	"bytes"
	"crypto/sha256"
	"math"
	"strings"
)

const (
	baseFrame       = 6
	sealedBaseFrame = 22
)

// The tags that only an increment has.
const (
	goneField     = 11
	fromBaseField = 13
)

// An ID names a snapshot.
type ID [sha256.Size]byte

// A derivation is the value of field 13.
type derivation struct {
	source string // empty for the entry's own name
	pieces []patchPiece
}

type patchPiece struct {
	size, length uint64
	crc          uint32
}

// readIDs takes the fields that an increment's page table has before its rows.
func readIDs(base frame, pageTable *cursor) (baseID, ownID ID, err error) {
	in := cursor{rest: base.table}
	copy(baseID[:], in.take(sha256.Size))
	name := string(in.counted())
	if !in.usedUp() || len(name) > 255 || strings.ContainsAny(name, "\x00/\\") || name == "." || name == ".." {
		return baseID, ownID, broken("I2", "the reference is malformed, or has the name %q", name)
	}
	again := pageTable.counted()
	copy(ownID[:], pageTable.take(sha256.Size))
	if pageTable.failed || !bytes.Equal(again, base.table) {
		return baseID, ownID, broken("I3", "the page table does not start with the reference and an ID")
	}
	return baseID, ownID, nil
}

func readDerivation(in cursor) (*derivation, error) {
	d := &derivation{source: string(in.counted())}
	var total uint64
	for in.more() {
		p := patchPiece{size: in.varint(), length: in.varint()}
		if p.length > 0 {
			p.crc = in.u32()
		}
		if p.size == 0 || in.more() && p.size < 1<<20 || p.size > math.MaxInt64-total || p.length > 0 && (p.size > 1<<22 || p.length > 1<<23) {
			return nil, broken("I5", "a patch piece of %d bytes, coded in %d", p.size, p.length)
		}
		d.pieces = append(d.pieces, p)
		total += p.size
	}
	if in.failed {
		return nil, broken("I5", "field 13 is malformed")
	}
	return d, nil
}

// checkStoredSize applies I6 to an entry.
func (e Entry) checkStoredSize() error {
	if e.fromBase == nil {
		return nil
	}
	var lengths uint64
	for _, p := range e.fromBase.pieces {
		lengths += p.length
	}
	if lengths != e.Size {
		return broken("I6", "%q stores %d bytes for patch pieces of %d", e.Name, e.Size, lengths)
	}
	return nil
}
