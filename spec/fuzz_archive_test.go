package spec

import (
	"bytes"
	"maps"
	"math"
	"slices"
	"testing"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/codec"
)

// checkAgreement takes any class for a rejection, since a fuzzed archive is likely to break several rules.
func checkAgreement(t *testing.T, b []byte) {
	t.Helper()
	entries, violation := readByReference(b)
	if violation == nil {
		checkAccepted(t, b, entries)
		return
	}
	if checkRejected(t, b, slices.Collect(maps.Keys(classErrors))...); t.Failed() {
		t.Log("the reference reader finds", violation)
	}
}

// isQuick is false of the vectors that would slow a fuzzer down.
func isQuick(v *vector) bool {
	return len(v.archive) < 16<<10 && !slices.ContainsFunc(slices.Concat(v.segments...), func(r *record) bool {
		return r.data == dataOwn && r.size > 2*mebibyte
	})
}

func FuzzReadersAgreeOnArchives(f *testing.F) {
	for _, v := range allVectors() {
		if isQuick(v) {
			f.Add(v.archive, true)
		}
	}
	for method := range codec.Dense + 1 {
		written := writtenByProduct(f, archive.WriterOptions{Method: &method}, nil)
		if !bytes.Equal(repair(written), written) {
			f.Fatal("repair changes a valid archive")
		}
		f.Add(written, true)
		f.Add(written, false)
	}
	f.Fuzz(func(t *testing.T, b []byte, repaired bool) {
		if repaired {
			b = repair(b)
		}
		checkAgreement(t, b)
	})
}

// repair takes each marker for the start of a frame, and makes true the header's CRC, each head's offset, table length
// and CRCs, and where the footer says the page table is.
func repair(b []byte) []byte {
	parts := bytes.Split(b, []byte(marker))
	if len(parts[0]) < headerLength {
		return b
	}
	out := withCRC(slices.Clone(b[:headerLength-4]))
	var pageTable []byte
	for _, part := range parts[1:] {
		if len(part) < headLength-len(marker) {
			continue
		}
		body := slices.Clone(part[headLength-len(marker):])
		split := len(body) - int(min(little.Uint32(part[13:]), uint32(len(body))))
		f := frame{kind: part[0], table: body[:split], payload: body[split:]}
		switch f.kind {
		case pageTableFrame, sealedPageTableFrame:
			pageTable = little.AppendUint32(little.AppendUint64(nil, uint64(len(out))), uint32(headLength+len(body)))
		case footerFrame:
			copy(f.table, pageTable)
		}
		out = f.appendTo(out)
	}
	return out
}

// The bits of a fuzzed layout, above the three that give the size of a page.
const (
	slicedLayout = 16 << iota
	sealedLayout
	parityLayout
	packedLayout
)

// A change to an archive's bytes nearly always sets the index against the segments, and that hides any other
// disagreement. This target changes the records, and writes both from them.
func FuzzReadersAgreeOnRecords(f *testing.F) {
	f.Add([]byte("\x00\x00\x00"+"\x01\x03\x00"+"\x02\x04\x00"), uint8(0), []byte{})
	f.Add([]byte("\x00\x01\x01"+"\x00\x12\x02"+"\x00\x30\x00"+"\x01\x44\x00"+"\x00\x14\x01"+"\x00\x14\x02"), uint8(1), []byte{})
	f.Add([]byte("\x00\x06\x00"+"\x03\x00\x01"+"\x04\x27\x03"+"\x05\x85\x00"), uint8(130), []byte{timeColumn, 6, 1})
	f.Add([]byte("\x00\x00\x00"+"\x01\x01\x01"+"\x01\x13\x00"), uint8(0), []byte{})
	f.Add([]byte("\x00\x85\x00"), uint8(0), []byte{shapeColumn, 6, 2})
	f.Add([]byte("\x00\x01\x01"+"\x00\x1b\x00"+"\x01\x2b\x02"+"\x02\x44\x02"+"\x08\x0d\x01"), uint8(slicedLayout), []byte{})
	f.Add([]byte("\x00\x00\x00"+"\x01\x0b\x00"+"\x02\x0d\x02"), uint8(slicedLayout|sealedLayout|parityLayout), []byte{})
	f.Fuzz(func(t *testing.T, script []byte, layout uint8, flips []byte) {
		flip := func(c *columns) {
			for f := range slices.Chunk(flips[:len(flips)/3*3], 3) {
				if column := c[f[0]%7]; int(f[1]) < len(column) {
					column[f[1]] ^= f[2]
				}
			}
		}
		d := newDraft(pagesOf(1+int(layout+7)%8), onColumns(segmentFrame, flip), onColumns(pageFrame, flip))
		d.segments, d.packColumns = scriptedSegments(script), layout&packedLayout != 0
		for bit, feature := range map[uint8]option{slicedLayout: sliced, sealedLayout: sealed, parityLayout: withParity(1)} {
			if layout&bit != 0 {
				feature(d)
			}
		}
		checkAgreement(t, d.write())
	})
}

