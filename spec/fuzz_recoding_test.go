package spec

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/huffar/huffar/spec/internal/reference"
)

const largestFuzzedForm = 8 << 10

func FuzzReadersAgreeOnForms(f *testing.F) {
	for _, v := range readFormVectors(f, formDir) {
		if v.Expanded <= largestFuzzedForm {
			f.Add(v.form(), uint16(v.Size))
		}
	}
	f.Fuzz(func(t *testing.T, form []byte, size uint16) {
		checkRestored(t, form, max(int(size), 1))
	})
}

func FuzzReadersAgreeOnJPEG(f *testing.F) {
	for _, v := range readFormVectors(f, jpegDir) {
		if len(v.coded) <= largestFuzzedForm && v.Size <= largestFuzzedForm {
			f.Add(v.coded, uint16(v.Size))
		}
	}
	f.Fuzz(func(t *testing.T, coded []byte, size uint16) {
		checkFitted(t, max(int(size)%largestFuzzedForm, 1), func(length int) []byte { return jpegForm(coded, length) })
	})
}

// checkFitted compares the readers on a form of one stream. If only the stream's length is wrong, it compares them again with
// the right one, so that R11 and J10 hide nothing. It returns the length if the form is then valid, or else 0.
func checkFitted(t *testing.T, length int, form func(length int) []byte) int {
	t.Helper()
	violation := checkRestored(t, form(length), length).violation
	if violation != nil && violation.Length > 0 {
		length = violation.Length
		violation = checkRestored(t, form(length), length).violation
	}
	if violation != nil {
		return 0
	}
	return length
}

// A streamDraft is one DEFLATE stream, to be written as a form.
type streamDraft struct {
	model       []byte
	text        []byte
	history     int
	corrections []byte
}

const (
	longestHistory = 32768
	stepsPerByte   = 4096
)

// form follows the stream with one of a single byte for each number in extraSteps, which takes that many steps.
func (s streamDraft) form(length int, extraSteps ...int) []byte {
	const sevenLeadBits = 255
	before := s.history
	if len(extraSteps) > 0 {
		before += longestHistory
	}
	form := slices.Concat(varint(0, 2), s.model, varint(0, 0, 8, 0, 1, 3, 0, 0, 3, 3, 3, 0), varint(uint64(2+len(extraSteps)), 0, uint64(before)))
	form = append(form, varint(2, uint64(len(s.text)-s.history), uint64(s.history), uint64(len(s.corrections)), 0, uint64(2*length))...)
	for _, steps := range extraSteps {
		form = append(form, varint(3, 0, uint64(steps), 2, 0, 2)...)
	}
	return slices.Concat(form, s.corrections, slices.Repeat(varint(sevenLeadBits), len(extraSteps)), make([]byte, before-s.history), s.text)
}

// check returns a length at which the stream is valid, or 0 if there is none.
func (s streamDraft) check(t *testing.T) (length int) {
	t.Helper()
	return checkFitted(t, len(s.text)+1000, func(length int) []byte { return s.form(length) })
}

// checkSteps adds steps to a valid stream until it has all that R12 allows, and then one more.
func (s streamDraft) checkSteps(t *testing.T, length int) {
	t.Helper()
	var extra []int
	spare := stepsPerByte*length - int(must(reference.CountSteps(s.form(length), length)))
	for spare += stepsPerByte; spare >= longestHistory; spare += stepsPerByte - longestHistory {
		extra = append(extra, longestHistory)
	}
	size := length + len(extra) + 1
	if found := checkRestored(t, s.form(length, append(extra, spare)...), size); found.rule() != "" {
		t.Fatalf("at the limit, the reference reader finds %v", found.violation)
	}
	if found := checkRestored(t, s.form(length, append(extra, spare+1)...), size); found.rule() != "R12" {
		t.Fatalf("beyond the limit, the reference reader finds %v", found.violation)
	}
}

func oneOf[T any](random *rand.Rand, values ...T) T { return values[random.IntN(len(values))] }

func randomModel(random *rand.Rand) []byte {
	strategy := random.Uint64N(5)
	if strategy >= 3 {
		return varint(strategy)
	}
	length := func() uint64 { return oneOf(random, 3, 4, 5, 8, 16, 32, 257, 258, 3+random.Uint64N(256)) }
	distance := func() uint64 { return oneOf(random, 1, 32506, 32768, 1+random.Uint64N(300), 1+random.Uint64N(32768)) }
	return varint(strategy, random.Uint64N(5), 8+random.Uint64N(10), random.Uint64N(2), distance(), oneOf(random, 3, 3, 4, 4, length()),
		distance()-random.Uint64N(2), oneOf[uint64](random, 0, 1, 2, 3, 4, 7, 32, 4096), length(), length(), length(), random.Uint64N(4))
}

