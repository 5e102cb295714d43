package store

import (
	"strings"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// ID is a number for a name in a Tree. It says where the name is in the index, so
// nothing has to be remembered about the IDs that have been given out.
//
// From the lowest bit up, it holds a record's place on its page, the page's number
// and a number of levels, and then 1 is added. The name is that of the record, less
// so many parts: an implied directory goes by the first entry below it. A survey's
// index has no pages, and uses both of the first fields for the place.
type ID uint64

// TopID stands for the top directory.
const TopID ID = 0

// The format's limits keep each field within its bits, and an ID below 1<<55.
const (
	recordBits = 17 // a page weighs at most 16 MiB, and a record at least 128
	pageBits   = 23 // the page table has at most 32 MiB, and a row at least 5 bytes
	placeBits  = recordBits + pageBits
)

// ErrNoSuchID is the error for a number that no Tree of this archive has given.
var ErrNoSuchID = job.Invalid("no entry has this number")

// ID returns the ID of an entry or implied directory that the Tree has given.
func (t *Tree) ID(c Chain) (ID, error) {
	name := c.Name()
	if name == "" {
		return TopID, nil
	}
	levels := 0
	if c.IsImplied() {
		below, err := t.index.first(name)
		if err != nil {
			return 0, err
		}
		if below == nil {
			return 0, outOfOrder(name)
		}
		levels = strings.Count(below.Name(), "/") - strings.Count(name, "/")
		name = below.Name()
	}

	page, records := 0, t.index.records
	if p := t.index.pages; p != nil {
		page = p.pageOf(name)
		var err error
		records, err = t.page(page)
		if err != nil {
			return 0, err
		}
	}
	// The checks on the index see only neighbours, so a search can go astray in one that is not sorted.
	i := search(records, name)
	if levels < 0 || i == len(records) || records[i].Name != name {
		return 0, outOfOrder(name)
	}
	return ID(levels)<<placeBits + ID(page)<<recordBits + ID(i) + 1, nil
}

// ByID returns what an ID stands for.
func (t *Tree) ByID(id ID) (Chain, error) {
	c, release, err := t.chains.get(id, func() (Chain, int, error) {
		name, err := t.nameOf(id)
		if err != nil {
			return nil, 0, err
		}
		c, err := t.Lookup(name)
		if c == nil && err == nil {
			err = ErrNoSuchID
		}
		return c, 1, err
	})
	release()
	return c, err
}

func (t *Tree) nameOf(id ID) (name string, err error) {
	if id == TopID {
		return "", nil
	}
	levels, place := (id-1)>>placeBits, (id-1)%(1<<placeBits)
	records := t.index.records
	if p := t.index.pages; p != nil && place>>recordBits < ID(len(p.rows)) {
		records, err = t.page(int(place >> recordBits))
		if err != nil {
			return "", err
		}
		place %= 1 << recordBits
	}
	if place >= ID(len(records)) {
		return "", ErrNoSuchID
	}
	for name = records[place].Name; levels > 0 && name != ""; levels-- {
		name, _ = disk.Split(name)
	}
	return name, nil
}

func (t *Tree) page(i int) ([]*format.Record, error) { return t.index.pages.page(i, frame.Region{}) }
