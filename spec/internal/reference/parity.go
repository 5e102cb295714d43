package reference

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"slices"
	"sync"
)

const (
	shardFrame = 128 + iota
	sumsFrame
	spareFooterFrame
)

const sectorLength = 4096

var (
	little     = binary.LittleEndian
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

// share is 0 for an archive without parity.
func (v version) share() uint64 {
	if share := v.optional >> 8 % 256; v.optional&1 == 1 && share <= 50 {
		return share
	}
	return 0
}

func (f frame) isParity() bool {
	return f.archive.share() > 0 && f.kind >= shardFrame && f.kind <= spareFooterFrame
}

// checkParity writes the archive anew from its other frames, and compares.
func checkParity(archive []byte, frames []frame, header, footer version) error {
	if header.share() == 0 {
		return nil
	}
	if footer.optional != header.optional {
		return broken("P1", "optional features %#x in the header and %#x in the footer", header.optional, footer.optional)
	}
	p := parityWriter{share: header.share(), out: append(make([]byte, 0, len(archive)), archive[:headerLength]...)}
	for _, f := range frames {
		if f.isParity() {
			continue
		}
		if f.kind == footerFrame {
			p.writeTail(f.table)
		}
		p.out = append(p.out, archive[f.offset:][:f.length]...)
		if f.kind == segmentFrame || f.kind == sealedSegmentFrame {
			p.writeRows()
		}
	}
	if !bytes.Equal(p.out, archive) {
		return broken("P2", "the parity frames are not those of the other frames")
	}
	return nil
}

type parityWriter struct {
	out        []byte
	share      uint64
	inParity   int // bytes of out
	identity   uint32
	rowStarts  [24]int // those from 12 up stay 0
	copyStarts [3]int
	k          int
}

func (p *parityWriter) budget() int {
	return int((p.share*uint64(len(p.out)-p.inParity) + 409599) / 409600)
}

func (p *parityWriter) writeRows() {
	for ; p.budget() >= 1024*(p.k+13); p.k++ {
		end, row := len(p.out)/sectorLength*sectorLength, p.k%12
		if p.k%4 == 0 {
			p.writeSums(p.copyStarts[p.k/4%3], end, 10)
			p.copyStarts[p.k/4%3] = end
		}
		for column, shard := range p.shards(p.rowStarts[row], end, 10, row) {
			p.writeFrame(shardFrame, p.rowStarts[row], end, 10, row, column, shard)
		}
		p.rowStarts[row] = end
	}
}

func (p *parityWriter) writeTail(footer []byte) {
	end, m := len(p.out), min(max(p.budget()-1024*p.k, 3), 12288)
	w, mostRows := 0, 12
	if end <= 48<<20 {
		mostRows = 24
	}
	for m > mostRows<<w {
		w++
	}
	writeCopy := func(t int) {
		p.writeFrame(spareFooterFrame, 0, end, w, 0, 0, footer)
		p.writeSums(p.copyStarts[t], end, w)
	}
	writeCopy(0)
	var shards [][]byte
	for j := range m {
		if j == m/2 {
			writeCopy(1)
		}
		row, column := j>>w, j%(1<<w)
		if column == 0 {
			shards = p.shards(p.rowStarts[row], end, w, row)
		}
		p.writeFrame(shardFrame, p.rowStarts[row], end, w, row, column, shards[column])
	}
	writeCopy(2)
}

func (p *parityWriter) writeSums(start, end, w int) {
	for ; start < end; start += 1024 * sectorLength {
		partEnd := min(start+1024*sectorLength, end)
		p.writeFrame(sumsFrame, start, partEnd, w, 0, 0, sums(p.out[start:partEnd]))
	}
}

func (p *parityWriter) writeFrame(kind byte, start, end, w, row, column int, payload []byte) {
	if p.inParity == 0 {
		p.identity = crc32.Checksum(sums(p.out[:len(p.out)/sectorLength*sectorLength]), castagnoli)
	}
	table := little.AppendUint64(little.AppendUint64(little.AppendUint32(nil, p.identity), uint64(start)), uint64(end))
	table = little.AppendUint16(append(table, byte(w), byte(row)), uint16(column))
	head := little.AppendUint64(append([]byte(marker), kind), uint64(len(p.out)))
	for _, v := range []uint32{uint32(len(table)), uint32(len(payload)), crc32.ChecksumIEEE(table), crc32.ChecksumIEEE(payload)} {
		head = little.AppendUint32(head, v)
	}
	whole := slices.Concat(little.AppendUint32(head, crc32.ChecksumIEEE(head)), table, payload)
	p.out, p.inParity = append(p.out, whole...), p.inParity+len(whole)
}

func sums(window []byte) (all []byte) {
	for part := range slices.Chunk(window, sectorLength) {
		var sector [sectorLength]byte
		copy(sector[:], part)
		all = little.AppendUint32(all, crc32.Checksum(sector[:], castagnoli))
	}
	return all
}

// shards returns the shard of each column of a row.
func (p *parityWriter) shards(start, end, w, row int) [][]byte {
	shards := slices.Collect(slices.Chunk(make([]byte, sectorLength<<w), sectorLength))
	i := uint64(start / sectorLength)
	for sector := range slices.Chunk(p.out[start:end], sectorLength) {
		var column uint64
		for b := range uint64(w) {
			column |= (i>>b ^ mix(16*(i>>(b+1))+b)) & 1 << b
		}
		shard, timesFactor := shards[column], &products()[1+mix(1<<63+32*i+uint64(row))%255]
		for j, value := range sector {
			shard[j] ^= timesFactor[value]
		}
		i++
	}
	return shards
}

func mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// products is the multiplication table of GF(2^8).
var products = sync.OnceValue(func() *[256][256]byte {
	var table [256][256]byte
	for a := 1; a < 256; a++ {
		for b := range 256 {
			half := int(table[a/2][b])
			table[a][b] = byte(half<<1 ^ half>>7*0x11d ^ a%2*b)
		}
	}
	return &table
})
