package sevenzip

import (
	"math"
	"slices"

	"github.com/huffar/huffar/format"
)

type block struct {
	coders []coder
	last   int           // the coder that gives the block's output
	packed []format.Span // in the file
	size   int64
	sum    checksum
	files  []blockFile
}

type coder struct {
	method     string
	properties []byte
	inputs     []int // each a coder, or if negative the complement of a packed stream
	size       int64 // of its output
}

type blockFile struct {
	size int64
	sum  checksum
}

const (
	maxCoders   = 8
	blockMemory = 512
	fileMemory  = 64
)

func (b *block) uses(method string) bool {
	return slices.ContainsFunc(b.coders, func(c coder) bool { return c.method == method })
}

func (b *block) isEncrypted() bool { return b.uses(methodAES) }

// streams reads the packed streams, the blocks, and how files divide those.
func (p *parser) streams() []*block {
	var packed []format.Span
	if p.accept(idPackInfo) {
		packed = p.packInfo()
	}
	var blocks []*block
	if p.accept(idUnpackInfo) {
		blocks = p.unpackInfo()
	}
	for _, b := range blocks {
		p.require(len(b.packed) <= len(packed))
		packed = packed[copy(b.packed, packed):]
		b.files = []blockFile{{b.size, b.sum}}
	}
	if p.accept(idSubstreams) {
		p.substreams(blocks)
	}
	p.expect(idEnd)
	return blocks
}

func (p *parser) packInfo() []format.Span {
	offset := p.base + p.number()
	packed := make([]format.Span, p.count(fileMemory))
	p.expect(idSize)
	for i := range packed {
		packed[i] = format.Span{Offset: offset, Length: p.number()}
		offset += packed[i].Length
		p.require(offset <= p.in.Size())
	}
	p.checksums(len(packed)) // the content has its own
	p.expect(idEnd)
	return packed
}

func (p *parser) unpackInfo() (blocks []*block) {
	p.expect(idFolder)
	count := p.count(blockMemory)
	p.expect(0) // they are not in another stream
	for len(blocks) < count && p.err == nil {
		blocks = append(blocks, p.block())
	}
	if p.expect(idUnpackSize); p.err != nil {
		return nil
	}
	for _, b := range blocks {
		for i := range b.coders {
			b.coders[i].size = p.number()
		}
		b.size = b.coders[b.last].size
	}
	for i, sum := range p.checksums(count) {
		blocks[i].sum = sum
	}
	p.expect(idEnd)
	return blocks
}

// block reads coders and their bindings. Each output but one feeds exactly one
// input, so following the inputs from that one can't lead in a circle.
func (p *parser) block() *block {
	const idSizeMask, hasStreamCounts, hasProperties = 0x0f, 0x10, 0x20
	const unbound = math.MaxInt
	b := &block{coders: make([]coder, min(p.number(), maxCoders+1))}
	p.require(len(b.coders) > 0 && len(b.coders) <= maxCoders)
	var inputs []*int
	for i := range b.coders {
		c := &b.coders[i]
		flags := p.fixed(1)
		c.method = string(p.take(int64(flags & idSizeMask)))
		count := int64(1)
		if flags&hasStreamCounts != 0 {
			count = p.number()
			p.require(p.number() == 1 && count >= 1 && count <= 4)
		}
		if flags&hasProperties != 0 {
			c.properties = p.take(p.number())
		}
		c.inputs = slices.Repeat([]int{unbound}, int(min(count, 4)))
		for k := range c.inputs {
			inputs = append(inputs, &c.inputs[k])
		}
	}
	bind := func(input int64, to int) {
		if p.require(input < int64(len(inputs)) && *inputs[input] == unbound); p.err == nil {
			*inputs[input] = to
		}
	}
	var used [maxCoders + 1]bool
	for range len(b.coders) - 1 {
		input := p.number()
		output := min(p.number(), maxCoders)
		p.require(output < int64(len(b.coders)) && !used[output])
		used[output] = true
		bind(input, int(output))
	}
	if p.err != nil {
		return nil
	}
	b.last = slices.Index(used[:], false)
	b.packed = make([]format.Span, len(inputs)-len(b.coders)+1)
	if len(b.packed) == 1 {
		bind(int64(slices.IndexFunc(inputs, func(input *int) bool { return *input == unbound })), ^0)
		return b
	}
	for i := range b.packed {
		bind(p.number(), ^i)
	}
	return b
}

func (p *parser) substreams(blocks []*block) {
	if p.accept(idFileCounts) {
		var total int64
		for _, b := range blocks {
			count := p.count(fileMemory)
			total += int64(count)
			if p.require(total <= 8*int64(len(p.rest))); p.err == nil {
				b.files = make([]blockFile, count)
			}
		}
	}
	hasSizes := p.accept(idSize)
	var unsummed []*blockFile
	for _, b := range blocks {
		p.require(hasSizes || len(b.files) <= 1)
		left := b.size
		for i := range b.files {
			f := &b.files[i]
			f.size = left
			if i < len(b.files)-1 {
				f.size = p.number()
			}
			left -= f.size
			p.require(left >= 0)
			if len(b.files) == 1 && b.sum.known {
				f.sum = b.sum
			} else {
				unsummed = append(unsummed, f)
			}
		}
	}
	for i, sum := range p.checksums(len(unsummed)) {
		unsummed[i].sum = sum
	}
	p.expect(idEnd)
}
