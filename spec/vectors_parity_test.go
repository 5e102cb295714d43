package spec

import (
	"hash/crc32"
	"slices"
)

const (
	shardFrame = 128 + iota
	sumsFrame
	spareFooterFrame
)

func withParity(share int) option {
	return func(d *draft) {
		d.share, d.header.optional, d.footer.optional = share, uint32(share<<8|1), uint32(share<<8|1)
	}
}

// tail is for a body so short that it has one column, one frame of sums and no other parity.
func (d *draft) tail(body, footer []byte) []frame {
	castagnoli := crc32.MakeTable(crc32.Castagnoli)
	sectors := slices.Collect(slices.Chunk(slices.Concat(body, zeros[:-len(body)&4095]), 4096))
	var sums []byte
	for _, sector := range sectors {
		sums = little.AppendUint32(sums, crc32.Checksum(sector, castagnoli))
	}
	identity := crc32.Checksum(sums[:len(body)/4096*4], castagnoli)
	parityFrame := func(kind byte, row int, payload []byte) frame {
		table := little.AppendUint64(little.AppendUint64(little.AppendUint32(nil, identity), 0), uint64(len(body)))
		return frame{kind: kind, table: append(table, 0, byte(row), 0, 0), payload: slices.Clone(payload)}
	}
	aCopy := func() []frame {
		return []frame{parityFrame(spareFooterFrame, 0, footer), parityFrame(sumsFrame, 0, sums)}
	}
	shards := make([]frame, max(3, (d.share*len(body)+409599)/409600))
	for row := range shards {
		shards[row] = parityFrame(shardFrame, row, zeros[:4096])
		for i, sector := range sectors {
			addMultiple(shards[row].payload, sector, factor(row, i))
		}
	}
	half := len(shards) / 2
	frames := slices.Concat(aCopy(), shards[:half], aCopy(), shards[half:], aCopy())
	if d.editTail != nil {
		return d.editTail(frames)
	}
	return frames
}

func factor(row, sector int) byte {
	x := 1<<63 + uint64(32*sector+row) + 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return byte(1 + (x^x>>31)%255)
}

func addMultiple(shard, sector []byte, factor byte) {
	for j, b := range sector {
		for f := factor; f != 0; f, b = f>>1, b<<1^b>>7*0x1d {
			shard[j] ^= f & 1 * b
		}
	}
}

func (v *vectors) addParity() {
	announced := func(optional uint32) option {
		return func(d *draft) { d.header.optional, d.footer.optional = optional, optional }
	}
	v.valid("parity", withParity(1), oneFile(), before(footerFrame, frame{kind: 131}))
	v.valid("parity of four shards", withParity(50), segment(file("a", string(scatter(25000, "ab")))))
	v.valid("parity when sealed", sealed, withParity(10), oneFile())
	v.valid("share above 50", announced(51<<8|1), oneFile(), before(footerFrame, frame{kind: shardFrame}))
	v.valid("share without bit 0", announced(10<<8), oneFile())

	// The tail is a spare footer and sums, a shard, those two again, two shards, and those two again.
	invalid := func(name string, edit func([]frame) []frame) {
		v.invalid("P2", name, withParity(1), oneFile(), func(d *draft) { d.editTail = edit })
	}
	v.invalid("P1", "other share", withParity(1), oneFile(), footer(version{1, 0, 2<<8 | 1}))
	v.invalid("P2", "frame among the segments", withParity(1), oneFile(), before(segmentFrame, frame{kind: sumsFrame}))
	invalid("no frames", func([]frame) []frame { return nil })
	invalid("missing shard", func(f []frame) []frame { return slices.Delete(f, 6, 7) })
	invalid("wrong order", func(f []frame) []frame { f[5], f[6] = f[6], f[5]; return f })
	invalid("wrong shard", func(f []frame) []frame { f[6].payload[4095] ^= 1; return f })
	invalid("wrong sum", func(f []frame) []frame { f[4].payload[0] ^= 1; return f })
	invalid("wrong spare footer", func(f []frame) []frame { f[7].payload[12] ^= 1; return f })
	invalid("wrong identity", func(f []frame) []frame { f[2].table[0] ^= 1; return f })
}
