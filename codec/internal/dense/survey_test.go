package dense

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/huffar/huffar/codec/internal/lz/ladder"
	"github.com/huffar/huffar/codec/internal/tasks"
)

func randomBytes(r *rand.Rand, n int) []byte {
	b := make([]byte, n)
	for i := range b {
		b[i] = byte(r.Uint32())
	}
	return b
}

// words returns text in which each word has a few likely successors.
func words(r *rand.Rand, n int) (text []byte) {
	var vocabulary [400][]byte
	for i := range vocabulary {
		for range 2 + r.IntN(7) {
			vocabulary[i] = append(vocabulary[i], byte('a'+r.IntN(26)))
		}
	}
	for word := 0; len(text) < n; word = (7*word + r.IntN(12)) % len(vocabulary) {
		text = append(append(text, vocabulary[word]...), ' ')
	}
	return text[:n]
}

// hashes returns values of 20 random bytes, each of which occurs about three times.
func hashes(r *rand.Rand, n int) (list []byte) {
	pool := randomBytes(r, n/3)
	for len(list) < n {
		list = append(list, pool[20*r.IntN(len(pool)/20):][:20]...)
	}
	return list
}

func tone(r *rand.Rand, n int) (samples []byte) {
	for i := range n / 2 {
		samples = binary.LittleEndian.AppendUint16(samples, uint16(int(9000*math.Sin(float64(i)/37))+r.IntN(8)))
	}
	return samples
}

func TestTheSurveySettlesOnlyClearCases(t *testing.T) {
	const size = 100 << 10
	r := rand.New(rand.NewPCG(5, 6))
	noise, text := randomBytes(r, size), words(r, size)
	cases := []struct {
		name                 string
		content              []byte
		settled, needsLadder bool
	}{
		{"noise", randomBytes(r, size), true, false},
		{"noise that is copied later", noise, true, true},
		{"sound", tone(r, size), true, false},
		{"prose that is copied later", text, true, true},
		{"a shifted copy of noise", noise[5:], false, true},
		{"a shifted copy of prose", text[5:], false, true},
		{"noise that repeats itself", slices.Repeat(randomBytes(r, size/2+1), 2), false, true},
		{"hashes that recur", hashes(r, size), false, true},
		{"the last prose", words(r, size), true, false},
	}
	var e Encoder
	var sizes []int
	for _, c := range cases {
		e.text, sizes = append(e.text, c.content...), append(sizes, len(c.content))
	}
	e.text = append(e.text, make([]byte, ladder.Lookahead)...)
	units := cutUnits(sizes)
	if err := e.survey(units); err != nil {
		t.Fatal(err)
	}
	for i, c := range cases {
		p := &units[i].parts[0]
		if p.settled != c.settled || units[i].needsLadder(p) != c.needsLadder {
			t.Errorf("%s: settled is %v and needsLadder %v", c.name, p.settled, units[i].needsLadder(p))
		}
	}
}

func TestCopiesOfSettledPartsCostNextToNothing(t *testing.T) {
	const size = 100 << 10
	r := rand.New(rand.NewPCG(7, 8))
	for name, original := range map[string][]byte{"noise": randomBytes(r, size), "prose": words(r, size), "sound": tone(r, size)} {
		sizes := []int{size, size, size - 3}
		window := slices.Concat(original, randomBytes(r, size), original[3:])
		if _, err := new(Encoder).Append(tasks.Runner{}, nil, window, sizes); err != nil || sizes[2] > 200 {
			t.Errorf("a copy of %s takes %d bytes (error: %v)", name, sizes[2], err)
		}
	}
}