// scriptedSegments makes a record of every three bytes: its name, its form with five flags, and an argument.
func scriptedSegments(script []byte) (segments [][]*record) {
	names := []string{"a", "b", "c", "a/b", "a/b/c", "a.b", "b/a", "ab", "d", "e", "f", "g"}
	holes := []uint64{1, mebibyte - 1, mebibyte, mebibyte + 1, 1 << 62, math.MaxInt64 - mebibyte, 4095, 4096}
	var all []*record
	for step := range slices.Chunk(script[:min(len(script)/3, 16)*3], 3) {
		name, form, argument := names[int(step[0])%len(names)], step[1], int(step[2])
		earlier := empty(name)
		if len(all) > 0 {
			earlier = all[argument%len(all)]
		}
		var r *record
		switch form % 8 {
		case 0:
			r = filled(name, step[2], 5+argument%2)
		case 1:
			r = filled(name, step[2], mebibyte)
		case 2:
			r = hole(name, holes[argument%len(holes)])
		case 3:
			r = copyOf(name, earlier)
		case 4:
			r = mirrorOf(name, earlier)
		case 5:
			r = empty(name)
		case 6:
			r = directory(name)
		case 7:
			r = symlink(name, earlier.name)
		}
		if form&0x08 != 0 {
			r = variantOf(r, argument)
		}
		r.at(int64(argument), int64(step[0]))
		if form&0x40 != 0 {
			r.linkedTo(earlier.name)
		}
		if form&0x80 != 0 {
			r.withFields(field(2, varint(1, 2), counted("u", "g")), field(4, counted("a", "1", "b", "2")), field(6))
		}
		if form&0x10 != 0 && len(all) > 0 {
			chain(all[len(all)-1], r)
			r.target = ""
		}
		if form&0x20 != 0 || len(all) == 0 {
			segments = append(segments, nil)
		}
		all, segments[len(segments)-1] = append(all, r), append(segments[len(segments)-1], r)
	}
	return segments
}

// variantOf makes a slice of a copy, and a special file of an empty one.
func variantOf(r *record, argument int) *record {
	switch {
	case r.data == dataCopy:
		sizes := []uint64{4096, 2, 1, 4095, 5, mebibyte}
		return sliceOf(r.name, r.source, uint64(argument/64), sizes[argument%len(sizes)])
	case r.data == dataNone && r.kind == kindFile:
		return special(r.name, byte(argument%3), uint64(argument/64), uint64(argument/128))
	}
	return r
}

// mirrorOf has the data that C45 asks of a hard link.
func mirrorOf(name string, r *record) *record {
	switch r.data {
	case dataOwn:
		return copyOf(name, r)
	case dataCopy:
		if r.slice {
			return sliceOf(name, r.source, r.skip, r.size)
		}
		return copyOf(name, r.source)
	case dataHole:
		return hole(name, r.size)
	}
	return empty(name)
}
