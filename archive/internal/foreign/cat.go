package foreign

import (
	"cmp"
	"io"
	"slices"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/format"
)

// A concatenation writes files in the order asked for, from an archive that is
// best read in stored order. What comes before its turn waits in a stash.
type concatenation struct {
	*Archive
	out   io.Writer
	queue []*member       // yet to be written
	uses  map[*member]int // of each origin in the queue
	early map[*member]*saved
	stash stash
	room  []byte
}

// Cat implements entry.Archive.
func (a *Archive) Cat(s entry.Selector, w io.Writer) error {
	c := &concatenation{
		Archive: a, out: w, uses: map[*member]int{}, early: map[*member]*saved{},
		stash: stash{room: min(stashMemory, a.memory.Bytes()/8)}, room: make([]byte, pieceSize),
	}
	defer c.stash.close()
	a.container.expectVisit()
	// Which member of a name wins is known only at the end. Keeping the likely
	// ones spares a second pass.
	err := a.container.load(func(m *member, content pieces) error {
		if m.Kind == format.File && m.Size <= c.stash.room && s.Selects(m.Name, m.Kind) {
			_ = c.keep(m, content) // a failure becomes the member's fault, or has ended the job
		}
		return nil
	})
	for _, one := range s.Split() {
		if err == nil {
			err = c.enqueue(one)
		}
	}
	if err != nil {
		return err
	}
	return c.run()
}

func (c *concatenation) enqueue(s entry.Selector) error {
	return c.selectByName(s, func(m *member) error {
		switch {
		case entry.HasContent(m.Kind):
			c.note(m)
			c.queue = append(c.queue, m)
			c.uses[m.origin]++
		case m.Kind != format.Dir && s.IsNamed(m.Name):
			if m.needsTarget() {
				if err := c.container.visit([]*member{m}, func(*member, pieces) error { return nil }); err != nil {
					return err
				}
			}
			c.job.Fail(entry.LinkHasNoContent(m.Header))
		}
		return nil
	})
}

func (c *concatenation) run() error {
	if err := c.writeReady(); err != nil {
		return err
	}
	for c.container.seeksCheaply() && len(c.queue) > 0 {
		err := c.container.visit([]*member{c.queue[0].origin}, func(_ *member, content pieces) error { return c.writeNext(content) })
		if err != nil {
			return err
		}
	}
	origins := slices.DeleteFunc(keysAsStored(c.uses), func(m *member) bool { return c.uses[m] == 0 || c.isReady(m) })
	if len(origins) == 0 {
		return nil
	}
	return c.container.visit(origins, func(m *member, content pieces) error {
		if err := c.writeOrKeep(m, content); err != nil {
			return err
		}
		return c.writeReady()
	})
}

func (c *concatenation) writeOrKeep(origin *member, content pieces) error {
	if c.uses[origin] == 1 && c.queue[0].origin == origin {
		return c.writeNext(content)
	}
	err := c.keep(origin, content)
	if origin.Fault != nil {
		return nil // told when its turn comes
	}
	return err
}

func (c *concatenation) isReady(origin *member) bool {
	return c.early[origin] != nil || origin.Fault != nil
}

func (c *concatenation) keep(m *member, content pieces) error {
	kept, err := c.stash.save(content, c.room)
	if err == nil {
		c.early[m] = kept
	}
	return err
}

// writeReady writes from the queue until the next file has yet to be read.
func (c *concatenation) writeReady() error {
	for len(c.queue) > 0 && c.isReady(c.queue[0].origin) {
		if err := c.writeNext(nil); err != nil {
			return err
		}
	}
	return nil
}

// writeNext writes the first file in the queue; from content, unless it is ready.
func (c *concatenation) writeNext(content pieces) (err error) {
	m := c.queue[0]
	c.queue = c.queue[1:]
	c.uses[m.origin]--
	if kept := c.early[m.origin]; kept != nil {
		_, err = c.reader(m, kept.replay(), c.room).WriteTo(c.out)
	} else if m.origin.Fault == nil {
		_, err = c.reader(m, content, c.room).WriteTo(c.out)
	}
	if m.origin.Fault != nil && c.job.Err() == nil {
		c.tellLost(m)
		return nil
	}
	if err == nil {
		c.job.Handled(m.Name)
	}
	return cmp.Or(err, c.job.Err())
}
