package foreign

import (
	"cmp"
	"io"
	"slices"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/format"
)

// A concatenation writes files in the order asked for, from an archive that is
// best read in stored order. What is read before its turn waits in a stash.
type concatenation struct {
	*Archive
	out     io.Writer
	queue   []*item       // yet to be written
	uses    map[*item]int // of each origin in the queue
	written *item         // already, as it was scanned
	stash   *stash
	buf     []byte
}

// Cat implements entry.Archive.
func (a *Archive) Cat(s entry.Selector, w io.Writer) error {
	c := &concatenation{Archive: a, out: w, uses: map[*item]int{}, stash: a.newStash(), buf: make([]byte, pieceSize)}
	defer c.stash.close()
	a.driver.expectVisit()
	// Which member of a name wins is known only at the end. Saving the likely ones avoids a second pass.
	err := a.driver.load(func(it *item, content pieces) error {
		if it.OpenEnded && len(s.Split()) == 1 && s.Selects(it.Name, it.Kind) { // the only member
			c.queue = []*item{it}
			c.uses[it] = 1
			c.written = it
			return c.writeNext(content)
		}
		if it.Kind == format.File && it.Size <= c.stash.memory && s.Selects(it.Name, it.Kind) {
			return c.stash.save(it, content, c.buf)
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
	selected, err := c.selectByName(s)
	for _, it := range selected {
		switch {
		case it == c.written:
		case entry.HasContent(it.Kind):
			c.report(it)
			c.queue = append(c.queue, it)
			c.uses[it.origin]++
		case it.Kind != format.Dir && s.IsNamed(it.Name):
			err = cmp.Or(err, c.readTargets([]*item{it}))
			c.job.Fail(entry.NoContentError(it.Header))
		}
	}
	return err
}

func (c *concatenation) run() error {
	err := c.writeReady()
	for err == nil && len(c.queue) > 0 && c.driver.hasRandomAccess() {
		err = c.driver.visit([]*item{c.queue[0].origin}, func(_ *item, content pieces) error { return c.writeNext(content) })
	}
	origins := slices.DeleteFunc(keysAsStored(c.uses), func(it *item) bool { return c.uses[it] == 0 || c.isReady(it) })
	if err != nil || len(origins) == 0 {
		return err
	}
	return c.driver.visit(origins, func(origin *item, content pieces) (err error) {
		if c.uses[origin] == 1 && c.queue[0].origin == origin {
			err = c.writeNext(content)
		} else {
			err = c.stash.save(origin, content, c.buf)
		}
		if err != nil {
			return err
		}
		return c.writeReady()
	})
}

func (c *concatenation) isReady(origin *item) bool {
	return c.stash.saved[origin] != nil || origin.Fault != nil
}

// writeReady writes from the queue until the next file has yet to be read.
func (c *concatenation) writeReady() (err error) {
	for err == nil && len(c.queue) > 0 && c.isReady(c.queue[0].origin) {
		err = c.writeNext(c.stash.replay(c.queue[0].origin))
	}
	return err
}

// writeNext writes the first file in the queue.
func (c *concatenation) writeNext(content pieces) (err error) {
	it := c.queue[0]
	c.queue = c.queue[1:]
	c.uses[it.origin]--
	if it.origin.Fault == nil {
		_, err = c.reader(it, content, c.buf).WriteTo(c.out)
	}
	if it.origin.Fault != nil && c.job.Err() == nil {
		c.reportFault(it)
		return nil
	}
	if err == nil {
		c.job.Handled(it.Name)
	}
	return cmp.Or(err, c.job.Err())
}
