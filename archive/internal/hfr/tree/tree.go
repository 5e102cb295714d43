// Package tree shows a huffar archive as a tree of directories, with random access to
// content. It serves the library's Reader and mounts.
package tree

import (
	"errors"
	"io/fs"
	"iter"
	"path"
	"strings"
	"time"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/hfr/segment"
	"github.com/huffar/huffar/archive/internal/lru"
	"github.com/huffar/huffar/format"
)

// Archive is what a Tree reads. It must be safe for concurrent use.
type Archive interface {
	index.Index
	segment.Source
	// KeepIndex lets the index keep up to this many bytes.
	KeepIndex(bytes int)
	// Broken returns the damage that makes an entry's records unusable, or nil.
	Broken(name string) error
}

// Tree includes the directories that have no entry. It is safe for concurrent use.
type Tree struct {
	index.Index
	archive Archive // nil if readAt is set
	readAt  func(c index.Chain, p []byte, offset int64) (int, error)
	opts    Options
	cache   *cache
	chains  lru.Cache[ID, index.Chain] // spares each read of a large file the walk over its records
	reorder reorderBuffer

	// These have a token for each segment that is being loaded for a reader, and ahead
	// of one. So memory does not grow with the number of readers.
	loading, prefetching chan struct{}
}

// Options are the options of a Tree.
type Options struct {
	CacheSize int // about the most bytes of decoded data to keep
	IndexSize int // likewise, of the index and of the segments' layouts
	Threads   int // how many segments to fetch and decode at a time; at least 1

	// SlowSource moves read-ahead's fetching to the background too, and not only its
	// decoding. The source may then be read after a call has returned.
	SlowSource bool
	// ReadsOnce says that the caller keeps what it has read. A segment then leaves
	// the cache once all of it has been read, unless it is slow to get again.
	ReadsOnce bool
}

// MaxIndexSize is enough for a million entries with short names.
const MaxIndexSize = 48 << 20

// NewOptions returns those that keep this many cores busy. A slow source gets
// several threads even for one core, since they mostly wait.
func NewOptions(cacheSize, cores int, slowSource bool) Options {
	const minRequests = 4
	if slowSource {
		cores = max(cores, minRequests)
	}
	return Options{CacheSize: cacheSize, IndexSize: MaxIndexSize, Threads: cores, SlowSource: slowSource}
}

// New returns the Tree of an archive.
func New(a Archive, opts Options) *Tree {
	t := &Tree{Index: a, archive: a, opts: opts, loading: make(chan struct{}, opts.Threads), prefetching: make(chan struct{}, opts.Threads)}
	t.cache = newCache(a, opts, t.reorder.save)
	a.KeepIndex(opts.IndexSize - t.cache.layouts.Budget)
	t.chains.Budget = chainBudget
	t.reorder.budget = int64(opts.CacheSize) / 3 * 2
	t.reorder.reserve = t.cache.parts.Reserve
	return t
}

// Over returns the Tree of an index whose content is read and cached elsewhere.
func Over(x index.Index, readAt func(c index.Chain, p []byte, offset int64) (int, error)) *Tree {
	t := &Tree{Index: x, readAt: readAt}
	t.chains.Budget = chainBudget
	return t
}

// After yields the entries from the first that comes after a name and all below it.
func (t *Tree) After(name string) iter.Seq2[index.Chain, error] {
	return t.From(name + "\x01") // no name has a NUL, so this is the first possible one
}

// impliedDir stands for a directory that has no entry; "" is the top.
func impliedDir(name string) index.Chain {
	return index.Chain{{Name: name, Kind: format.Dir, Mode: 0o755, Seconds: time.Time{}.Unix()}}
}

// IsImplied reports whether c stands for a directory that has no entry.
func IsImplied(c index.Chain) bool { return c[0].Home == format.Place{} }

// Lookup returns what has exactly this name, or nil. "" is the top directory.
func (t *Tree) Lookup(name string) (index.Chain, error) {
	if name == "" {
		return impliedDir(name), nil
	}
	switch c, err := index.First(t, name); {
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
func (t *Tree) Children(dir, after string) iter.Seq2[index.Chain, error] {
	prefix := strings.TrimPrefix(dir+"/", "/")
	return func(yield func(index.Chain, error) bool) {
		// The index is searched anew after each directory, to skip all below it.
		for last, more := after, true; more; {
			more = false
			for c, err := range t.After(prefix + last) {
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
					last = base
					more = true
					break
				}
			}
		}
	}
}

var errLinkLoop = errors.New("too many levels of symbolic links")

// Resolve is Lookup that follows the symbolic links before a name's last part, and that
// too if asked. A name that leads nowhere, or out of the tree, gives fs.ErrNotExist.
func (t *Tree) Resolve(name string, followLast bool) (index.Chain, error) {
	// Nothing lies below a link, so a name that is there has none in its way.
	if e, err := t.Lookup(name); err != nil || e != nil && (e.Kind() != format.Symlink || !followLast) {
		return e, err
	}

	const maxLinks = 40
	at := impliedDir("")
	links := 0
	for rest := name; rest != ""; {
		var part, next string
		part, rest, _ = strings.Cut(rest, "/")
		switch {
		case at.Kind() != format.Dir, part == ".." && at.Name() == "":
			return nil, fs.ErrNotExist
		case part == "" || part == ".":
			continue
		case part == "..":
			next = entry.Parent(at.Name())
		default:
			next = path.Join(at.Name(), part)
		}
		switch e, err := t.Lookup(next); {
		case err != nil:
			return nil, err
		case e == nil:
			return nil, fs.ErrNotExist
		case e.Kind() != format.Symlink || rest == "" && !followLast:
			at = e
		case path.IsAbs(e.Header().Target):
			return nil, fs.ErrNotExist
		default:
			links++
			if links > maxLinks {
				return nil, errLinkLoop
			}
			rest = e.Header().Target + "/" + rest
		}
	}
	return at, nil
}
