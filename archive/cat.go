package archive

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/huffar/huffar/format"
)

// Cat writes the content of the selected files to w, in the order of Names.
// Only data that has passed its CRC is written; a file that is lost partway is
// written up to there, and reported.
func Cat(ctx context.Context, src *Source, w io.Writer, opts *ReadOptions) error {
	o := orDefault(opts)
	return read(ctx, src, o, func(r *reading, s *selector) error {
		out := bufio.NewWriterSize(cancelableWriter(ctx, w), 64<<10)
		err := r.cat(out, s, o.Names)
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		return cmp.Or(err, out.Flush())
	})
}

func (r *reading) cat(out *bufio.Writer, s *selector, names []string) error {
	plan, direct := r.spoolAll, &directCat{reading: r, selector: s, out: out}
	if r.spool != nil && len(names) == 1 {
		plan = direct.plan
	}
	if err := r.needIndex(plan); err != nil {
		return err
	}
	if len(names) == 0 {
		names = []string{"."}
	}

	var files []entry
	for _, name := range names {
		one := s.only(name)
		err := r.visit(one, func(e entry) error {
			switch {
			case direct.last != nil:
				// The index may have supplied records that were lost in their segment.
				if i := slices.IndexFunc(e, func(r *format.Record) bool { return r.Start >= direct.written }); i >= 0 {
					files = append(files, e[i:])
				} else {
					r.report.entry(e.name())
				}
			case e.hasContent():
				files = append(files, e)
			case e.kind() == format.Symlink && e.name() == one.names[0]:
				r.report.fail(errorIn(e.name(), fmt.Errorf("is a symbolic link to %s, and has no content", e[0].Extra.Target)))
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return r.inOrder(files, func(e entry, content *entryContent) error {
		_, err := content.WriteTo(out)
		if isDamage(err) {
			r.report.fail(err)
			return nil
		}
		r.report.entry(e.name())
		return err
	})
}

// directCat writes one file as it comes down a pipe. Until that is known to
// hold its own data, it spools like any other reading of a pipe.
type directCat struct {
	*reading
	selector *selector
	out      *bufio.Writer

	hole    *format.Record // the latest of the holes that the file starts with
	last    *format.Record // the latest planned for writing
	turn    chan struct{}  // closed when what was planned last has been written
	written int64
}

func (c *directCat) plan(g *segment) segmentJob {
	var pieces []*format.Record
	for i := range g.records {
		switch r := &g.records[i]; {
		case c.last != nil:
			if r.Continues(c.last) && r.Data != format.Copy {
				pieces, c.last = append(pieces, r), r
			}
		case r.Name != c.selector.names[0] || c.selector.excludes(r):
		case r.Kind != format.File && (c.hole == nil || !r.Continues(c.hole)):
		case r.Data == format.Hole:
			c.hole = r
		case r.Data == format.Own:
			pieces, c.last = append(pieces, r), r
		}
	}
	if c.last == nil || c.last.More && len(pieces) == 0 {
		return c.spoolAll(g)
	}
	if len(pieces) == 0 {
		return segmentJob{}
	}

	previous, done := c.turn, make(chan struct{})
	c.turn = done
	return segmentJob{decode: true, run: func(int) {
		defer close(done)
		if previous != nil {
			<-previous
		}
		c.write(g, pieces, previous == nil)
	}}
}

func (c *directCat) write(g *segment, pieces []*format.Record, first bool) {
	for i, r := range pieces {
		content := &entryContent{queue: &pieceQueue{ctx: c.ctx}, zeros: r.Size}
		if r.Data == format.Own {
			if content.data, content.err = g.piece(r); content.err != nil {
				return // the survey reports it
			}
			content.zeros = 0
		}
		if first && i == 0 {
			content.zeros = r.Start
		} else if r.Start != c.written {
			return
		}
		n, err := content.WriteTo(c.out)
		c.report.progress(n, 0)
		c.written += n
		if err = cmp.Or(err, c.out.Flush()); err != nil {
			c.stop(err)
			return
		}
	}
}
