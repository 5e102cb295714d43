package spec

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// written is a vector of one piece. Whatever write leaves of its size is filled.
func written(w *denseWriter, size int, write func(*densePiece)) option {
	p := w.piece(size)
	write(p)
	if p.lacking() > 0 {
		p.fill()
	}
	if len(packHigh(p.spell())) >= size {
		panic("the piece would be kept as it is")
	}
	return w.segment()
}

func deepWriter() *denseWriter {
	w := newDenseWriter(5)
	w.deep = true
	return w
}

// spelt is a piece from bits as dense.md shows them: in groups, of which "01×2" stands for "0101".
func spelt(content []byte, groups ...string) option {
	return segment(piece("a", dense, packHigh(ungrouped(groups...)), content))
}

func ungrouped(groups ...string) (all string) {
	for group := range strings.FieldsSeq(strings.Join(groups, " ")) {
		if unit, times, found := strings.Cut(group, "×"); found {
			group = strings.Repeat(unit, must(strconv.Atoi(times)))
		}
		all += group
	}
	return all
}

func (v *vectors) addDenseExamples() {
	examples := regexp.MustCompile(`(?s)size (\d+)\n(.*?)gives \d+ bytes of (".*?")`).FindAllStringSubmatch(densePage, -1)
	for i, m := range examples {
		unit := []byte(must(strconv.Unquote(m[3])))
		content := bytes.Repeat(unit, 1000)[:must(strconv.Atoi(m[1]))]
		v.valid(fmt.Sprint("dense example ", i+1), spelt(content, regexp.MustCompile(`  .*`).ReplaceAllString(m[2], "")))
	}
}

func (v *vectors) addValidDense() {
	v.addDenseExamples()
	v.addDenseLZ()
	v.addDenseBodies()
	v.valid("dense with every coder", written(newDenseWriter(2), 2000, func(p *densePiece) {
		// The blocks between those of lz leave the recent offsets and the run alone.
		p.lz(0, &model{masks: [2]int{0xFF00, 0x30FF00}, relative: [2]bool{true, true}}, sequence{"abcdefghijkl", 5, 11}, sequence{literals: "mn"})
		p.stored([]byte("stored"))
		p.bwt([]byte("abracadabra"))
		p.stride(stride{width: 1, channels: 1}, []byte("13579"))
		p.lz(0, nil, sequence{"op", 40, 11})
	}))

	// Both filters start at odd places, and span two blocks.
	code := slices.Concat(zeros[:1003], bytes.Repeat([]byte("\x90\xe8\x01\x02\x00\x00\x48\x8b\x05\xf0\xff\xff\xff"), 3), zeros[:3055],
		bytes.Repeat([]byte("\x01\x00\x00\x94\x20\x00\x00\x90"), 4), zeros[:2000])
	window := slices.Concat(code[:3], filtered(1, code[3:1027], 3), code[1027:3077], filtered(2, code[3077:4101], 3077), filtered(2, code[4101:], 4101))
	w := newDenseWriter(1)
	p := w.piece(len(code), denseFilter(false, 3, 1024), denseFilter(true, 2050, 1024), denseFilter(true, 0, len(code)-4101))
	p.content = code
	p.bwt(window[:1006])
	p.bwt(window[1006:4099])
	p.bwt(window[4099:])
	w.piece(len(code)).lz(0, &model{}, sequence{"", len(code), len(code)})
	v.valid("dense with filters", w.segment())
}

