package snapshot

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"iter"
	"slices"
	"sort"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/format"
)

// Entry is an entry of a snapshot. Its Chain describes it as a flat archive would, with the
// sizes, CRCs and holes of its content, but the places in the records lead nowhere.
type Entry struct {
	index.Chain
	content content
	group   *format.Record // identifies its link group; nil if it was stored without hard links
	loss    error          // why it can't be delivered, if that is known before it is read
}

// content says where a file's bytes are.
type content struct {
	layer  *layer
	stored index.Chain // the records in that archive, which hold the bytes or the patch
	patch  *patchInfo  // nil unless they hold a patch
}

// patchInfo describes a file that is stored as a patch.
type patchInfo struct {
	pieces     index.Chain // of the result
	offsets    []int64     // of each piece's coded form in the stored content, and then its end
	source     content
	sourceSize int64
	root       content // the first source down the chain that is no patch
	cost       int64   // the length of this patch and of those below it
}

// Group identifies the entry's link group. It is nil if the entry was stored without hard links.
func (e *Entry) Group() *format.Record { return e.group }

// PatchCost returns how many bytes of patches lie on top of the entry's last whole version.
func (e *Entry) PatchCost() int64 {
	if e.content.patch == nil {
		return 0
	}
	return e.content.patch.cost
}

// Listing is the entries of a snapshot, in the order of their names.
type Listing []*Entry

// Search returns the index of the first entry at or after name, and whether it has that name.
func (l Listing) Search(name string) (i int, found bool) {
	return sort.Find(len(l), func(i int) int { return format.CompareNames(name, l[i].Name()) })
}

// Find returns the entry of this name, or nil.
func (l Listing) Find(name string) *Entry {
	if i, found := l.Search(name); found {
		return l[i]
	}
	return nil
}

// From implements entry.Index.
func (l Listing) From(name string) iter.Seq2[*Entry, error] {
	return func(yield func(*Entry, error) bool) {
		for _, e := range l.Starting(name) {
			if !yield(e, nil) {
				return
			}
		}
	}
}

// Starting returns the entries from the first at or after name.
func (l Listing) Starting(name string) Listing {
	i, _ := l.Search(name)
	return l[i:]
}

// Len implements entry.Index.
func (l Listing) Len() int64 { return int64(len(l)) }

// Totals sums up the entries.
func (l Listing) Totals() (totals format.Totals) {
	for _, e := range l {
		totals.Count(&format.Record{Size: e.Size()})
	}
	return totals
}

// ID computes the ID of the snapshot that has these entries.
func (l Listing) ID() (id format.SnapshotID) {
	hash := sha256.New()
	var b []byte
	appendCounted := func(s string) { b = append(binary.AppendUvarint(b, uint64(len(s))), s...) }
	var groups entry.LinkGroups[*format.Record, string]
	for _, e := range l {
		r, extra := e.Chain[0], e.Chain[0].Extras()
		appendCounted(r.Name)
		switch {
		case r.Kind.IsSpecial():
			b = append(b, 6)
		case r.Kind == format.Hardlink:
			b = append(b, byte(format.File))
		default:
			b = append(b, byte(r.Kind))
		}
		b = binary.AppendUvarint(b, uint64(r.Mode))
		b = binary.LittleEndian.AppendUint64(b, uint64(r.Seconds))
		b = binary.AppendUvarint(b, uint64(r.Nanos))
		appendCounted(extra.Fields)
		switch {
		case entry.HasContent(r.Kind):
			b = binary.AppendUvarint(b, uint64(e.Size()))
			b = binary.LittleEndian.AppendUint32(b, format.ContentCRC(e.Chain))
			first := ""
			if e.group != nil {
				if holder, isFirst := groups.Resolve(e.group, r.Name); !isFirst {
					first = holder
				}
			}
			appendCounted(first)
		case r.Kind == format.Symlink:
			appendCounted(extra.Target)
		case r.Kind.IsSpecial():
			b = append(b, byte(r.Kind-format.FIFO))
			b = binary.AppendUvarint(binary.AppendUvarint(b, uint64(extra.Major)), uint64(extra.Minor))
		}
		if len(b) > 32<<10 {
			hash.Write(b)
			b = b[:0]
		}
	}
	hash.Write(b)
	hash.Sum(id[:0])
	return id
}

// After returns the entries of an increment that has these sorted records, and l as its base's snapshot. Their content can't be read.
func (l Listing) After(records []*format.Record) (Listing, error) {
	changes, err := l.resolve(nil, slices.Collect(index.Chains(records)))
	after := l.apply(changes, nil)
	if err := cmp.Or(err, after.checkNames()); err != nil {
		return nil, fmt.Errorf("the increment would be invalid, which is a bug in huffar: %v", err) //nolint:errorlint // no input is damaged
	}
	return after, nil
}
