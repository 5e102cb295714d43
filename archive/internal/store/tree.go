package store

import (
	"iter"
	"math"
	"sort"
	"strings"
	"time"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// Tree is an archive as a tree of directories, with random access to content.
// Directories that have no entry are there too. It is safe for concurrent use.
type Tree struct {
	index *index
	cache *cache
	ahead lookahead
}

// Tree returns a view that keeps about cacheSize bytes of decoded segments. The
// archive must be no stream, and its ends must be whole. The Tree needs no job,
// and returns the damage that it meets.
func (a *Archive) Tree(cacheSize int) (*Tree, error) {
	switch {
	case a.index == nil:
		return nil, a.frames.Explain(a.fault)
	case a.fault != nil:
		return nil, a.fault
	}
	a.frames.OutliveJob()
	t := &Tree{index: a.index, cache: newKeepingCache(cacheSize)}
	t.ahead.budget = int64(cacheSize) * 2 / 3
	t.cache.leaving = t.ahead.keep
	return t, nil
}

// Entries yields the entries in the order of their names. It ends after an error.
func (t *Tree) Entries() iter.Seq2[Chain, error] { return t.index.from("") }

// impliedDir stands for a directory that has no entry; "" is the top.
func impliedDir(name string) Chain {
	return Chain{{Name: name, Kind: format.Dir, Mode: 0o755, Seconds: time.Time{}.Unix()}}
}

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
			// No name has a NUL, so this is the first possible one past all below last.
			for c, err := range t.index.from(prefix + last + "\x01") {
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

// ReadAt fills p from an entry's content, which is long enough.
func (t *Tree) ReadAt(c Chain, p []byte, offset int64) (n int, err error) {
	i := sort.Search(len(c), func(i int) bool { return c[i].Start+c[i].Size > offset })
	for ; n < len(p) && err == nil; i++ {
		err = t.usePiece(c[i], func(piece entry.Piece) { n += piece.CopyTo(p[n:], offset+int64(n)) })
	}
	if job.IsDamage(err) {
		return n, job.Lost(c.Name(), err)
	}
	return n, err
}

// usePiece calls fn with a record's piece, unless it fails.
func (t *Tree) usePiece(r *format.Record, fn func(entry.Piece)) error {
	if !isStored(r) {
		fn(pieceOf(r, nil))
		return nil
	}
	if data := t.ahead.take(r); data != nil {
		fn(pieceOf(r, data))
		return nil
	}
	span, count := r.Stored().Span(), int(r.Stored().Ordinal)+1
	if !t.cache.segments.has(span) && t.ahead.missed(t.index, r) {
		count = math.MaxInt
	}
	var lost error
	err := t.cache.use(t.index, span, count, func(g *segment) {
		var data []byte
		data, lost = g.piece(r)
		if lost == nil {
			fn(pieceOf(r, data))
		}
	})
	if err != nil {
		return err
	}
	return lost
}