// randomText has literals of uneven frequency, and matches of every length and distance.
func randomText(random *rand.Rand, size int) (text []byte) {
	spread, literalShare := oneOf(random, 0.5, 1.45, 4, 60), oneOf(random, 0.3, 0.8, 0.99)
	for len(text) < size {
		if len(text) == 0 || random.Float64() < literalShare {
			text = append(text, byte(int(random.ExpFloat64()*spread)))
			continue
		}
		distance := 1 + random.IntN(min(len(text), oneOf(random, 2, 30, 1000, 33000)))
		for range oneOf(random, 3, 4, 5, 8, random.IntN(40), random.IntN(40), 250+random.IntN(20), random.IntN(800)) {
			text = append(text, text[len(text)-distance])
		}
	}
	return text[:size]
}

// A blockDraft has the numbers of one block's corrections.
type blockDraft struct {
	head, size uint64
	wrong      [][]uint64 // until, c, and any rank or distance
}

func blockCorrections(lead uint64, blocks []blockDraft) []byte {
	b := varint(lead)
	for _, block := range blocks {
		b = append(b, varint(block.head)...)
		if block.head&32 == 0 {
			b = append(b, varint(block.size)...)
		}
		if block.head&16 == 0 {
			b = append(b, varint(slices.Concat(block.wrong...)...)...)
		}
		if block.head&16 == 0 || block.head%8 == 0 {
			b = append(b, 0) // no other token is wrong, or the padding of a stored block
		}
	}
	return b
}

// changeBlocks adds a block before the last one, or a correction to any.
func changeBlocks(random *rand.Rand, blocks []blockDraft, content int) []blockDraft {
	blocks = slices.Clone(blocks)
	if random.IntN(4) == 0 {
		head := oneOf[uint64](random, 1, 2, 3, 4, 16, 17, 18, 19, 20) + oneOf[uint64](random, 0, 0, 8, 64)
		return slices.Insert(blocks, len(blocks)-1, blockDraft{head: head, size: random.Uint64N(uint64(oneOf(random, 20, content/2+1)))})
	}
	until, z := 1+random.Uint64N(oneOf[uint64](random, 3, 30, 300)), oneOf(random, 0, 0, 1, 2, 3, 4, 6, random.Uint64N(518))
	wrong := oneOf(random, []uint64{until, 0}, []uint64{until, 3*z + 1}, []uint64{until, 3*z + 2, 1 + random.Uint64N(3)},
		[]uint64{until, 3*z + 3, 1 + random.Uint64N(oneOf[uint64](random, 2, 30))})
	block := &blocks[random.IntN(len(blocks))]
	block.wrong = append(slices.Clip(block.wrong), wrong)
	return blocks
}

// Few changes to a form's bytes leave a stream valid. This target makes a text and a model from the seed, tries blocks and
// corrections one after another, and keeps those that are valid.
func FuzzReadersAgreeOnStreams(f *testing.F) {
	for seed := range uint64(10) {
		f.Add(seed, uint32(1500))
	}
	f.Fuzz(func(t *testing.T, seed uint64, size uint32) {
		random := rand.New(rand.NewPCG(seed, uint64(size)))
		s := streamDraft{model: randomModel(random), text: randomText(random, int(size%(160<<10)))}
		s.history = oneOf(random, 0, random.IntN(min(len(s.text), longestHistory)+1))
		lead, blocks := 1+random.Uint64N(255), []blockDraft{{head: 32 + 1 + random.Uint64N(4)}}
		valid, validLength := s, 0
		for range 4 + 100_000/(len(s.text)+2000) {
			changed := changeBlocks(random, blocks, len(s.text)-s.history)
			s.corrections = blockCorrections(lead, changed)
			if length := s.check(t); length > 0 {
				blocks = changed
				valid, validLength = s, length
			}
		}
		if validLength > 0 {
			valid.checkSteps(t, validLength)
		}
	})
}

// This target changes the bytes of a stream's corrections, and so reaches the headers of type 5.
func FuzzReadersAgreeOnCorrections(f *testing.F) {
	f.Add(uint8(1), make([]byte, 5), slices.Concat(varint(1, 32+16+5), counted(codeHeader(257, 1, zeroAndEnd, lengthZero))))
	for seed := range uint8(8) {
		f.Add(seed, []byte("abcabcabc, abcabcabc, and so on: abcabc"), varint(1, 17, 2, 32+2+uint64(seed%3), 4, 0, 0))
	}
	f.Fuzz(func(t *testing.T, seed uint8, text, corrections []byte) {
		streamDraft{model: randomModel(rand.New(rand.NewPCG(uint64(seed), 0))), text: text, corrections: corrections}.check(t)
	})
}
