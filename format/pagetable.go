package format

import "encoding/binary"

// Page is a row of the page table: where an index page lies, and the Name and
// Start of its first record.
type Page struct {
	Span
	Name  string
	Start int64
}

// AppendPage appends a row to a page table.
func AppendPage(table []byte, p Page) []byte {
	table = binary.AppendUvarint(table, uint64(p.Offset))
	table = binary.AppendUvarint(table, uint64(p.Length))
	return binary.AppendUvarint(appendCounted(table, p.Name), uint64(p.Start))
}

// ParsePageTable reads the table of a page table frame.
func ParsePageTable(h Head, table []byte) ([]Page, error) {
	var pages []Page
	var prev Page
	for c := (cursor{rest: table}); len(c.rest) > 0; {
		p := Page{Span{int64(c.varint()), int64(c.varint())}, string(c.counted()), int64(c.varint())}
		if c.bad || !p.Within(h.Offset) || p.Offset < prev.Offset+prev.Length ||
			CompareRecords(&Record{Name: prev.Name, Start: prev.Start}, &Record{Name: p.Name, Start: p.Start}) >= 0 {
			return nil, damaged(48, "the page table is malformed or out of order")
		}
		pages, prev = append(pages, p), p
	}
	return pages, nil
}
