package spec

import (
	"math"
	"slices"
	"strings"
)

func (v *vectors) addInvalidTables() {
	// In a table of one record, the count is byte 0, and the prefix column is 01 01 00.
	splice := func(from, to int, b ...byte) option {
		return onTable(segmentFrame, func(t []byte) []byte { return slices.Replace(t, from, to, b...) })
	}
	v.invalid("C17", "no records", segment())
	v.invalid("C17", "empty table", segment(), splice(0, 15))
	v.invalid("C17", "misspelt count", oneFile(), splice(0, 1, 0x81, 0))
	v.invalid("C17", "misspelt size", oneFile(), splice(1, 2, 0x81, 0))
	v.invalid("C17", "packed longer than size", oneFile(), splice(1, 4, 1, 2, 0, 0))
	v.invalid("C17", "packed empty", oneFile(), splice(1, 4, 1, 0))
	v.invalid("C17", "six columns", oneFile(), onTable(segmentFrame, func(t []byte) []byte { return t[:len(t)-2] }))
	v.invalid("C18", "no padding", similarDirectories(), packColumns, noPadding)
	v.invalid("C18", "count", oneFile(), splice(0, 1, varint(1<<57)...)).orElse("damaged")
	v.invalid("C18", "column size", oneFile(), splice(1, 2, varint(math.MaxUint64)...)).orElse("damaged")
	v.invalid("C19", "bad filter", segment(empty(strings.Repeat("a", 99))), packColumns,
		onTable(segmentFrame, func(t []byte) []byte { t[6] |= 3; return t }))
	oneMore := onTable(segmentFrame, func(t []byte) []byte { return append(t, 0) })
	v.invalid("C20", "not needed", oneFile(), oneMore)
	v.invalid("C20", "too long", similarDirectories(), packColumns, oneMore)
	v.invalid("C20", "not zeros", similarDirectories(), packColumns, onTable(pageFrame, func(t []byte) []byte { t[len(t)-1] = 1; return t }))

	replace := func(column int, b string) option {
		return onColumns(segmentFrame, func(c *columns) { c[column] = []byte(b) })
	}
	for column, name := range []string{"prefix", "text", "shape", "time", "size", "crc", "place"} {
		v.invalid("C21", "byte left in "+name, oneFile(), onColumns(pageFrame, func(c *columns) { c.add(column, 0) }))
	}
	v.invalid("C21", "text without an end", oneFile(), replace(textColumn, "a"))
	v.invalid("C21", "short crc", oneFile(), replace(crcColumn, "\x7a\x7a\x6f"))
	v.invalid("C21", "varint with a needless byte", oneFile(), replace(prefixColumn, "\x80\x00"))
	v.invalid("C21", "varint too large", segment(empty("a").at(0, 0)), replace(timeColumn, strings.Repeat("\x80", 9)+"\x02\x00"))
	v.invalid("C22", "shares too little", segment(empty("aa"), empty("ab")),
		onColumns(segmentFrame, func(c *columns) { c[prefixColumn], c[textColumn] = []byte{0, 0}, []byte("aa\x00ab\x00") }))
	v.invalid("C22", "shares too much", segment(empty("a"), empty("ab")), replace(prefixColumn, "\x00\x02"))
}

