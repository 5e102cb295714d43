package deflate

import (
	"fmt"
	"slices"
)

// level is a row of an encoder's table of levels.
type level struct {
	number                  int
	strategy                strategy
	good, long, nice, chain int
}

// The levels of each encoder, the most common first.
var (
	zlibLevels = []level{
		{6, lazy, 8, 16, 128, 128},
		{9, lazy, 32, 258, 258, 4096},
		{1, greedy, 4, 4, 8, 4},
		{5, lazy, 8, 16, 32, 32},
		{7, lazy, 8, 32, 128, 256},
		{8, lazy, 32, 128, 258, 1024},
		{4, lazy, 4, 4, 16, 16},
		{3, greedy, 4, 6, 32, 32},
		{2, greedy, 4, 5, 16, 8},
	}
	goLevels = []level{ // to Go 1.26, which never shortens a search
		{6, lazy, 258, 16, 128, 128},
		{5, lazy, 258, 16, 32, 32},
		{9, lazy, 258, 258, 258, 4096},
		{7, lazy, 258, 32, 128, 256},
		{8, lazy, 258, 128, 258, 1024},
		{4, lazy, 258, 4, 16, 16},
		{3, greedy, 258, 6, 32, 32},
		{2, greedy, 258, 5, 16, 8},
	}
	ngLevels = []level{
		{6, overlapped, 258, 258, 128, 128},
		{5, overlapped, 258, 258, 32, 32},
		{7, lazy, 8, 32, 128, 256},
		{8, lazy, 32, 128, 258, 1024},
		{4, greedy, 258, 258, 32, 24},
		{3, greedy, 258, 96, 16, 6},
		{1, greedy, 258, 3, 258, 1},
	}
	newGoLevels = []level{ // from Go 1.27
		{7, lazy, 258, 12, 16, 24},
		{8, lazy, 258, 30, 40, 64},
		{9, lazy, 258, 258, 258, 1024},
	}
)

// family is an encoder: what its levels have in common, and the levels.
type family struct {
	name   string
	common Model
	levels []level
}

// zlibReach is how far zlib's matches go in a window, at whose end it keeps room to look ahead.
func zlibReach(windowBits int) int { return 1<<max(windowBits, 9) - 262 }

func families(windowBits int) []family {
	reach := zlibReach(windowBits)
	return []family{
		{"zlib", Model{hash: zlibHash, hashBits: 15, first: 1, reach: reach, shortest: 3, tooFar: 4096}, zlibLevels},
		{"zlib", Model{hash: zlibHash, hashBits: 15, first: 1, reach: reach, shortest: 6, tooFar: Window}, zlibLevels},
		{"Go 1.26", Model{hash: goHash, hashBits: 17, reach: Window, shortest: 4, tooFar: 4096}, goLevels},
		{"Chromium", Model{hash: chromiumHash, hashBits: 15, first: 1, reach: reach, shortest: 3, tooFar: 4096}, zlibLevels},
		{"zlib", Model{hash: zlibHash, hashBits: 16, first: 1, reach: reach, shortest: 3, tooFar: 4096}, zlibLevels},
		{"zlib", Model{hash: zlibHash, hashBits: 16, first: 1, reach: reach, shortest: 6, tooFar: Window}, zlibLevels},
		{"zlib-ng", Model{hash: goldenHash, hashBits: 16, first: 1, reach: reach, shortest: 4, tooFar: Window}, ngLevels},
		{"zlib-ng", Model{hash: goldenHash, hashBits: 16, first: 1, reach: reach, shortest: 4, tooFar: Window, tail: 1}, []level{{2, greedy, 258, 4, 8, 4}}},
		{"Go 1.26", Model{hash: snappyHash, hashBits: 14, reach: Window, shortest: 4, tooFar: Window, tail: 1}, []level{{1, greedy, 258, 3, 258, 1}}},
		{"zlib-ng", Model{hash: zlibHash, hashBits: 15, first: 1, reach: reach, shortest: 3, tooFar: Window}, []level{{9, lazy, 32, 258, 258, 4096}}},
		{"Go 1.27", Model{hash: goldenHash, hashBits: 17, reach: Window, shortest: 4, tooFar: Window}, newGoLevels},
		{"run lengths", Model{hash: zlibHash, hashBits: 15, reach: 1, shortest: 3, tooFar: Window}, []level{{1, greedy, 258, 258, 258, 1}}},
		{"any", Model{hash: zlibHash, hashBits: 16, reach: Window, shortest: 3, tooFar: 8192}, []level{{9, lazy, 258, 258, 258, 512}, {1, greedy, 258, 258, 258, 16}}},
	}
}

func (f *family) at(l level) Model {
	m := f.common
	m.strategy = l.strategy
	m.good, m.long = l.good, l.long
	m.nice, m.chain = l.nice, l.chain
	if l.strategy == greedy && m.shortest == minMatch {
		m.tooFar = Window
	}
	return m
}

// presets returns the models that could have chosen the tokens, the likeliest first.
func presets(tokens []token, windowBits int) []Model {
	shortest, farthest := longMax, 0
	for _, t := range tokens {
		if t.distance() > 0 {
			shortest = min(shortest, t.length())
			farthest = max(farthest, t.distance())
		}
	}
	models := make([]Model, 0, 80)
	for _, f := range families(windowBits) {
		if f.common.shortest > shortest || f.common.reach < farthest {
			continue
		}
		for _, l := range f.levels {
			models = append(models, f.at(l))
		}
	}
	if shortest >= 4 {
		models = append(models, Model{strategy: sparse}, Model{strategy: full})
	}
	return models
}

// withOtherMemory returns a model of zlib with the shorter hashes of its lower memory levels.
func (m Model) withOtherMemory() (models []Model) {
	for bits := m.hashBits - 1; m.hash == zlibHash && bits >= 8; bits-- {
		m.hashBits = bits
		models = append(models, m)
	}
	return models
}

// String names the encoder that the model was made for.
func (m Model) String() string {
	if m.strategy >= sparse {
		return fmt.Sprintf("Go 1.27 level %d", 5+m.strategy-sparse)
	}
	for windowBits := 15; windowBits >= 9; windowBits-- {
		for _, f := range families(windowBits) {
			for _, l := range f.levels {
				preset := f.at(l)
				if preset == m || slices.Contains(preset.withOtherMemory(), m) {
					return fmt.Sprintf("%s level %d", f.name, l.number)
				}
			}
		}
	}
	return "hash chains"
}
