package parity

import (
	"context"
	"hash/crc32"
	"math/bits"
)

// sector is what is known about one sector of the body.
type sector struct {
	shift int64 // its position in the input, less its offset
	sum   uint32
	state state
}

type state uint8

const (
	unchecked state = iota // every copy of its sum is lost, so it is taken as it stands
	lost
	found
	solved
)

// locator finds the body's sectors in the input by their sums.
type locator struct {
	ctx     context.Context
	in      readAhead
	end     int64 // of the body
	sectors []sector
}

// locate returns the sectors of the set's archive. One that is not found has the
// shift of its neighbours, as part of it may still be good.
func locate(ctx context.Context, m *input, s *set) ([]sector, error) {
	l := &locator{ctx: ctx, in: readAhead{input: m}, end: s.end, sectors: make([]sector, sectorsIn(s.end))}
	for _, part := range s.sums {
		first, limit := part.sectors()
		for i := first; i < limit; i++ {
			l.sectors[i] = sector{sum: le.Uint32(part.sums[(i-first)*sumSize:]), state: lost}
		}
	}
	for i := range l.sectors {
		l.try(i, 0)
	}
	l.findMoved()
	l.tryNeighbours()
	return l.sectors, context.Cause(ctx)
}

// try reports whether sector i lies at this shift. If so, it is no longer lost.
func (l *locator) try(i int, shift int64) bool {
	s, offset := &l.sectors[i], int64(i)*sectorSize
	if s.state == unchecked || offset+shift < 0 || l.ctx.Err() != nil {
		return false
	}
	length := int(min(sectorSize, l.end-offset))
	if extendSum(sum(l.in.get(offset+shift, length)), zeros[length:]) != s.sum {
		return false
	}
	if s.state == lost {
		s.state = found
		s.shift = shift
	}
	return true
}

var zeros [sectorSize]byte

// findMoved goes through the parts of the input where no sector lies in place,
// looking at every byte for two lost sectors in a row. One sum alone would match
// by chance too often.
func (l *locator) findMoved() {
	wanted := newPairs(l.sectors)
	if len(wanted.sectors) == 0 {
		return
	}
	roller := newRoller()
	for position := int64(0); position < l.in.input.size && l.ctx.Err() == nil; {
		next := position - position%sectorSize + sectorSize
		if i := position / sectorSize; i < int64(len(l.sectors)) && l.sectors[i].state == found && l.sectors[i].shift == 0 {
			position = next
			continue
		}
		i, skip := roller.find(l.in.get(position, int(next-position)+2*sectorSize), wanted)
		if i < 0 {
			position = next
			continue
		}
		shift, first := position+int64(skip)-int64(i)*sectorSize, i
		for i < len(l.sectors) && l.try(i, shift) {
			i++
		}
		position += int64(skip) + max(1, int64(i-first)*sectorSize)
	}
}

// tryNeighbours looks for each lost sector at the shifts of the nearest that were found.
func (l *locator) tryNeighbours() {
	var before int64
	for i := 0; i < len(l.sectors); {
		if l.sectors[i].state == found {
			before = l.sectors[i].shift
			i++
			continue
		}
		end, after := i, before
		for end < len(l.sectors) && l.sectors[end].state != found {
			end++
		}
		if end < len(l.sectors) {
			after = l.sectors[end].shift
		}
		for ; i < end; i++ {
			if before != 0 && l.try(i, before) || after != 0 && l.try(i, after) {
				continue
			}
			if after != 0 {
				l.sectors[i].shift = before
			}
		}
	}
}

// pairs finds lost sectors by their sum and the next one's.
type pairs struct {
	all     []sector
	sectors map[uint64][]int
	filter  []uint64 // a bitmap of the keys' hashes, which spares nearly all look-ups
	shift   int      // turns a hash into the number of its bit
}

func pairKey(first, second uint32) uint64 { return uint64(first)<<32 | uint64(second) }

func newPairs(all []sector) *pairs {
	p := &pairs{all: all, sectors: map[uint64][]int{}}
	for i := range len(all) - 1 {
		if all[i].state == lost && all[i+1].state != unchecked {
			key := pairKey(all[i].sum, all[i+1].sum)
			p.sectors[key] = append(p.sectors[key], i)
		}
	}
	wordBits := bits.Len(uint(len(p.sectors)))
	p.filter = make([]uint64, 1<<wordBits)
	p.shift = 64 - wordBits - 6
	for key := range p.sectors {
		bit := p.bitOf(key)
		p.filter[bit/64] |= 1 << (bit % 64)
	}
	return p
}

func (p *pairs) bitOf(key uint64) uint64 { return key * 0x9e3779b97f4a7c15 >> p.shift }

// take returns the first sector with this key that is still lost, or -1.
func (p *pairs) take(key uint64) int {
	for waiting := p.sectors[key]; len(waiting) > 0; waiting = waiting[1:] {
		p.sectors[key] = waiting[1:]
		if p.all[waiting[0]].state == lost {
			return waiting[0]
		}
	}
	return -1
}

// roller moves a sector's sum along by a byte. A CRC is linear, so the byte that
// leaves is taken out by adding what it has turned into.
type roller struct {
	entering *crc32.Table
	leaving  [256]uint32
}

func newRoller() *roller {
	r := &roller{entering: crc32.MakeTable(crc32.Castagnoli)}
	for b := range r.leaving {
		r.leaving[b] = extendSum(sum([]byte{byte(b)}), zeros[:]) ^ sum(zeros[:])
	}
	return r
}

// find returns a wanted sector that starts in b before its last two sectors' worth,
// and where it starts. The sector is -1 if there is none.
func (r *roller) find(b []byte, wanted *pairs) (sector, skip int) {
	first, second := ^sum(sectorAt(b, 0)), ^sum(sectorAt(b, 1)) // the registers
	for skip := range len(b) - 2*sectorSize {
		key := pairKey(^first, ^second)
		if bit := wanted.bitOf(key); wanted.filter[bit/64]>>(bit%64)&1 != 0 {
			if sector := wanted.take(key); sector >= 0 {
				return sector, skip
			}
		}
		out, middle, in := b[skip], b[skip+sectorSize], b[skip+2*sectorSize]
		first = r.entering[byte(first)^middle] ^ first>>8 ^ r.leaving[out]
		second = r.entering[byte(second)^in] ^ second>>8 ^ r.leaving[middle]
	}
	return -1, 0
}
