package dense

import (
	"bytes"
	"math/bits"
	"sort"

	"github.com/huffar/huffar/codec/internal/lz/seq"
	"github.com/huffar/huffar/internal/hugepages"
)

// A search for repeats enters every enterStep-th position in a hash table. Every
// probeGap bytes it looks up enterStep positions in a row. So it finds a long repeat that
// covers them at any offset, and shorter ones in proportion to what they cover.
const (
	enterStep = 32
	probeGap  = 1 << 10
)

// The keys of the two searches: for repeats that matter in any data, and for those that
// matter in what is otherwise noise, such as a list of hashes.
const (
	longKey  = 32
	shortKey = 8
)

// repeats estimates the repeats of a part, at a hundredth of the cost of drafting it.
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
	key   int
}

// find adds to the repeats of the parts that are wanted, and marks what they copy.
func (f *repeatFinder) find(text []byte, units []unit, key int, wanted func(*part) bool) {
	indexBits := max(bits.Len(uint(len(text)/enterStep)), 8) - 1
	f.table, f.shift, f.key = hugepages.Resize(f.table, 1<<indexBits), uint(64-indexBits), key
	clear(f.table)
	for i := range units {
		for k := range units[i].parts {
			p := &units[i].parts[k]
			probed := wanted(p)
			for start := p.Start; start < p.End; start += probeGap {
				end := min(start+probeGap, p.End)
				if probed {
					f.probe(text, units[:i+1], p, start, end)
				}
				for at := start; at < end; at += enterStep {
					f.table[f.hash(text, at)] = uint32(at)
				}
			}
		}
	}
}

// probe takes a sample from start to end of a part of the last of the units.
func (f *repeatFinder) probe(text []byte, units []unit, p *part, start, end int) {
	// The place moves about, so that it does not fall in with records of a round size.
	source, found := f.lookUp(text, start+int(uint32(start)*0x9E3779B1>>16)%(probeGap/2)%(end-start))
	if !found {
		return
	}
	isBefore := source < units[len(units)-1].start()
	if isBefore {
		p.repeats.beforeUnit += end - start
	} else {
		p.repeats.inUnit += end - start
	}
	if source < p.Start {
		u := &units[sort.Search(len(units), func(i int) bool { return units[i].end() > source })]
		u.partAt(source).repeats.copied = true
		u.isCopied = u.isCopied || isBefore
	}
}

// lookUp returns an earlier copy of one of the enterStep keys from first on.
func (f *repeatFinder) lookUp(text []byte, first int) (source int, found bool) {
	var sources [enterStep]uint32
	var heads [enterStep]uint64
	// Loading all before any is looked at lets the cache misses overlap.
	for i := range sources {
		sources[i] = f.table[f.hash(text, first+i)]
	}
	for i, source := range sources {
		heads[i] = seq.Load(text, int(source))
	}
	for i, source := range sources {
		at := first + i
		if heads[i] == seq.Load(text, at) && int(source) < at && bytes.Equal(text[source:][:f.key], text[at:][:f.key]) {
			return int(source), true
		}
	}
	return 0, false
}

func (f *repeatFinder) hash(text []byte, at int) uint64 {
	const first, second = 0x9E3779B185EBCA87, 0xC2B2AE3D27D4EB4F
	key := text[at : at+f.key]
	return (seq.Load(key, 0)*first + seq.Load(key, len(key)-8)>>1*second) >> (f.shift & 63)
}
