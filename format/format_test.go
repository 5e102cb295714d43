package format

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
	"testing"
)

// rawColumns stores columns as they are, so that a fuzzer reaches the records.
type rawColumns struct{}

func (rawColumns) Pack(dst, src []byte) ([]byte, error) { return append(dst, src...), nil }
func (rawColumns) Unpack(dst, src []byte) error {
	if copy(dst, src) < len(dst) {
		return errors.New("packed")
	}
	return nil
}

const segmentOffset, pageOffset = 1000, 1 << 30

func sampleRecords() []*Record {
	fields := EncodeFields(&Owner{1, 2, "u", "g"}, []Xattr{{"b", ""}, {"a", "\x00"}})
	records := []*Record{
		{Name: "d", Kind: Dir, Mode: 0o7777, Seconds: -5, Nanos: 999_999_999, Extra: &Extra{Fields: fields}},
		{Name: "d/big", Data: Hole, Size: 1 << 40, More: true, Extra: &Extra{Fields: fields}},
		{Name: "d/big", Kind: Continuation, Start: 1 << 40, Data: Own, Size: 9, Packed: 7, Method: 2, CRC: 1},
		{Name: "d/copy", Data: Copy, Size: 9, Method: 2, CRC: 1, Source: Place{segmentOffset, 0, 2}},
		{Name: "d/hard", Kind: Hardlink, Data: Copy, Size: 1, Source: Place{22, 100, 7}, Extra: &Extra{Target: "a"}},
		{Name: "d.link", Kind: Symlink, Seconds: 1 << 62, Extra: &Extra{Target: "/.."}},
	}
	for i, r := range records {
		r.Home = Place{segmentOffset, 0, uint32(i)}
	}
	return records
}

func headOf(kind FrameKind, table []byte) Head {
	if kind == PageFrame {
		return Head{Kind: kind, Offset: pageOffset, TableLength: len(table)}
	}
	return Head{Kind: kind, Offset: segmentOffset, TableLength: len(table), PayloadLength: 7}
}

func sampleTable(kind FrameKind, change func([]*Record)) ([]*Record, []byte) {
	records := sampleRecords()
	change(records)
	table, _ := AppendTable(nil, SegmentFrame, records, rawColumns{})
	for _, r := range records {
		if r.Home.Length = uint32(headOf(SegmentFrame, table).Span().Length); r.Source.Offset == segmentOffset {
			r.Source.Length = r.Home.Length
		}
	}
	table, _ = AppendTable(nil, kind, records, rawColumns{})
	return records, table
}

func TestRecordsComeBackFromBothKindsOfTable(t *testing.T) {
	for _, kind := range []FrameKind{SegmentFrame, PageFrame} {
		want, table := sampleTable(kind, func([]*Record) {})
		got, err := ParseTable(headOf(kind, table), table, rawColumns{})
		if err != nil || !slices.EqualFunc(got, want, func(a Record, b *Record) bool { return a.Equal(b) }) {
			t.Errorf("kind %d: got %+v, %v", kind, got, err)
		}
	}
}

func TestBadRecordsAreRefusedByTheirRule(t *testing.T) {
	for rule, change := range map[int]func([]*Record){
		23: func(r []*Record) { r[5].Name = strings.Repeat("n", MaxName+1) },
		24: func(r []*Record) { r[5].Name = strings.Repeat("n/", maxDepth) + "n" },
		25: func(r []*Record) { r[0].Name, r[1].Name = "d/..x", "d/.." },
		26: func(r []*Record) { r[5].Extra.Target = "" },
		27: func(r []*Record) { r[2].Method = 5 },
		28: func(r []*Record) { r[0].More = true },
		30: func(r []*Record) { r[1].Extra.Fields = "\x08\x00\x06\x00" },
		31: func(r []*Record) { r[1].Extra.Fields = "\x07\x00" },
		32: func(r []*Record) { r[1].Extra.Fields = "\x02\x01\x00" },
		33: func(r []*Record) { r[1].Extra.Fields = "\x04\x00" },
		34: func(r []*Record) { r[0].Nanos++ },
		35: func(r []*Record) { r[2].Size = MaxSegment + 1 },
		36: func(r []*Record) { r[1].Size = minInnerPiece - 1 },
		38: func(r []*Record) { r[2].Packed++ },
		39: func(r []*Record) { r[4].Source.Length = segmentOffset },
	} {
		_, table := sampleTable(SegmentFrame, change)
		if _, err := ParseTable(headOf(SegmentFrame, table), table, rawColumns{}); !strings.Contains(fmt.Sprint(err), fmt.Sprintf("(rule C%d)", rule)) {
			t.Errorf("breaking rule %d gives %v", rule, err)
		}
	}
}

