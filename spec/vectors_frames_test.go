package spec

import (
	"fmt"
	"math"
	"slices"
)

func (v *vectors) addInvalidFrames() {
	flip := func(at int) option {
		return onArchive(func(b []byte) []byte { b[(at+len(b))%len(b)] ^= 1; return b })
	}
	keep := func(n int) option { return onArchive(func(b []byte) []byte { return b[:(n+len(b))%len(b)] }) }
	then := func(f frame) option { return onArchive(f.appendTo) }

	v.invalid("C1", "other magic", onArchive(func(b []byte) []byte { b[3] = 'X'; copy(b, withCRC(b[:18:18])); return b })).orElse("damaged")
	v.invalid("C1", "text", onArchive(func([]byte) []byte { return scatter(200, "abc \n") }))
	v.invalid("C1", "short text", onArchive(func([]byte) []byte { return []byte("hi\n") })).orElse("cut off")
	v.invalid("C2", "empty file", keep(0))
	v.invalid("C2", "in the magic", keep(5))
	v.invalid("C2", "in the header", keep(21))
	v.invalid("C2", "after the header", keep(22))
	v.invalid("C2", "in a head", oneFile(), keep(40))
	v.invalid("C2", "in a table", oneFile(), keep(60))
	v.invalid("C2", "before the footer", oneFile(), keep(-79))
	v.invalid("C2", "last byte", oneFile(), keep(-1))
	v.invalid("C3", "wrong CRC", flip(18))
	for _, c := range []struct {
		rule, name string
		version
	}{{"C4", "version 0", version{}}, {"C5", "version 2", version{number: 2}}, {"C6", "required feature", version{1, 1 << 31, 0}}} {
		v.invalid(c.rule, c.name+" in the header", oneFile(), header(c.version))
		v.invalid(c.rule, c.name+" in the footer", oneFile(), footer(c.version))
	}
	unknownLayout := onArchive(func(b []byte) []byte { return append(b[:headerLength], scatter(200, allBytes())...) })
	v.invalid("C5", "and an unknown layout", header(version{number: 2}), unknownLayout)
	v.invalid("C6", "and an unknown layout", header(version{1, 1 << 31, 0}), unknownLayout)
	v.invalid("C7", "wrong marker", oneFile(), onHead(segmentFrame, func(h []byte) { h[0]++ }))
	v.invalid("C7", "wrong CRC", oneFile(), flip(headerLength+29))
	v.invalid("C7", "wrong CRC in the footer", oneFile(), flip(-47))
	v.invalid("C8", "wrong offset", oneFile(), onHead(segmentFrame, func(h []byte) { h[5]++ }))
	v.invalid("C8", "wrong top byte", oneFile(), onHead(pageFrame, func(h []byte) { h[12] = 0x80 }))
	for _, kind := range []byte{0, 5, 127} {
		v.invalid("C9", fmt.Sprint("kind ", kind), oneFile(), before(pageFrame, frame{kind: kind}))
	}
	v.invalid("C9", "after the footer", oneFile(), then(frame{kind: 5}))
	claim := func(at int, length uint32) option {
		return before(pageTableFrame, frame{kind: 128, editHead: func(h []byte) { little.PutUint32(h[at:], length) }})
	}
	v.invalid("C10", "table", claim(13, 1<<25+1)).orElse("cut off")
	v.invalid("C10", "payload", claim(17, 1<<26+1)).orElse("cut off")
	v.invalid("C11", "payload in a page", oneFile(), onFrame(pageFrame, func(f *frame) { f.payload = []byte{0} }))
	v.invalid("C11", "payload CRC in the page table", onHead(pageTableFrame, func(h []byte) { h[25] = 1 }))
	v.invalid("C12", "table", oneFile(), onHead(segmentFrame, func(h []byte) { h[21]++ }))
	v.invalid("C12", "payload", oneFile(), onHead(segmentFrame, func(h []byte) { h[25]++ }))
	v.invalid("C12", "skippable table", before(footerFrame, frame{kind: 128, editHead: func(h []byte) { h[21]++ }}))
	v.invalid("C12", "skippable payload", before(footerFrame, frame{kind: 128, payload: []byte{1}, editHead: func(h []byte) { h[25]++ }}))
	v.invalid("C13", "wrong CRC", segment(file("a", "hi\n").with(func(r *record) { r.crc++ })))
	v.invalid("C14", "no magic", onTable(footerFrame, func(t []byte) []byte { t[45]++; return t }))
	v.invalid("C14", "too long", onTable(footerFrame, func(t []byte) []byte { return append(t, magic...) }))
	v.invalid("C15", "two page tables", before(pageTableFrame, frame{kind: pageTableFrame}))
	v.invalid("C15", "no page table", onFrame(pageTableFrame, func(f *frame) { f.kind = 128 }))
	v.invalid("C15", "segment after the index", before(footerFrame, frame{kind: segmentFrame, table: newDraft().table(segmentFrame, []*record{empty("a")})}))
	v.invalid("C16", "one byte", oneFile(), onArchive(func(b []byte) []byte { return append(b, 0) }))
	v.invalid("C16", "skippable frame", oneFile(), then(frame{kind: 128}))
	v.invalid("C16", "second archive", oneFile(), onArchive(func(b []byte) []byte { return slices.Concat(b, b) }))
}

