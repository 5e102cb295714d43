package index

import (
	"slices"
	"strings"

	"github.com/huffar/huffar/format"
)

// compactPage holds a page's records in about a fifth of their parsed size, as short tables whose
// columns are not compressed. Finding one record then parses one such block, and not the page.
type compactPage struct {
	blocks []format.Page // their spans are in data
	data   []byte

	offset   int64 // of the page in the archive
	features format.Features
}

const blockRecords = 16

type storedColumns struct{}

func (storedColumns) Pack(dst, src []byte) ([]byte, error) { return append(dst, src...), nil }

func (storedColumns) Unpack(dst, src []byte) error {
	copy(dst, src)
	return nil
}

func newCompactPage(records []*format.Record, offset int64, features format.Features) (_ *compactPage, memory int) {
	p := &compactPage{offset: offset, features: features, blocks: make([]format.Page, 0, len(records)/blockRecords+1)}
	data := make([]byte, 0, 48*len(records))
	for block := range slices.Chunk(records, blockRecords) {
		start := len(data)
		data, _ = format.AppendTable(data, format.PageFrame, block, storedColumns{}) // only a coder can fail
		span := format.Span{Offset: int64(start), Length: int64(len(data) - start)}
		p.blocks = append(p.blocks, format.Page{Span: span, Name: strings.Clone(block[0].Name), Start: block[0].Start})
		memory += 48 + len(block[0].Name)
	}
	p.data = slices.Clone(data)
	return p, memory + cap(p.data)
}

// parsedBlock is the records of one block.
type parsedBlock struct {
	page    *compactPage
	number  int
	records []*format.Record
}

// block returns the records of block i of a page. It remembers the latest, since one name is often looked up several times in a row.
func (x *Stored) block(p *compactPage, i int) ([]*format.Record, error) {
	if latest := x.latestBlock.Load(); latest != nil && latest.page == p && latest.number == i {
		return latest.records, nil
	}
	table := p.data[p.blocks[i].Offset:][:p.blocks[i].Length]
	records, err := p.features.ParseTable(format.Head{Kind: format.PageFrame, Offset: p.offset}, table, storedColumns{})
	if err != nil {
		return nil, err
	}
	block := &parsedBlock{p, i, Pointers(records)}
	x.latestBlock.Store(block)
	return block.records, nil
}
