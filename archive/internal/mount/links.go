//go:build (linux || darwin) && !(386 || arm || mips || mipsle)

package mount

import (
	"context"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/huffar/huffar/archive/internal/hfr/tree"
	"github.com/huffar/huffar/format"
)

// linkCounts tells how many names a file has. Only a hard link says that there is
// another, so that takes a pass over the whole index. The first call of get starts that.
type linkCounts struct {
	ctx   context.Context
	tree  *tree.Tree
	start sync.Once
	links atomic.Pointer[map[string]uint32] // by their target; nil until a pass has succeeded
}

const (
	// The first call waits for the pass if there are at most this many entries: about a tenth of a
	// second, or a megabyte or two from a server.
	maxAwaitedEntries = 150_000
	// A pass that failed, as over a network, is made again after this long.
	retryInterval = time.Minute
)

// get returns a file's number of names. While that is not known it says 2, which
// makes tar, cp and du compare inode numbers. With 1 they would miss links.
func (l *linkCounts) get(name string) (count uint32, isKnown bool) {
	l.start.Do(func() {
		if l.tree.Totals().Entries > maxAwaitedEntries || !l.count() {
			go l.countUntilDone()
		}
	})
	links := l.links.Load()
	if links == nil {
		return 2, false
	}
	return 1 + (*links)[name], true
}

func (l *linkCounts) countUntilDone() {
	for !l.count() {
		select {
		case <-l.ctx.Done():
			return
		case <-time.After(retryInterval):
		}
	}
}

// count makes one pass. An error is left for whoever needs that part of the index.
func (l *linkCounts) count() (ok bool) {
	links := map[string]uint32{}
	for c, err := range l.tree.From("") {
		if err != nil || l.ctx.Err() != nil {
			return false
		}
		if c.Kind() == format.Hardlink {
			links[strings.Clone(c[0].Extras().Target)]++ // the original would keep its whole page in memory
		}
	}
	l.links.Store(&links)
	return true
}