func (v *vectors) addInvalidRecords() {
	alone := func(rule, name string, records ...*record) *vector {
		return v.invalid(rule, name, segment(records...))
	}
	// The page table has the first name unpacked, so a short one goes first.
	large := func(rule, name string, r *record) *vector {
		return v.invalid(rule, name, segment(empty("a"), r), packColumns)
	}
	large("C23", "name", empty(strings.Repeat("n", 32768)))
	large("C23", "target", symlink("b", strings.Repeat("t", 32768)))
	large("C24", "name", empty(strings.Repeat("d/", 4096)+"f"))
	large("C24", "target of a hard link", empty("b").linkedTo(strings.Repeat("d/", 4096)+"f")).orElse("damaged")
	for _, c := range [][2]string{{"empty", ""}, {"leading slash", "/a"}, {"trailing slash", "a/"}, {"two slashes", "a//b"}, {"dot", "a/./b"}, {"dot dot", "../a"}} {
		alone("C25", c[0], directory(c[1]))
	}
	alone("C26", "empty target", symlink("a", ""))
	alone("C26", "dot in the target of a hard link", empty("a"), empty("b").linkedTo("./a"))
	alone("C27", "kind 5", empty("a").with(func(r *record) { r.kind = 5 }))
	for i, shape := range []string{"\x07", "\x80"} {
		noValues := func(c *columns) { c[shapeColumn], c[timeColumn] = []byte(shape), nil }
		v.invalid("C27", []string{"kind 7", "slice bit"}[i]+" and unknown values", segment(empty("a")),
			onColumns(segmentFrame, noValues), onColumns(pageFrame, noValues))
	}
	alone("C27", "method 5", file("a", "1").with(func(r *record) { r.method = 5 }))
	alone("C28", "directory with data", file("a", "1").with(func(r *record) { r.kind = kindDirectory }))
	alone("C28", "symbolic link with a hole", symlink("a", "b").with(func(r *record) { r.data, r.size = dataHole, 1 }))
	alone("C28", "more without data", chain(empty("a"), hole("", 1))...)
	alone("C28", "continuation without data", chain(hole("a", mebibyte), empty(""))...)
	alone("C28", "continuation with fields", chain(hole("a", mebibyte), hole("", 1).withFields(field(6)))...)
	large("C29", "one byte too many", empty("b").withFields(unknownField(1<<20+1)))

	fields := func(rule, name string, list ...[]byte) { alone(rule, name, empty("a").withFields(list...)) }
	fields("C30", "empty list")
	fields("C30", "cut off", []byte{6, 1})
	fields("C30", "misspelt tag", []byte{0x86, 0, 0})
	fields("C30", "tag 0", field(0))
	fields("C30", "repeated tag", field(6), field(6))
	fields("C30", "descending tags", field(8), field(6))
	fields("C31", "tag 1", field(1))
	fields("C32", "cut off", field(2, varint(0, 0), counted("u")))
	fields("C32", "extra byte", field(2, varint(0, 0), counted("u", "g", "")))
	fields("C32", "large user ID", field(2, varint(1<<32, 0), counted("u", "g")))
	fields("C32", "large group ID", field(2, varint(0, 1<<32), counted("u", "g")))
	fields("C32", "zero in a name", field(2, varint(0, 0), counted("u", "g\x00")))
	fields("C33", "none", field(4))
	fields("C33", "no value", field(4, counted("user.a")))
	fields("C33", "empty name", field(4, counted("", "x")))
	fields("C33", "zero in a name", field(4, counted("user.\x00", "x")))
	fields("C33", "repeated name", field(4, counted("user.a", "x", "user.a", "y")))
	fields("C33", "descending names", field(4, counted("user.a/b", "x", "user.a.b", "y")))

	alone("C34", "mode", empty("a").withMode(0o10000))
	alone("C34", "mode above 32 bits", empty("a").withMode(1<<32))
	alone("C34", "a whole second", empty("a").at(0, 1e9))
	alone("C34", "negative nanoseconds", empty("a").at(0, -1))
	alone("C34", "nanoseconds above 32 bits", empty("a").at(0, 1<<32))
	alone("C35", "piece", filled("a", 0, 1<<26+5))
	alone("C35", "segment", filled("a", 0, 1<<26), piece("b", huffman, []byte{0}, []byte{0}))
	alone("C36", "empty hole", hole("a", 0))
	alone("C36", "empty piece", file("a", ""))
	alone("C36", "small piece with more", chain(hole("a", mebibyte-1), hole("", 1))...)
	alone("C36", "size of 2 to the 63", hole("a", 1<<63))
	alone("C36", "end at 2 to the 63", chain(hole("a", math.MaxInt64), hole("", 1))...)
	alone("C36", "packed 0", piece("a", huffman, nil, []byte{0}))
}

