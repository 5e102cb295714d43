package read

import (
	"io"
	"slices"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// Cat implements entry.Archive.
func (a *Archive) Cat(s entry.Selector, w io.Writer) error {
	each := s.Split()
	direct := &directCat{archive: a, selector: s, out: w}
	visit := a.keepAll
	if a.isStream && len(each) == 1 {
		visit = direct.visit
	}
	if err := a.needIndex(s, visit); err != nil {
		return err
	}

	var files []index.Chain
	for _, one := range each {
		err := a.selectIntact(one, func(c index.Chain) error {
			switch {
			case direct.last != nil:
				// The index may have supplied records that were lost in their segment.
				if i := slices.IndexFunc(c, func(r *format.Record) bool { return r.Start >= direct.written }); i >= 0 {
					files = append(files, c[i:])
				} else {
					a.job.Handled(c.Name())
				}
			case entry.HasContent(c.Kind()):
				files = append(files, c)
				return a.holdChains(c.Memory())
			case c.Kind() != format.Dir && one.IsNamed(c.Name()):
				a.job.Fail(entry.NoContentError(c.Header()))
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	a.expect(files)
	return a.inOrder(files, func(c index.Chain, content *entry.Content) error {
		_, err := content.WriteTo(w)
		if job.IsDamage(err) {
			a.job.Damage(err)
			return nil
		}
		a.job.Handled(c.Name())
		return err
	})
}

// directCat writes one file as it comes down a pipe. Until the file has a piece of
// its own, any segment may hold its data, so all are kept. After that it has no more
// copies (rule C41), so no segment is kept, unless the archive is sliced.
type directCat struct {
	archive  *Archive
	selector entry.Selector
	out      io.Writer

	hole  *format.Record // the latest of the holes that the file starts with
	last  *format.Record // the latest planned for writing
	turns job.Sequence

	written int64 // belongs to the segment whose turn it is
}

func (c *directCat) visit(g *scanned) visit {
	var pieces []*format.Record
	isFirst := c.last == nil
	for i := range g.records {
		switch r := &g.records[i]; {
		case c.last != nil:
			if r.Continues(c.last) && r.Data != format.Copy {
				pieces = append(pieces, r)
				c.last = r
			}
		case !c.selector.IsNamed(r.Name) || c.selector.Excludes(r.Name, r.Kind):
		case r.Kind != format.File && (c.hole == nil || !r.Continues(c.hole)):
		case r.Data == format.Hole:
			c.hole = r
		case r.Data == format.Own:
			pieces = append(pieces, r)
			c.last = r
		}
	}
	if c.last == nil || c.last.More && len(pieces) == 0 {
		return c.archive.keepAll(g)
	}
	if len(pieces) == 0 {
		return visit{}
	}

	turn := c.turns.Next()
	return visit{decode: true, run: func(int) {
		defer turn.Done()
		if c.archive.IsSliced() {
			c.archive.Keep(g.frame)
		}
		turn.Wait()
		if err := c.write(g, pieces, isFirst); err != nil {
			c.archive.job.Stop(err)
		}
	}}
}

// write stops without an error at a lost piece, which the survey reports.
func (c *directCat) write(g *scanned, records []*format.Record, first bool) error {
	for i, r := range records {
		piece := index.PieceOf(r, nil)
		if r.Data == format.Own {
			data, err := g.Piece(r)
			if err != nil {
				return nil
			}
			piece.Data = data
		}
		if first && i == 0 {
			if err := c.writePiece(entry.Piece{Size: r.Start}); err != nil {
				return err
			}
		}
		if r.Start != c.written {
			return nil
		}
		if err := c.writePiece(piece); err != nil {
			return err
		}
	}
	return entry.Flush(c.out)
}

func (c *directCat) writePiece(p entry.Piece) error {
	n, err := p.WriteTo(c.out)
	c.archive.job.Advance(n)
	c.written += n
	return err
}
