package spec

import (
	"encoding/binary"
	"math/bits"
	"slices"
	"strings"
)

const (
	blockSize    = 131072
	longestMatch = 411 + 1<<15 - 1
)

// Each class's base follows from the widths before it.
var (
	runWidths    = []int{0, 0, 0, 0, 1, 1, 2, 3, 6, 17}
	lengthWidths = []int{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 2, 3, 3, 4, 5, 6, 8, 15}
)

func classify(v int, widths []int) (class int, extra string) {
	for ; v >= 1<<widths[class]; class++ {
		v -= 1 << widths[class]
	}
	return class, lowFirst(v, widths[class])
}

type sequence struct {
	literals       string
	length, offset int
}

type block struct {
	filter, units int
	aligned       bool
	sequences     []sequence
	tail          string              // the literals that remain
	stream        func([]byte) []byte // nil means plainStream
}

// blockParts are the parts of a coded block, which a vector may change before it joins them.
type blockParts struct {
	head, units, literalCount []byte
	literals, tokens, offsets []byte
	extra                     string
	stream                    func([]byte) []byte
}

func (p blockParts) join() []byte {
	return slices.Concat(p.head, p.units, p.literalCount, p.stream(p.literals), p.stream(p.tokens), p.stream(p.offsets), packLow(p.extra))
}

func (b block) parts() blockParts {
	p, k, head := blockParts{stream: b.stream}, 0, len(b.sequences)<<4|b.filter
	if b.stream == nil {
		p.stream = plainStream
	}
	if b.aligned {
		k, head = 3, head|4
	}
	if b.units > 0 {
		p.units, head = varint(uint64(b.units)), head|8
	}
	var extra strings.Builder
	recent := []int{1, 1, 1, 1, 1, 1, 1, 1}
	for _, s := range b.sequences {
		runClass, runBits := classify(len(s.literals), runWidths)
		lengthClass, lengthBits := classify(s.length-3, lengthWidths)
		extra.WriteString(runBits + lengthBits)
		symbol := slices.Index(recent, s.offset)
		if symbol < 0 {
			v := s.offset + 1<<k - 1
			width := bits.Len(uint(v>>k)) - 1
			symbol = 8 + width<<k + v%(1<<k)
			extra.WriteString(lowFirst(v>>k-1<<width, width))
		}
		recent = append([]int{s.offset}, recent[:7]...)
		p.literals = append(p.literals, s.literals...)
		p.tokens, p.offsets = append(p.tokens, byte(25*runClass+lengthClass)), append(p.offsets, byte(symbol))
	}
	p.literals, p.extra = append(p.literals, b.tail...), extra.String()
	p.head, p.literalCount = varint(uint64(head)), varint(uint64(len(p.literals)))
	return p
}

// expand appends what the blocks produce to window. What lies before the window counts as zeros.
func expand(window []byte, blocks ...block) []byte {
	for _, b := range blocks {
		for _, s := range b.sequences {
			window = append(window, s.literals...)
			for range s.length {
				window = append(window, 0)
				if last := len(window) - 1; s.offset <= last {
					window[last] = window[last-s.offset]
				}
			}
		}
		window = append(window, b.tail...)
	}
	return window
}

func joinBlocks(blocks ...block) (coded []byte) {
	for _, b := range blocks {
		coded = append(coded, b.parts().join()...)
	}
	return coded
}

// greedy finds one block for data, with matches inside it alone.
func greedy(data []byte) (b block) {
	seen, pending := map[[4]byte]int{}, 0
	for i := 0; i+4 <= len(data); {
		from, found := seen[[4]byte(data[i:])]
		seen[[4]byte(data[i:])] = i
		if !found {
			i++
			continue
		}
		length := 4
		for length < longestMatch && i+length < len(data) && data[from+length] == data[i+length] {
			length++
		}
		b.sequences = append(b.sequences, sequence{string(data[pending:i]), length, i - from})
		i += length
		pending = i
	}
	b.tail = string(data[pending:])
	return b
}

// shrink codes data as one lz piece, or returns it as it is if that is no longer.
func shrink(data []byte) (coded []byte) {
	for part := range slices.Chunk(data, blockSize) {
		coded = append(coded, joinBlocks(greedy(part))...)
	}
	if len(coded) >= len(data) {
		return data
	}
	return coded
}

// filtered returns a block's bytes as the window holds them. position is P.
func filtered(filter int, content []byte, position int) []byte {
	b := slices.Clone(content)
	for j := 1; filter == 1 && j+5 <= len(b); j++ {
		if b[j] == 0xE8 || b[j]&0xC7 == 5 && slices.Contains([]byte{0x89, 0x8B, 0x8D}, b[j-1]) {
			if b[j+4] == 0 || b[j+4] == 0xFF {
				address := int32(binary.LittleEndian.Uint32(b[j+1:])) + int32(position+j+5)
				binary.LittleEndian.PutUint32(b[j+1:], uint32(address<<7>>7))
			}
			j += 4
		}
	}
	for j := 0; filter == 2 && j+4 <= len(b); j += 4 {
		w, at := binary.LittleEndian.Uint32(b[j:]), uint32(position+j)
		if w&0xFC000000 == 0x94000000 {
			w = w&^0x3FFFFFF | (w+at>>2)&0x3FFFFFF
		} else if w&0x9F000000 == 0x90000000 {
			page := (w>>3&0x1FFFFC | w>>29&3) + at>>12
			w = w&^0x60FFFFE0 | page&0x1FFFFC<<3 | page&3<<29
		}
		binary.LittleEndian.PutUint32(b[j:], w)
	}
	return b
}
