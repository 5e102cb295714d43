package reference

import (
	"cmp"
	"math"
	"slices"
	"strings"
)

// compareNames is the index's order. No name has a 0 byte, so that can stand for a separator below all others.
func compareNames(a, b string) int {
	return cmp.Compare(strings.ReplaceAll(a, "/", "\x00"), strings.ReplaceAll(b, "/", "\x00"))
}

func compareRecords(a, b record) int {
	return cmp.Or(compareNames(a.name, b.name), cmp.Compare(a.start, b.start))
}

func checkIndex(pages []frame, rows cursor, inSegments []record) error {
	var inPages []record
	for _, page := range pages {
		records, err := readTable(page)
		if err != nil {
			return err
		}
		inPages = append(inPages, records...)
		offset, length, name, start := rows.varint(), rows.varint(), string(rows.counted()), rows.varint()
		if rows.failed || offset != page.offset || length != page.length || name != records[0].name || start != records[0].start {
			return broken("C48", "no true row for the page at %d", page.offset)
		}
	}
	if !rows.usedUp() {
		return broken("C48", "bytes follow the last page's row")
	}
	for i := 1; i < len(inPages); i++ {
		if compareRecords(inPages[i-1], inPages[i]) >= 0 {
			return broken("C46", "%q is out of order", inPages[i].name)
		}
	}
	if !slices.Equal(inPages, slices.SortedFunc(slices.Values(inSegments), compareRecords)) {
		return broken("C47", "the index differs from the segments")
	}
	return nil
}

func checkTotals(frames map[byte][]frame, entries []Entry) error {
	footer, pageTable := frames[footerFrame][0], frames[pageTableFrame][0]
	var total uint64
	for _, e := range entries {
		total = min(total+e.Size, math.MaxInt64)
	}
	in := cursor{rest: footer.table}
	stated := []uint64{in.unsigned(8), in.unsigned(4), in.unsigned(8), in.unsigned(8)}
	rule, actual := "C49", []uint64{pageTable.offset, pageTable.length}
	if footer.archive.sealed() {
		keys, totals := frames[keysFrame][1], cursor{rest: pageTable.table}
		rule, actual = "S9", append(actual, keys.offset, keys.length)
		stated = append(stated, totals.unsigned(8), totals.unsigned(8))
	}
	actual = append(actual, uint64(len(entries)), total)
	if !slices.Equal(stated, actual) {
		return broken(rule, "the archive says %v for %v", stated, actual)
	}
	return nil
}