func TestATableThatPacksTooWellIsPadded(t *testing.T) {
	var records []*Record
	for i := range 500 {
		records = append(records, &Record{Name: fmt.Sprintf("%s%03d", strings.Repeat("n", 4000), i)})
	}
	table, _ := AppendTable(nil, SegmentFrame, records, rawColumns{})
	for cut, want := range []error{nil, ErrLimit} {
		head := Head{Kind: SegmentFrame, TableLength: len(table) - cut}
		if _, err := ParseTable(head, table[:head.TableLength], rawColumns{}); !errors.Is(err, want) {
			t.Errorf("%d bytes short: got %v, want %v", cut, err, want)
		}
	}
}

func TestSlashSortsFirst(t *testing.T) {
	names := []string{"a", "a/b", "a/b/c", "a/b.c", "a\x01", "a.b", "ab", "abcdefghij/k", "abcdefghij-k", "\xff"}
	for i, a := range names {
		for j, b := range names {
			if got := CompareNames(a, b); got < 0 != (i < j) || got == 0 != (i == j) {
				t.Errorf("comparing %q with %q gives %d", a, b, got)
			}
		}
	}
}

func TestContentCRCIsThatOfTheJoinedPieces(t *testing.T) {
	var entry []*Record
	var content []byte
	for _, piece := range [][]byte{make([]byte, 70_001), []byte("some"), bytes.Repeat([]byte("data"), 999), make([]byte, 1)} {
		r := &Record{Data: Hole, Size: int64(len(piece))}
		if piece[0] != 0 {
			r.Data, r.CRC = Own, crc32.ChecksumIEEE(piece)
		}
		entry, content = append(entry, r), append(content, piece...)
		if got, want := ContentCRC(entry), crc32.ChecksumIEEE(content); got != want {
			t.Errorf("%d pieces give %08x, want %08x", len(entry), got, want)
		}
	}
}

// FuzzTable checks that whatever parses has no other spelling.
func FuzzTable(f *testing.F) {
	for _, kind := range []FrameKind{SegmentFrame, PageFrame} {
		_, table := sampleTable(kind, func([]*Record) {})
		f.Add(byte(kind), table)
	}
	f.Add(byte(PageTableFrame), AppendPage(AppendPage(nil, Page{Span{22, 40}, "a", 0}), Page{Span{62, 40}, "a", 9}))
	f.Fuzz(func(t *testing.T, kindByte byte, table []byte) {
		var again []byte
		if kind := FrameKind(kindByte); kind == SegmentFrame || kind == PageFrame {
			records, err := ParseTable(headOf(kind, table), table, rawColumns{})
			if err != nil {
				return
			}
			var pointers []*Record
			for i := range records {
				if pointers = append(pointers, &records[i]); CheckName(records[i].Name) != nil {
					t.Fatalf("the name %q got through", records[i].Name)
				}
			}
			again, _ = AppendTable(nil, kind, pointers, rawColumns{})
		} else {
			pages, err := ParsePageTable(Head{Offset: pageOffset}, table)
			if err != nil {
				return
			}
			for _, p := range pages {
				again = AppendPage(again, p)
			}
		}
		if !bytes.Equal(again, table) {
			t.Errorf("% x\nis written again as\n% x", table, again)
		}
	})
}
