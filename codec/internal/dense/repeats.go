package dense

import (
	"bytes"
	"math/bits"
	"sort"

	"github.com/huffar/huffar/codec/internal/lz/seq"
	"github.com/huffar/huffar/internal/hugepages"
)

// The search for repeats enters every repeatKey-th position in a hash table. Every
// probeGap bytes it looks up repeatKey positions in a row, so it finds a repeat that
// covers twice repeatKey bytes from there, at any offset.
const (
	repeatKey = 32
	probeGap  = 1 << 10
)

// repeats estimates the long repeats of a part, at a hundredth of the cost of drafting it.
type repeats struct {
	inUnit     int  // bytes that repeat earlier ones of the same unit
	beforeUnit int  // bytes that repeat an earlier unit
	copied     bool // a later part repeats some of this one
}

func (r repeats) total() int { return r.inUnit + r.beforeUnit }

// repeatFinder holds the hash table: by a key's hash, its last position.
type repeatFinder struct {
	table []uint32
	shift uint
}

// find sets the repeats of every part, and isCopied of every unit.
func (f *repeatFinder) find(text []byte, units []unit) {
	indexBits := max(bits.Len(uint(len(text)/repeatKey)), 8) - 1
	f.table, f.shift = hugepages.Resize(f.table, 1<<indexBits), uint(64-indexBits)
	clear(f.table)
	for i := range units {
		for k := range units[i].parts {
			f.findInPart(text, units[:i+1], &units[i].parts[k])
		}
	}
}

// findInPart takes a part of the last of the units.
func (f *repeatFinder) findInPart(text []byte, units []unit, p *part) {
	unitStart := units[len(units)-1].start()
	for at := p.Start; at < p.End; at += probeGap {
		size := min(probeGap, p.End-at)
		// The probe moves about, so that it does not fall in with records of a round size.
		probe := at + int(uint32(at)*0x9E3779B1>>16)%(probeGap/2)%size
		if source, found := f.lookUp(text, probe); found {
			if source >= unitStart {
				p.repeats.inUnit += size
			} else {
				p.repeats.beforeUnit += size
			}
			if source < p.Start {
				u := &units[sort.Search(len(units), func(i int) bool { return units[i].end() > source })]
				u.partAt(source).repeats.copied = true
				u.isCopied = u.isCopied || source < unitStart
			}
		}
		for i := at; i < at+size; i += repeatKey {
			f.table[f.hash(text, i)] = uint32(i)
		}
	}
}

// lookUp returns an earlier copy of one of the repeatKey keys from first on.
func (f *repeatFinder) lookUp(text []byte, first int) (source int, found bool) {
	var sources [repeatKey]uint32
	var heads [repeatKey]uint64
	// Loading all before any is looked at lets the cache misses overlap.
	for i := range sources {
		sources[i] = f.table[f.hash(text, first+i)]
	}
	for i, source := range sources {
		heads[i] = seq.Load(text, int(source))
	}
	for i, source := range sources {
		at := first + i
		if heads[i] == seq.Load(text, at) && int(source) < at && bytes.Equal(text[source:][:repeatKey], text[at:][:repeatKey]) {
			return int(source), true
		}
	}
	return 0, false
}

func (f *repeatFinder) hash(text []byte, at int) uint64 {
	const first, second = 0x9E3779B185EBCA87, 0xC2B2AE3D27D4EB4F
	key := text[at : at+repeatKey]
	return (seq.Load(key, 0)*first + (seq.Load(key, repeatKey/2)^seq.Load(key, repeatKey-8)>>3)*second) >> (f.shift & 63)
}