func (v *vectors) addInvalidIndexes() {
	change := func(edit func(*record)) option {
		return onIndex(func(index []*record) []*record { edit(index[len(index)-1]); return index })
	}
	swap := onIndex(func(index []*record) []*record { return []*record{index[1], index[0]} })
	v.invalid("C39", "home in the header", oneFile(), change(func(r *record) { r.home.offset = 21 }))
	v.invalid("C39", "home with no step", oneFile(), change(func(r *record) { r.home.offset = 0 }))
	v.invalid("C39", "home past the page", oneFile(), change(func(r *record) { r.home.length++ }))
	v.invalid("C39", "home shorter than a head", oneFile(), change(func(r *record) { r.home.length = 32 }))
	v.invalid("C39", "negative ordinal", twoFiles(), change(func(r *record) { r.home.ordinal = -1 }))
	v.invalid("C39", "high ordinal", oneFile(), change(func(r *record) { r.home.ordinal = 1 << 17 }))
	v.invalid("C46", "in a page", twoFiles(), swap)
	v.invalid("C46", "across pages", twoFiles(), swap, pagesOf(1))
	v.invalid("C46", "plain byte order", segment(empty("a/b"), empty("a.b")), swap)
	v.invalid("C46", "starts", segment(chain(hole("a", mebibyte), hole("", 1))...), swap)
	v.invalid("C47", "missing record", twoFiles(), onIndex(func(index []*record) []*record { return index[:1] }))
	v.invalid("C47", "no pages", oneFile(), onIndex(func([]*record) []*record { return nil }))
	v.invalid("C47", "extra record", oneFile(), onIndex(func(index []*record) []*record {
		return append(index, new(*index[0]).with(func(r *record) { r.name = "b" }))
	}))
	v.invalid("C47", "name", oneFile(), change(func(r *record) { r.name = "b" }))
	v.invalid("C47", "kind", segment(empty("a")), change(func(r *record) { r.kind = kindDirectory }))
	v.invalid("C47", "mode", oneFile(), change(func(r *record) { r.mode++ }))
	v.invalid("C47", "nanoseconds", oneFile(), change(func(r *record) { r.nanoseconds++ }))
	v.invalid("C47", "target", segment(symlink("a", "b")), change(func(r *record) { r.target = "c" }))
	v.invalid("C47", "unknown field", oneFile(), change(func(r *record) { r.fields = field(6) }))
	v.invalid("C47", "method", oneFile(), change(func(r *record) { r.method = lz }))
	v.invalid("C47", "CRC", oneFile(), change(func(r *record) { r.crc++ }))
	v.invalid("C47", "packed", segment(filled("a", 'a', 9)), change(func(r *record) { r.coded = []byte("abc") }))
	v.invalid("C47", "ordinal", twoFiles(), change(func(r *record) { r.home.ordinal = 0 }))
	v.invalid("C47", "length", oneFile(), change(func(r *record) { r.home.length-- }))
	a, b := file("a", "hi\n"), file("b", "hi\n")
	v.invalid("C47", "source", segment(a, b, copyOf("c", a)), change(func(r *record) { r.source = b }))

	bump := func(kind byte, at int) option {
		return onTable(kind, func(t []byte) []byte { t[at]++; return t })
	}
	for at, name := range []string{"offset", "length", "cut off", "name", "start"} {
		v.invalid("C48", name, oneFile(), bump(pageTableFrame, at))
	}
	v.invalid("C48", "missing row", twoFiles(), pagesOf(1), onTable(pageTableFrame, func(t []byte) []byte { return t[:5] }))
	v.invalid("C48", "extra byte", oneFile(), onTable(pageTableFrame, func(t []byte) []byte { return append(t, 0) }))
	v.invalid("C48", "misspelt", oneFile(), onTable(pageTableFrame, func(t []byte) []byte { return append(t[:4], 0x80, 0) }))
	v.invalid("C49", "offset", oneFile(), bump(footerFrame, 0))
	v.invalid("C49", "length", oneFile(), bump(footerFrame, 8))
	v.invalid("C49", "entries", oneFile(), bump(footerFrame, 12))
	v.invalid("C49", "total", oneFile(), bump(footerFrame, 20))
	v.invalid("C49", "total not capped", segment(hole("a", math.MaxInt64), hole("b", 1)),
		onTable(footerFrame, func(t []byte) []byte { little.PutUint64(t[20:], 1<<63); return t }))
}
