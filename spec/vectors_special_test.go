package spec

import "math"

const (
	typeFIFO = iota
	typeCharDevice
	typeBlockDevice
)

func special(name string, fileType byte, major, minor uint64) *record {
	return empty(name).with(func(r *record) { r.kind, r.fileType, r.major, r.minor = kindSpecial, fileType, major, minor })
}

func (v *vectors) addSpecialFiles() {
	v.valid("special files", segment(special("fifo", typeFIFO, 0, 0), special("null", typeCharDevice, 1, 3).withMode(0o666),
		special("whiteout", typeCharDevice, 0, 0), special("widest", typeBlockDevice, math.MaxUint32, math.MaxUint32)))
	owned := func(r *record) *record {
		r.owner = &owner{0, 6, "root", "disk"}
		return r.withFields(field(2, varint(0, 6), counted("root", "disk")))
	}
	v.valid("special files among others with one owner", segment(owned(special("a", typeBlockDevice, 8, 0)), owned(empty("b")),
		owned(special("c", typeBlockDevice, 8, 1)), owned(special("d", typeFIFO, 0, 0)), owned(directory("e"))))

	v.invalid("C27", "type 3", segment(special("a", 3, 0, 0)))
	v.invalid("C28", "FIFO with a hole", segment(special("a", typeFIFO, 0, 0).with(func(r *record) { r.data, r.size = dataHole, 1 })))
	v.invalid("C34", "FIFO with a minor", segment(special("a", typeFIFO, 0, 1)))
	v.invalid("C34", "major above 32 bits", segment(special("a", typeCharDevice, 1<<32, 0)))
	v.invalid("C34", "minor above 32 bits", segment(special("a", typeBlockDevice, 0, 1<<32)))
	v.invalid("C43", "below a FIFO", segment(special("a", typeFIFO, 0, 0), empty("a/b")))
	v.invalid("C45", "FIFO", segment(special("a", typeFIFO, 0, 0), empty("b").linkedTo("a")))
}
