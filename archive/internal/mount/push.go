//go:build (linux || darwin) && !(386 || arm || mips || mipsle)

package mount

import (
	"sync"
	"sync/atomic"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// pusher speeds up a program that reads file after file in order, as tar, cp and
// grep do. A request costs several times more than a small file's bytes, so the
// next files of the directory are put in the kernel's cache unasked.
//
// A push waits for the pages of any read of its file that is not yet answered, and
// can't be interrupted: if we were killed then, neither would ever end. So we push
// only for a lone reader, and before we answer it, while it can't be reading on.
type pusher struct {
	server *fuse.Server // nil if the kernel takes no pushes
	reads  atomic.Int32 // the read requests that are being answered

	mu     sync.Mutex // held while pushing
	thread uint32     // the thread that read last
	next   string     // the file that it is expected to read next
	streak int        // how many times in a row that has come true
	room   []byte
}

const (
	minStreak     = 3
	maxPushedFile = 512 << 10
	// One round pushes pushStep bytes for each file of the streak, up to maxPush.
	pushStep = 64 << 10
	maxPush  = 2 << 20
	// A round looks at no more entries than this.
	maxPushEntries = 256
)

// pushAfter is called while a thread waits for the start of file c, and pushes the files after it.
func (f *fileSystem) pushAfter(c index.Chain, thread uint32) {
	p := &f.pusher
	if p.server == nil || !p.mu.TryLock() {
		return
	}
	defer p.mu.Unlock()
	switch {
	case thread != p.thread:
		p.streak = 0
	case c.Name() == p.next:
		p.streak++
	default:
		p.streak /= 2 // a program may have an order of its own for directories
	}
	p.thread = thread
	p.next = ""

	budget := int64(0)
	if p.streak >= minStreak {
		budget = min(int64(p.streak)*pushStep, maxPush)
	}
	dir, _ := disk.Split(c.Name())
	left := maxPushEntries
	for next, err := range f.tree.After(c.Name()) {
		left--
		if err != nil || left < 0 {
			return
		}
		// A hard link's content is in the cache as its target's.
		if next.Kind() != format.File || next.Size() == 0 {
			continue
		}
		// The kernel knows no file of a directory that has not been listed yet.
		nextDir, _ := disk.Split(next.Name())
		budget -= next.Size()
		if nextDir != dir || budget < 0 || left == 0 || next.Size() > maxPushedFile || !f.push(next) {
			p.next = next.Name()
			return
		}
	}
}

// push reports whether the file is now in the kernel's cache. If it can't be read,
// that is left for its reader to find.
func (f *fileSystem) push(c index.Chain) bool {
	p := &f.pusher
	if p.room == nil {
		p.room = make([]byte, maxPushedFile)
	}
	content := p.room[:c.Size()]
	id, err := f.tree.ID(c)
	if err == nil {
		_, err = f.tree.ReadAt(c, content, 0)
	}
	if err != nil || p.reads.Load() > 1 || !p.server.InodeNotifyStoreCache(nodeOf(id), 0, content).Ok() {
		return false
	}
	f.report(func(j *job.Job) { j.Handled(c.Name()) })
	return true
}
