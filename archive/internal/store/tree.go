package store

import (
	"iter"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/format"
)

const cachedChains = 32

// Tree is an archive as a tree of directories, with random access to content.
// Directories that have no entry are there too. It is safe for concurrent use.
type Tree struct {
	index  *index
	cache  *cache
	chains lru[ID, Chain] // spares each read of a large file the walk over its records

	// Each segment that is being brought into the cache has a token here, so memory
	// does not grow with the number of readers.
	loading chan struct{}

	dropsSpent bool // see TreeOptions.ReadsOnce

	window lookahead
	ahead  readahead
}

// TreeOptions are the options of a Tree.
type TreeOptions struct {
	CacheSize int // about the most bytes of decoded data to keep
	Threads   int // how many segments to fetch and decode at a time; at least 1

	// SlowSource has segments fetched in the background too, and not only decoded.
	// The source may then be read after a call has returned.
	SlowSource bool
	// ReadsOnce says that the caller keeps what it has read. A segment then leaves
	// the cache once all of it has been read, unless it is slow to get again.
	ReadsOnce bool
}

// NewTreeOptions returns those that keep so many cores busy. A slow source gets
// several threads even for one core, since they mostly wait.
func NewTreeOptions(cacheSize, cores int, slowSource bool) TreeOptions {
	const leastRequests = 4
	opts := TreeOptions{CacheSize: cacheSize, Threads: cores, SlowSource: slowSource}
	if slowSource {
		opts.Threads = max(cores, leastRequests)
	}
	return opts
}

// Tree returns a view of an archive that is no stream, and whose ends are whole.
// The Tree needs no job, and returns the damage that it meets.
func (a *Archive) Tree(opts TreeOptions) (*Tree, error) {
	switch err := a.confirmForTree(); {
	case err != nil:
		return nil, err
	case a.index == nil:
		return nil, a.frames.Explain(a.fault)
	case a.fault != nil:
		return nil, a.fault
	}
	a.frames.OutliveJob()
	return newTree(a.index, opts), nil
}

// SalvagingTree is Tree for any archive. Where the index is missing or turns out
// damaged, a survey stands in and tells the job of what it finds. The Tree is
// usable while the job lasts, and the Archive has no other use meanwhile.
func (a *Archive) SalvagingTree(opts TreeOptions) (*Tree, error) {
	if err := a.confirmForTree(); err != nil {
		return nil, err
	}
	if err := a.needIndex(a.keepAll); err != nil {
		return nil, err
	}
	stored := a.index
	if stored.pages != nil {
		surveyed := sync.OnceValues(func() (*index, error) {
			_, err := a.survey(nil)
			return a.index, err
		})
		stored.pages.rebuild = func(page int) ([]*format.Record, error) {
			x, err := surveyed()
			if err != nil {
				return nil, err
			}
			return recordsOfPage(x.records, stored.pages.rows, page), nil
		}
	}
	return newTree(stored, opts), nil
}

func (a *Archive) confirmForTree() error {
	if !a.frames.IsWorthConfirming() {
		return nil
	}
	return a.confirmIndex()
}

// recordsOfPage returns those of the sorted records that belong on a page.
func recordsOfPage(records []*format.Record, rows []format.Page, page int) []*format.Record {
	start := func(page int) int {
		if page == len(rows) {
			return len(records)
		}
		first := &format.Record{Name: rows[page].Name, Start: rows[page].Start}
		i, _ := slices.BinarySearchFunc(records, first, format.CompareRecords)
		return i
	}
	records = records[start(page):start(page+1)]
	return records[:min(len(records), 1<<recordBits)] // a page that had more was never valid
}

func newTree(x *index, opts TreeOptions) *Tree {
	t := &Tree{index: x, cache: newKeepingCache(opts.CacheSize), loading: make(chan struct{}, opts.Threads)}
	t.dropsSpent = opts.ReadsOnce && !opts.SlowSource
	t.chains.budget = cachedChains
	t.window.budget, t.window.reserve = int64(opts.CacheSize)/3*2, t.cache.segments.reserve
	t.cache.leaving = t.window.keep
	t.ahead.budget, t.ahead.slowSource = opts.CacheSize/4, opts.SlowSource
	t.ahead.running = make(chan struct{}, opts.Threads)
	return t
}

// Totals returns the number of entries and the size of their content.
func (t *Tree) Totals() format.Totals { return t.index.totals }

// Entries yields the entries in the order of their names. It ends after an error.
func (t *Tree) Entries() iter.Seq2[Chain, error] { return t.index.from("") }

// EntriesAfter is Entries from the first that comes after a name and all below it.
func (t *Tree) EntriesAfter(name string) iter.Seq2[Chain, error] {
	// No name has a NUL, so this is the first possible one.
	return t.index.from(name + "\x01")
}

// impliedDir stands for a directory that has no entry; "" is the top.
func impliedDir(name string) Chain {
	return Chain{{Name: name, Kind: format.Dir, Mode: 0o755, Seconds: time.Time{}.Unix()}}
}

// IsImplied reports whether c stands for a directory that has no entry.
func (c Chain) IsImplied() bool { return c[0].Home == format.Place{} }

// Lookup returns what has exactly this name, or nil. "" is the top directory.
func (t *Tree) Lookup(name string) (Chain, error) {
	if name == "" {
		return impliedDir(name), nil
	}
	switch c, err := t.index.first(name); {
	case c == nil || !entry.Within(c.Name(), name):
		return nil, err
	case c.Name() != name:
		return impliedDir(name), nil
	default:
		return c, nil
	}
}

// Children yields what is in a directory, in order, from the first whose last
// part comes after the one given. It ends after an error.
func (t *Tree) Children(dir, after string) iter.Seq2[Chain, error] {
	prefix := strings.TrimPrefix(dir+"/", "/")
	return func(yield func(Chain, error) bool) {
		// The index is searched anew after each directory, to pass over all below it.
		for last, more := after, true; more; {
			more = false
			for c, err := range t.EntriesAfter(prefix + last) {
				if err != nil {
					yield(nil, err)
					return
				}
				rest, inside := strings.CutPrefix(c.Name(), prefix)
				if !inside {
					return
				}
				base, _, deeper := strings.Cut(rest, "/")
				if deeper {
					c = impliedDir(prefix + base)
				}
				if !yield(c, nil) {
					return
				}
				if c.Kind() == format.Dir {
					last, more = base, true
					break
				}
			}
		}
	}
}
