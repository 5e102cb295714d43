package spec

import (
	"fmt"
	"math"
	"strings"
)

// crcPeriod zero bytes leave a CRC as it was, so the CRC of a hole near a multiple of it is quick to find.
const crcPeriod = 1<<32 - 1

func oneFile() option { return segment(file("a", "hi\n")) }

func twoFiles() option { return segment(file("a", "hi\n"), file("b", "ho\n")) }

// similarDirectories have columns that shrink to less than a 64th of their weight.
func similarDirectories() option {
	var records []*record
	for i := range 40 {
		records = append(records, directory(fmt.Sprintf("%s%02d", strings.Repeat("d", 200), i)))
	}
	return segment(records...)
}

// unknownField has exactly this length, from 16,388 to 2^21.
func unknownField(length int) []byte { return field(6, make([]byte, length-4)) }

func (v *vectors) addValidFrames() {
	v.valid("no entries")
	hi := file("d/b", "hi\n").at(1001, 5)
	v.valid("example", segment(directory("d").at(1000, 0), hi, copyOf("d/a", hi).at(1000, 0)))
	v.valid("optional features", oneFile(), header(version{1, 0, 0x80000001}), footer(version{1, 0, 0x80000001}))
	v.valid("optional feature in the footer alone", oneFile(), footer(version{1, 0, 2}))
	skippable := []frame{{kind: 128}, {kind: 255, table: []byte("table"), payload: []byte(marker + magic)}}
	a := file("a", "hi\n")
	v.valid("skippable frames everywhere", segment(a), segment(copyOf("b", a)), pagesOf(1),
		before(segmentFrame, skippable...), before(pageFrame, skippable...), before(pageTableFrame, skippable...), before(footerFrame, skippable...))
	v.valid("skippable frames and no entries", before(pageTableFrame, skippable...), before(footerFrame, skippable...))
	v.valid("archive inside an archive", segment(file("inner.hfr", string(newDraft(oneFile()).write()))))
	v.valid("packed columns and padding", similarDirectories(), packColumns)
	v.valid("segment without a payload", segment(empty("a"), directory("b")), segment(file("c", "hi\n")), segment(hole("d", 1)))
	text := []byte(strings.Repeat("a", 259))
	v.valid("segments of each method", segment(file("a", "hi\n")), segment(filled("b", 'b', 100)),
		segment(piece("c", lz, shrink(text), text)), segment(piece("d", deflate, packLow(fixedBlock(true, 'a', 285, distance+0)), text)))
}

