package spec

import (
	"bytes"
	"slices"
)

const recodedFeature = 1 << 2

func recodedArchive(d *draft) {
	d.header.required |= recodedFeature
	d.footer.required |= recodedFeature
}

// recodedPiece is an own piece whose method gives form from coded.
func recodedPiece(name string, method byte, coded, form, content []byte) *record {
	return piece(name, method, coded, content).with(func(r *record) {
		r.recoded = true
		r.expanded = uint64(len(form))
	})
}

// paddedForm gives content as plain bytes, and has the length expanded thanks to a row that yields nothing.
func paddedForm(content string, expanded int) []byte {
	for padding := expanded - len(content) - 5; ; padding-- {
		if form := slices.Concat(varint(0, 0, 1, 0, uint64(padding)), make([]byte, padding), []byte(content)); len(form) == expanded {
			return form
		}
	}
}

// The forms themselves have vectors of their own, in testdata/recoding.
func (v *vectors) addRecoded() {
	const least = 1 << 12 // in a record with more
	stream := packLow(fixedBlock(true, 'a', 'b', 'c', 260, distance+2))
	model := varint(1, 0, 15, 0, 32768, 3, 4096, 128, 128, 8, 16, 0)
	form := slices.Concat(varint(0, 1), model, varint(1, 2, 9, 0, 3, 0, 2*uint64(len(stream))), varint(1, 0x29, 0), []byte("abcabcabc"))
	example := func(name string) *record { return recodedPiece(name, store, form, form, stream) }
	padded := func(name, content string, expanded int) *record {
		form := paddedForm(content, expanded)
		return recodedPiece(name, lz, shrink(form), form, []byte(content))
	}

	v.valid("recoded without recoded pieces", recodedArchive, oneFile())
	v.valid("recoded piece that is longer packed", recodedArchive, segment(example("a")))
	a := example("a")
	v.valid("copies of a recoded piece", recodedArchive, sliced, segment(a, copyOf("b", a), copyOf("c", a).linkedTo("a")), segment(sliceOf("d", a, 1, 4)))
	v.valid("form in the window", recodedArchive, segment(recodedPiece("a", lz, form, form, stream),
		piece("b", lz, joinBlocks(matches(sequence{"", len(form), len(form)})), form)))
	v.valid("form of the greatest expansion", recodedArchive, segment(padded("a", "x", 1024)))
	v.valid("short pieces when recoded", recodedArchive, segment(chain(hole("a", least), example(""))...))

	large := func(name string) *record {
		return piece(name, lz, []byte{0}, bytes.Repeat([]byte{1}, 1<<16)).with(func(r *record) {
			r.recoded = true
			r.expanded = 1<<25 + 1
		})
	}
	v.invalid("C13", "CRC of the form", recodedArchive, segment(example("a").with(func(r *record) { r.crc = piece("", store, nil, form).crc })))
	v.invalid("C27", "recoded piece in an archive that is not recoded", segment(example("a")))
	a = example("a")
	v.invalid("C27", "recoded copy", recodedArchive, segment(a, copyOf("b", a).with(func(r *record) { r.recoded = true })))
	v.invalid("C35", "expansion", recodedArchive, segment(padded("a", "x", 1025)))
	v.invalid("C35", "forms of a segment", recodedArchive, segment(large("a"), large("b"))).orElse("damaged")
	v.invalid("C36", "packed above expanded", recodedArchive, segment(example("a").with(func(r *record) { r.expanded-- })))
	v.invalid("C36", "empty form", recodedArchive, segment(example("a").with(func(r *record) { r.expanded = 0 })))
	v.invalid("C36", "small piece with more when recoded", recodedArchive, segment(chain(hole("a", least-1), hole("", 1))...))
	v.invalid("C47", "expanded", recodedArchive, segment(example("a")), onIndex(func(index []*record) []*record { index[0].expanded++; return index }))
	v.invalid("C52", "recoded header alone", header(version{1, recodedFeature, 0}), oneFile())
	v.invalid("C52", "recoded footer alone", footer(version{1, recodedFeature, 0}), oneFile())
}
