package spec

import "math"

func (v *vectors) addSlices() {
	const least = 1 << 12 // in a record with more
	a := file("a", "hello, hello\n")
	text := scatter(61, "abcdefgh")
	window := expand(nil, matches(sequence{string(text), 3 * least, len(text)}))
	long := func(name string) *record { return piece(name, lz, shrink(window), window) }

	v.valid("sliced without slices", sliced, oneFile())
	v.valid("slices", sliced, segment(a, sliceOf("front", a, 0, 1), sliceOf("middle", a, 3, 5)),
		segment(sliceOf("0", a, 12, 1), sliceOf("whole", a, 0, 13), copyOf("copy", a)), pagesOf(2))
	b := long("b")
	v.valid("slices within one entry", sliced, segment(chain(b, sliceOf("", b, 7, least), hole("", least), long(""))...))
	b = long("b")
	entry := chain(copyOf("c", b), sliceOf("", b, 1, least), filled("", 'x', least), sliceOf("", b, 2, least), sliceOf("", a, 1, 2))
	v.valid("slices of several segments", sliced, segment(a), segment(b), segment(entry[:3]...), segment(entry[3:]...), pagesOf(1))
	b = long("b")
	v.valid("hard link with slices", sliced, segment(chain(b, sliceOf("", b, 5, 9))...),
		segment(chain(copyOf("a", b).linkedTo("b"), sliceOf("", b, 5, 9))...))
	calls := []byte("\x90\xe8\x01\x00\x00\x00")
	stored := expand(nil, matches(sequence{string(calls), 54, len(calls)}))
	content := make([]byte, 0, len(stored))
	for len(content) < len(stored) {
		content = little.AppendUint32(append(content, calls[:2]...), uint32(1-len(content)-len(calls)))
	}
	code := piece("a", lz, joinBlocks(block{filter: 1, sequences: []sequence{{string(calls), 54, len(calls)}}}), content)
	v.valid("slice of a filtered piece", sliced, segment(code, sliceOf("b", code, 9, 20)))

	changed := func(edit func(*record)) option { return segment(a, sliceOf("b", a, 1, 4).with(edit)) }
	v.invalid("C27", "slice in an archive that is not sliced", segment(a, sliceOf("b", a, 1, 4)))
	v.invalid("C28", "slice without data", sliced, segment(empty("a").with(func(r *record) { r.slice = true })))
	v.invalid("C28", "slice of data 1", sliced, segment(file("a", "1").with(func(r *record) { r.slice = true })))
	v.invalid("C28", "slice of data 3", sliced, segment(hole("a", 1).with(func(r *record) { r.slice = true })))
	v.invalid("C35", "slice", sliced, segment(a, sliceOf("b", a, 0, 1<<26+1))).orElse("damaged")
	v.invalid("C36", "empty slice", sliced, segment(a, sliceOf("b", a, 1, 0)))
	v.invalid("C36", "small piece with more when sliced", sliced, segment(chain(hole("a", least-1), hole("", 1))...))
	v.invalid("C39", "slice of a later piece", sliced, segment(sliceOf("b", a, 1, 4), a))
	v.invalid("C41", "when sliced", sliced, segment(a), segment(chain(long("b"), copyOf("", a))...))
	b = long("b")
	v.invalid("C41", "slice between", sliced, segment(a), segment(b), segment(chain(long("c"), sliceOf("", b, 0, least), copyOf("", a))...))
	v.invalid("C44", "part of a piece when sliced", sliced, segment(a, sliceOf("b", a, 0, 4).with(func(r *record) { r.slice = false })))
	whole := sliceOf("b", a, 0, a.size)
	v.invalid("C44", "copy of a slice", sliced, segment(a, whole, copyOf("c", whole)))
	v.invalid("C45", "other skip", sliced, segment(a, sliceOf("b", a, 0, 5), sliceOf("c", a, 7, 5).linkedTo("b")))
	v.invalid("C45", "slice for an own piece", sliced, segment(a, sliceOf("b", a, 0, a.size).linkedTo("a")))
	v.invalid("C45", "copy for a slice", sliced, segment(a, whole, copyOf("c", a).linkedTo("b")))
	v.invalid("C47", "skip", sliced, segment(a, sliceOf("b", a, 0, 5)), onIndex(func(index []*record) []*record { index[1].skip = 7; return index }))
	v.invalid("C47", "slice", sliced, segment(a, whole), onIndex(func(index []*record) []*record { index[1].slice = false; return index }))
	v.invalid("C50", "one byte past the end", sliced, segment(a, sliceOf("b", a, 10, 4)))
	v.invalid("C50", "skip that wraps", sliced, changed(func(r *record) { r.skip = math.MaxUint64 }))
	v.invalid("C50", "skip above 32 bits", sliced, changed(func(r *record) { r.skip += 1 << 32 }))
	v.invalid("C50", "method", sliced, changed(func(r *record) { r.method = lz }))
	v.invalid("C50", "length", sliced, segment(a), segment(sliceOf("b", a, 1, 4).with(func(r *record) { r.sourceSkew.length = -1 })))
	v.invalid("C50", "slice of a slice", sliced, segment(a, whole, sliceOf("c", whole, 1, 4)))
	gap := hole("a", 9)
	v.invalid("C50", "slice of a hole", sliced, segment(gap, sliceOf("b", gap, 1, 4)))
	v.invalid("C51", "wrong CRC", sliced, changed(func(r *record) { r.crc++ }))
	v.invalid("C51", "CRC of the source", sliced, segment(a), segment(sliceOf("b", a, 1, 4).with(func(r *record) { r.crc = a.crc })))
	v.invalid("C52", "header alone", header(version{1, slicedFeature, 0}), oneFile())
	v.invalid("C52", "footer alone", footer(version{1, slicedFeature, 0}), oneFile())
}