func (v *vectors) addValidRecords() {
	v.valid("entries out of order", segment(file("z", "1"), file("d/e/f", "2")), segment(directory("d"), file("a", "3")), segment(directory("d/e")))
	v.valid("no entries for directories", segment(file("a/b/c", "1"), file("a/d/e", "2")))
	v.valid("slash sorts lowest", segment(file("a.b", "1"), file("a\x01", "2"), file("a/b", "3"), directory("a"), file("a\xff", "4"), file("a0", "5")), pagesOf(2))
	v.valid("odd names", segment(file("...", "1"), file(" ", "2"), file(`a\b`, "3"), file("C:", "4"), file("line\nbreak", "5"),
		file("\xff\xfe", "6"), file("é", "7"), file("e\u0301", "8"), file("A", "9"), file("a", "10"), file("100%", "11"), file("*", "12")))
	v.valid("longest name and target", segment(empty("a"), symlink(strings.Repeat("n", 32767), strings.Repeat("t", 32767))), packColumns)
	v.valid("most parts in a name", segment(empty("a"), file(strings.Repeat("d/", 4095)+"f", "1")), packColumns)
	v.valid("symbolic links", segment(file("a", "1"), symlink("b", "a"), symlink("c", "/nowhere"), symlink("d", "..//./x/"), symlink("e", "e")))
	v.valid("modes", segment(file("none", "1").withMode(0), file("all", "2").withMode(0o7777), file("setuid", "3").withMode(0o4755),
		directory("setgid").withMode(0o2755), directory("sticky").withMode(0o1777), symlink("link", "all").withMode(0o600)))
	v.valid("times", segment(empty("a").at(0, 0), empty("b").at(-1, 999_999_999), empty("c").at(1<<32, 1), empty("d").at(-62135596800, 0)))
	v.valid("times that wrap", segment(empty("a").at(math.MaxInt64, 999_999_999), empty("b").at(math.MinInt64, 0), empty("c").at(0, 0)))

	owned := func(r *record, o owner) *record {
		r.owner = &o
		return r.withFields(field(2, varint(uint64(o.UserID), uint64(o.GroupID)), counted(string(o.User), string(o.Group))))
	}
	v.valid("owners", segment(owned(file("a", "1"), owner{1000, 100, "user", "staff"}), owned(directory("b"), owner{}),
		owned(symlink("c", "a"), owner{math.MaxUint32, math.MaxUint32, "", "\xff/"})))
	attributes := field(4, counted("user.a", "", "user.a.b", "\x00\xff", "user.a/b", "x", "\xff", "y"))
	hasAttributes := func(r *record) {
		r.fields = append(r.fields, attributes...)
		r.attributes = []attribute{{"user.a", ""}, {"user.a.b", "\x00\xff"}, {"user.a/b", "x"}, {"\xff", "y"}}
	}
	v.valid("attributes", segment(file("a", "1").with(hasAttributes), owned(directory("b"), owner{1, 2, "u", "g"}).with(hasAttributes)))
	v.valid("unknown even fields", segment(file("a", "1").withFields(field(6), field(math.MaxUint64-1, []byte("x"))),
		owned(empty("b"), owner{1, 2, "u", "g"}).with(func(r *record) { r.fields = append(r.fields, field(128, []byte{0})...) })))
	v.valid("followed links", segment(directory("a").withFields(field(10)), file("b", "1").withFields(field(6), field(10, []byte("x")))))
	v.valid("longest fields", segment(empty("a").withFields(unknownField(1<<20))), packColumns)
}

func (v *vectors) addValidEntries() {
	a, b := file("a", "hi\n"), filled("b", 'b', 50)
	v.valid("copies", segment(a, copyOf("near", a)), segment(b, copyOf("far", a)), segment(copyOf("0", b), copyOf("1", a)))
	a = file("a", "hi\n")
	v.valid("hard links", segment(a, copyOf("b", a).linkedTo("a"), copyOf("c", a), empty("e"), hole("h", 9)),
		segment(copyOf("0", a).linkedTo("c").withMode(0o600).at(5, 6), empty("f").linkedTo("e"), hole("i", 9).linkedTo("h")))
	v.valid("continuations in one segment", segment(chain(filled("a", 'x', mebibyte), filled("", 'y', 7))...))

	long := chain(filled("b", 'x', mebibyte+5), hole("", mebibyte), file("", "end"))
	link := chain(copyOf("a", long[0]).linkedTo("b"), hole("", mebibyte), copyOf("", long[2]))
	v.valid("pages of one record", segment(long[0]), segment(long[1]), segment(long[2], link[0]), segment(link[1], link[2], empty("c").at(7, 8)), pagesOf(1))
	first := filled("a", 'x', mebibyte)
	v.valid("copies and then own pieces", segment(first),
		segment(chain(copyOf("b", first), hole("", mebibyte), copyOf("", first), filled("", 'y', 9))...), pagesOf(2))
	first = filled("a", 'x', mebibyte)
	v.valid("copy of part of another entry", segment(append(chain(first, filled("", 'y', 9)), copyOf("b", first))...))
	v.valid("adjacent holes", segment(chain(hole("a", mebibyte), hole("", mebibyte+1), filled("", 'x', mebibyte), hole("", 1))...))
	v.valid("huge hole", segment(chain(filled("a", 'x', mebibyte), hole("", 256*crcPeriod+3), filled("", 'y', 5))...))
	v.valid("longest file and a capped total", segment(hole("a", math.MaxInt64), hole("b", crcPeriod<<31), file("c", "1")))
}
