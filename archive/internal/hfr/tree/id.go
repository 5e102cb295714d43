package tree

import (
	"strings"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/job"
)

// ID is a number for a name in a Tree. It says where the name is in the index, so
// nothing has to be remembered about the IDs that have been given out.
//
// It is 1 plus an entry's position, with a number of levels in the bits above that. The name
// is the entry's, less that many parts: an implied directory goes by the first entry below it.
// A name has at most 4,096 parts, so an ID is below 1<<63.
type ID uint64

// TopID stands for the top directory.
const TopID ID = 0

// chainBudget bounds the cache of ByID, which holds thousands of small entries, or 32 large files.
const chainBudget = 1 << 20

// ErrNoSuchID is the error for a number that no Tree of this archive has given.
var ErrNoSuchID = job.Invalid("no entry has this number")

// ID returns the ID of an entry or implied directory that the Tree has given.
func (t *Tree) ID(c index.Chain) (ID, error) {
	name := c.Name()
	if name == "" {
		return TopID, nil
	}
	if IsImplied(c) {
		below, err := index.First(t, name)
		if err != nil {
			return 0, err
		}
		if below == nil || !entry.Within(below.Name(), name) {
			return 0, index.OutOfOrder(name)
		}
		name = below.Name()
	}
	position, err := t.Position(name)
	levels := strings.Count(name[len(c.Name()):], "/")
	return ID(levels)<<index.PositionBits + ID(position) + 1, err
}

// ByID returns what an ID stands for.
func (t *Tree) ByID(id ID) (index.Chain, error) {
	if id == TopID {
		return impliedDir(""), nil
	}
	c, release, err := t.chains.Get(id, func() (c index.Chain, cost int, err error) {
		name, err := t.NameAt(int64(id-1) & (1<<index.PositionBits - 1))
		for levels := (id - 1) >> index.PositionBits; levels > 0 && name != ""; levels-- {
			name = entry.Parent(name)
		}
		if name != "" {
			c, err = t.Lookup(name)
		}
		if c == nil && err == nil {
			err = ErrNoSuchID
		}
		if len(c) == 1 { // a copy does not keep its page in memory, so many can be cached
			r := *c[0]
			r.Name = strings.Clone(r.Name)
			return index.Chain{&r}, r.Weight(), err
		}
		return c, chainBudget / 32, err
	})
	release()
	return c, err
}