func (v *vectors) addInvalidEntries() {
	v.invalid("C37", "two methods", segment(file("a", "1"), file("b", "2").with(func(r *record) { r.method = lz })))
	v.invalid("C38", "payload too long", oneFile(), onFrame(segmentFrame, func(f *frame) { f.payload = append(f.payload, 0) }))
	v.invalid("C38", "payload too short", oneFile(), onFrame(segmentFrame, func(f *frame) { f.payload = f.payload[:2] }))

	a := file("a", "hi\n")
	skewed := func(skew place) option {
		return segment(copyOf("b", a).with(func(r *record) { r.sourceSkew = skew }))
	}
	v.invalid("C39", "source later in the segment", segment(copyOf("b", a), a))
	v.invalid("C39", "source before the archive", segment(a), skewed(place{offset: -23}))
	v.invalid("C39", "source past the home", segment(a), skewed(place{length: 1}))

	pair := func(edit func(first, second *record)) option {
		records := chain(hole("a", mebibyte), hole("", 1))
		edit(records[0], records[1])
		return segment(records...)
	}
	v.invalid("C40", "more at the end", segment(chain(hole("a", mebibyte), hole("", 1))[0]))
	v.invalid("C40", "continuation first", segment(chain(hole("a", mebibyte), hole("", 1))[1]))
	v.invalid("C40", "no more", pair(func(first, _ *record) { first.more = false }))
	v.invalid("C40", "other name", pair(func(_, second *record) { second.name = "b" }))
	v.invalid("C40", "wrong start", pair(func(_, second *record) { second.start++ }))
	v.invalid("C40", "entry between", segment(slices.Insert(chain(hole("a", mebibyte), hole("", 1)), 1, empty("b"))...))
	v.invalid("C41", "copy after an own piece", segment(a), segment(chain(filled("b", 'b', mebibyte), copyOf("", a))...))
	v.invalid("C41", "hole between", segment(a), segment(chain(filled("b", 'b', mebibyte), hole("", mebibyte), copyOf("", a))...))
	v.invalid("C42", "two files", segment(file("a", "1")), segment(file("a", "2")))
	v.invalid("C42", "two directories", segment(directory("a"), directory("a")))
	v.invalid("C43", "below a file", segment(empty("a"), empty("a.b"), empty("a/b")))
	v.invalid("C43", "below a later symbolic link", segment(empty("a/b/c")), segment(symlink("a", "d")), pagesOf(1))

	changed := func(edit func(*record)) option { return segment(a, copyOf("b", a).with(edit)) }
	v.invalid("C44", "size", changed(func(r *record) { r.size-- }))
	v.invalid("C44", "method", changed(func(r *record) { r.method = lz }))
	v.invalid("C44", "CRC", changed(func(r *record) { r.crc++ }))
	v.invalid("C44", "length", segment(a), skewed(place{length: -1}))
	v.invalid("C44", "offset", segment(a), skewed(place{offset: 1, length: -1}))
	v.invalid("C44", "ordinal", segment(a), skewed(place{ordinal: 1}))
	b := copyOf("b", a)
	v.invalid("C44", "copy of a copy", segment(a, b, copyOf("c", b)))

	twin := file("b", "hi\n")
	v.invalid("C45", "no such file", segment(empty("b").linkedTo("a")))
	v.invalid("C45", "itself", segment(empty("a").linkedTo("a")))
	v.invalid("C45", "later file", segment(empty("b").linkedTo("a"), empty("a")))
	v.invalid("C45", "directory", segment(directory("a"), empty("b").linkedTo("a")))
	v.invalid("C45", "hard link", segment(empty("a"), empty("b").linkedTo("a"), empty("c").linkedTo("b")))
	v.invalid("C45", "no data", segment(a, empty("b").linkedTo("a")))
	v.invalid("C45", "own piece", segment(a, file("b", "hi\n").linkedTo("a")))
	v.invalid("C45", "other source", segment(a, twin, copyOf("c", twin).linkedTo("a")))
	v.invalid("C45", "other size", segment(hole("a", 1), hole("b", 2).linkedTo("a")))
	v.invalid("C45", "other records", segment(hole("a", mebibyte+1)), segment(chain(hole("b", mebibyte).linkedTo("a"), hole("", 1))...))
}
