package spec

import (
	"math"
	"slices"
	"strings"
)

func foxTree() []*record { return list(file("a", fox)) }

// addReferenceLimits has a vector for each clause of the rules on an increment's frames.
func (v *chainVectors) addReferenceLimits() {
	add := func(rule, name string, options ...option) *chainVector {
		return v.add(rule, name, foxTree(), nil, foxTree(), options...)
	}
	named := func(name string) option { return against(name, foxTree(), foxTree()) }
	withReference := func(edit func([]byte) []byte) option {
		return func(d *draft) {
			d.reference = edit(d.reference)
			d.pageTableStart = slices.Concat(counted(d.reference), snapshotID(foxTree()))
		}
	}
	add("", "no name for the base", named(""))
	add("", "the longest name for the base", named(strings.Repeat("n", 255)))
	add("", "a skippable frame after the base frame", before(pageTableFrame, frame{kind: 200}))
	add("", "parity", withParity(1))

	add("C11", "a base frame with a payload", onFrame(baseFrame, func(f *frame) { f.payload = []byte("x") }))
	add("I1", "a skippable frame first", before(baseFrame, frame{kind: 200}))
	add("I1", "only the footer", func(d *draft) { d.header.required, d.reference, d.pageTableStart = 0, nil, nil })
	add("I1", "a base frame in a flat archive", func(d *draft) { d.header.required, d.footer.required, d.pageTableStart = 0, 0, nil })
	add("I2", "a long name", named(strings.Repeat("n", 256)))
	add("I2", "a backslash", named(`a\b`))
	add("I2", "a zero", named("a\x00"))
	add("I2", "one dot", named("."))
	add("I2", "two dots", named(".."))
	add("I2", "a byte too many", withReference(func(b []byte) []byte { return append(b, 0) }))
	add("I2", "only an ID", withReference(func(b []byte) []byte { return b[:32] }))

	plain := add("I14", "a sealed base")
	plain.archives["base.hfr"], plain.Identity = newDraft(sealed, segment(foxTree()...)).write(), testIdentity
	plain.breaksFirst("I11")
}

// addPatchLimits does the same for the rules on its entries.
func (v *chainVectors) addPatchLimits() {
	derived := func(r *record, pieces ...[]byte) *record {
		return withFields(r, field(13, counted(""), slices.Concat(pieces...)))
	}
	add := func(rule, name string, want *record, changes ...*record) {
		v.add(rule, name, foxTree(), changes, list(want))
	}
	add("", "a patch without copies", file("a", "x"), patched("a", "", "x", copies("x")))
	add("", "a patch stored as a hole", file("a", "\x00\x00"), derived(hole("a", 3), patchPiece("\x00\x00", "\x00\x00\x00")))
	const vast = crcPeriod << 30 // just below 2^62, and quick to take the CRC of
	add("", "a vast hole", hole("a", 2*vast), derived(empty("a"), varint(2*vast, 0)))
	across := string(make([]byte, 10)) + fox[:6]
	v.add("", "a copy across a hole", chain(hole("a", vast), file("", fox)),
		list(patched("a", "", across, copies("", 0, 8, placed(0, vast/2), 0, 8, placed(3, vast/2-10)))), list(file("a", across)))
	long := string(scatter(200, allBytes()))
	edge := long[10:74] + long[100:163] + long[74:82]
	v.add("", "the shortest main copy", list(file("a", long)),
		list(patched("a", "", edge, copies("", 0, 64, placed(0, 10), 0, 63, placed(1, 26), 0, 8, placed(1, 0)))), list(file("a", edge)))

	add("I4", "a gone entry with a value", file("a", fox), withFields(directory("b"), field(11, []byte{0})))
	b := empty("b")
	v.add("I4", "a link from the base", foxTree(), list(b, withFields(empty("c").linkedTo("b"), field(13, counted("a")))), append(foxTree(), b, file("c", fox)))
	add("I5", "no source", file("a", fox), withFields(empty("a"), field(13)))
	add("I5", "no CRC", file("a", "x"), derived(file("a", copies("x")), varint(1, 2)))
	add("I5", "a misspelt size", hole("a", 1), derived(empty("a"), []byte{0x81, 0, 0}))
	add("I5", "an inner piece one byte short", hole("a", mebibyte), derived(empty("a"), varint(mebibyte-1, 0, 1, 0)))
	add("I5", "sizes that add up to too much", hole("a", 1), derived(empty("a"), varint(1<<62, 0, 1<<62, 0)))
	add("I5", "a large piece", hole("a", 1<<22+1), derived(hole("a", 1<<22+2), patchPiece(string(make([]byte, 1<<22+1)), string(make([]byte, 1<<22+2)))))
	add("I5", "a long coded form", hole("a", 1), derived(hole("a", 1<<23+1), varint(1, 1<<23+1), make([]byte, 4)))
	add("I6", "too little stored", file("a", "x"), derived(file("a", "\x00"), patchPiece("x", copies("x"))))
	v.add("I7", "a directory", list(directory("d")), list(sameAs("a", "d")), list(directory("d"), empty("a")))
	v.add("I7", "a symbolic link", append(foxTree(), symlink("s", "a")), list(sameAs("b", "s")), append(foxTree(), symlink("s", "a"), file("b", fox)))
	v.add("I7", "an entry of the increment", foxTree(), list(file("b", "1"), sameAs("c", "b")), append(foxTree(), file("b", "1"), file("c", "1")))
	add("I9", "a gap without literals", file("a", "\x00"+fox), patched("a", "", "\x00"+fox, copies("", 1, 19, placed(1, 0))))
	add("I9", "a literal too few", file("a", fox+"\x00"), patched("a", "", fox+"\x00", copies("", 0, 19, 0)))
	add("I9", "a misspelt count", file("a", "x"), patched("a", "", "x", "\x80\x00x"))
	add("I9", "a missing copy", file("a", fox), patched("a", "", fox, string(varint(2, 0, 19, 0))))
	add("I9", "a length that wraps", file("a", fox), patched("a", "", fox, copies("", 0, math.MaxUint64-7, placed(0, 8), 0, 27, 0)))
}