func (v *vectors) addDenseLZ() {
	var steps []sequence
	for i, length := range scatter(60, "\x01\x02\x03\x07\x10\x11\x20\x63") {
		literals := scatter(i+8, "abc\x00\xff")[:i%5]
		steps = append(steps, sequence{string(literals), int(length), 1 + int(scatter(i+1, "\x00\x01\x02\x03\x04\x05\x06\x07\x0f\x10\x1e")[i])})
	}
	steps[0].literals = string(scatter(31, "abcdefgh"))
	for _, c := range []struct {
		name string
		w    *denseWriter
		model
	}{
		{"no contexts", newDenseWriter(1), model{}},
		{"most contexts and tables", newDenseWriter(64), model{masks: [2]int{0x0F00FF, 0x330F0F}}},
		{"relative literals", newDenseWriter(7), model{masks: [2]int{0x00FF00, 0x300081}, relative: [2]bool{true, true}}},
		{"longest codes", deepWriter(), model{masks: [2]int{0x030000, 0x100003}, relative: [2]bool{true, false}}},
	} {
		v.valid("dense lz with "+c.name, written(c.w, 3000, func(p *densePiece) { p.lz(5, &c.model, steps...) }))
	}

	var classes []sequence
	for size := 3; size <= 1<<16; size += 1 + size/5 {
		classes = append(classes, sequence{string(rune('a' + size%26)), size, size/2 + size%2*len(classes)})
	}
	classes = append(classes, sequence{"!", 1 << 16, 300_000})
	v.valid("dense lz with every length class", written(newDenseWriter(9), len(expand(nil, matches(classes...))), func(p *densePiece) { p.lz(0, &model{}, classes...) }))

	w := newDenseWriter(3)
	w.piece(5).stored([]byte("as is"))
	p := w.piece(400)
	p.lz(0, &model{masks: [2]int{0xFF, 0xFF00}, relative: [2]bool{true, true}}, sequence{"x", 99, 6})
	p.lz(63, &model{masks: [2]int{0xF0000, 1}}, sequence{"yz", 297, 20}, sequence{literals: "!"})
	w.piece(1).stored([]byte("-"))
	p = w.piece(200)
	p.lz(0, nil, sequence{"y", 50, 8})
	p.lz(0, &model{}, sequence{"", 49, 457})
	p.lz(63, nil, sequence{"", 100, 2})
	w.piece(30).lz(0, nil, sequence{"", 30, 1})
	v.valid("dense lz with models from earlier pieces", w.segment())
}

func (v *vectors) addDenseBodies() {
	bwt := func(w *denseWriter, content []byte) option {
		return written(w, len(content)+2000, func(p *densePiece) { p.bwt(content) })
	}
	v.valid("dense bwt of one byte", bwt(newDenseWriter(1), []byte{0xFF}))
	v.valid("dense bwt with high ranks", bwt(deepWriter(), scatter(256, allBytes())))
	v.valid("dense bwt with many contexts", bwt(newDenseWriter(64), slices.Concat(scatter(300, "aaaaaaab"), scatter(300, "cdefgh"),
		scatter(100, allBytes()), bytes.Repeat(scatter(40, "stuvwxyz"), 9))))
	for _, c := range []struct {
		name string
		size int
	}{{"one full lane", 16978}, {"two lanes", 16979}} {
		var content []byte
		for length := 1; len(content) < c.size; length *= 2 {
			content = append(content, bytes.Repeat([]byte{'a' + byte(length%23)}, length)...)
		}
		v.valid("dense bwt with "+c.name, bwt(newDenseWriter(3), content[:c.size]))
	}
	v.valid("dense bwt that no writer gives", written(newDenseWriter(1), 500, func(p *densePiece) {
		p.body(bwtCoder, []byte("bbbb"), p.w.bwtBody([]int{3}, []byte("baaa")))
	}))

	var mostTaps []tap
	for i := range 15 {
		mostTaps = append(mostTaps, tap{1 + i*i, []int{-32768, 32767, 700, -1}[i%4]})
	}
	for _, c := range []struct {
		name string
		stride
		content []byte
	}{
		{"no numbers", stride{width: 4, channels: 1, lead: 3}, []byte("abc")},
		{"bytes", stride{width: 1, channels: 16}, scatter(200, "\x00\x01\x80\xff")},
		{"a tap", stride{width: 2, channels: 2, lead: 1, taps: []tap{{4, -1023}}}, scatter(202, "\x00\x01\x02")},
		{"the top byte first", stride{width: 3, channels: 3, lead: 2, big: true, taps: []tap{{1, 512}, {65536, 3}}}, scatter(202, "\x00\xff")},
		{"most taps", stride{width: 4, channels: 1, taps: mostTaps}, scatter(403, allBytes())},
		{"the widest difference", stride{width: 4, channels: 1, big: true}, []byte("\x80\x00\x00\x00\xff\xff\xff\xff")},
	} {
		v.valid("dense stride with "+c.name, written(newDenseWriter(20), 2000, func(p *densePiece) { p.stride(c.stride, c.content) }))
	}
}

// The pieces below would give zeros but for their faults, and have the CRC of that.
func (v *vectors) addInvalidDense() {
	const (
		zeroSet  = " 000000 1 0×9 "
		noMasks  = " 0×46 "
		zeroLZ   = " 000000 1" + noMasks + zeroSet + zeroSet + zeroSet + zeroSet // in slot 0
		ofBytes  = " 00 0 0000 00 0000 "                                         // the start of a body of stride
		ofWords  = " 11 0 0000 00 0000 "
		twoOfOne = " 0 1 0000000 " // a table where symbols 0 and 1 have one bit
	)
	hundred := zeros[:100]
	// withBody is a piece up to the end of its first block, which starts with head.
	withBody := func(head string, groups ...string) string {
		body := packHigh(ungrouped(groups...))
		return bitsOf(packHigh(ungrouped("0", head, number(len(body))))) + bitsOf(body)
	}
	strideWith := func(groups ...string) option { return spelt(hundred, withBody("11 0", groups...)) }
	matchSet := func(symbol int) string { return " 000000 1 " + highFirst(symbol, 9) }
	invalid := func(rule, name string, groups ...string) { v.invalid(rule, name, spelt(hundred, groups...)) }

	v.valid("dense lz in no bits", spelt(hundred, "0 01 0", zeroLZ))
	v.valid("dense with tables that no context has", strideWith(ofBytes, "000001 1 0001001 0000000", "1 0×9", "1 0×8 1"))
	v.valid("dense with a sole small code", strideWith(ofBytes, "000000", twoOfOne, "0×100"))
	v.valid("dense stride of most bytes", spelt(make([]byte, 1<<22), withBody("11 0", ofWords, zeroSet)))

	invalid("D1", "in a model", "0 01 0 000000 1", noMasks)
	invalid("D1", "in a stored block", "0 00 0 0000 0×80")
	invalid("D1", "no second block", withBody("11 1"+number(99), ofBytes, zeroSet))
	invalid("D1", "body beyond the piece", "0 11 0", number(5), "0×5", ofBytes, zeroSet)
	invalid("D1", "bits beyond a body", withBody("11 1"+number(50), ofBytes, "000000", twoOfOne, "0×44"), "01 0", zeroLZ)
	invalid("D2", "at the end", "0 01 0", zeroLZ, "1")
	invalid("D2", "before a body", "0 11 0", number(4), "00001", ofBytes, zeroSet)
	invalid("D2", "before stored bytes", "0 00 1", number(1), "0000001 0×8 01 0", zeroLZ)
	v.invalid("D2", "in a body", strideWith(ofBytes, zeroSet, "001"))
	invalid("D3", "after the last block", "0 01 0", zeroLZ, "0×8")
	v.invalid("D3", "in a body of stride", strideWith(ofBytes, zeroSet, "0×8"))
	invalid("D3", "in a body of bwt", withBody("10 0", "0×7", matchSet(10), highFirst(100-65, 6), "0×8"))
	v.invalid("D4", "sole symbol of a table", strideWith(ofBytes, "000001 1 0001001 0000000", "1 0×9", "1", highFirst(128, 9)))
	v.invalid("D4", "sole symbol of a small code", strideWith(ofBytes, "000001 1", highFirst(14, 7), "0×12 1 0×9 1 0×9"))
	v.invalid("D4", "small code with too much", strideWith(ofBytes, "000000 0", "0 001 010 001", "0 0 0×100"))
	v.invalid("D4", "small code with too little", strideWith(ofBytes, "000000 0", "0 001 000×23", "0 0 0×100"))
	v.invalid("D4", "table with too much", strideWith(ofBytes, "000000 0", "0 001 001", "0 1 0", "0×100"))
	v.invalid("D4", "table with too little", strideWith(ofBytes, "000000 0", "0 001 000×21 001", "0 1 0×7", "0×100"))
	v.invalid("D5", "one context too many", strideWith(ofBytes, "000001 1 0001001 0000001", "1 0×9 1 0×9"))
	for _, c := range [][2]string{
		{"too short", denseFilter(false, 0, 1023)},
		{"past the end", denseFilter(true, 1025, 1024)},
		{"second past the end", denseFilter(false, 0, 1024) + denseFilter(false, 1, 1024)},
		{"largest numbers", "1 0 1×35 1×35"},
	} {
		v.invalid("D6", c[0], spelt(zeros[:2048], c[1], "0 01 0", zeroLZ))
	}
	invalid("D7", "empty", "0 01 1", number(0), zeroLZ, "01 0 000000 0")
	invalid("D7", "all that is lacking", "0 01 1", number(100), zeroLZ)
	v.invalid("D8", "stride", spelt(make([]byte, 1<<22+1), withBody("11 0", ofWords, "0×8", zeroSet)))
	v.invalid("D8", "bwt", spelt(make([]byte, 1<<24+1), withBody("10 0", "0×800", matchSet(15), "1×45045", "0×11", "0×11")))
	invalid("D9", "no model yet", "0 01 0 000000 0")
	invalid("D9", "other slot", "0 01 1", number(50), zeroLZ, "01 0 000001 0")
	v.invalid("D9", "model of another segment", spelt(hundred, "0 01 0", zeroLZ), segment(piece("b", dense, packHigh(ungrouped("0 01 0 000000 0")), hundred)))
	invalid("D10", "first mask", "0 01 0 000000 1 0×9 1×13 0 0×23", zeroSet, zeroSet, zeroSet, zeroSet)
	invalid("D10", "second mask", "0 01 0 000000 1 0×23 1×13 0×9 0", zeroSet, zeroSet, zeroSet, zeroSet)
	// These have a literal, and then a match of 97 bytes and more.
	invalid("D11", "past the piece", "0 01 0 000000 1", noMasks, zeroSet, matchSet(256+26), zeroSet, zeroSet, "0011")
	invalid("D11", "past a short block", "0 01 1", number(99), "000000 1", noMasks, zeroSet, matchSet(256+26), zeroSet, zeroSet, "0010")
	invalid("D12", "recent offset", "0 01 0 000000 1", noMasks, zeroSet, matchSet(320+26), zeroSet, zeroSet, "0010")
	invalid("D12", "new offset", "0 01 0 000000 1", noMasks, zeroSet, matchSet(320+26), matchSet(8), zeroSet, "0010")
	invalid("D12", "farthest offset", "0 01 0 000000 1", noMasks, zeroSet, matchSet(320+26), matchSet(110), matchSet(15), "0010 1×19")
	invalid("D12", "empty window", "0 01 0 000000 1", noMasks, matchSet(256+26), zeroSet, zeroSet, zeroSet, "0011")
	invalid("D13", "start", withBody("10 0", highFirst(100, 7), matchSet(10), highFirst(100-65, 6)))
	invalid("D14", "one byte too many", withBody("10 0", "0×7", matchSet(10), highFirst(101-65, 6)))
	invalid("D15", "lead", withBody("11 1"+number(2), "00 0 0000 11 0000 0×24", zeroSet), "01 0", zeroLZ)
	invalid("D16", "256 in one byte", withBody("11 1"+number(1), ofBytes, matchSet(32), "0×6"), "01 0", zeroLZ)
}
