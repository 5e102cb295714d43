package archive

import (
	"context"

	"github.com/huffar/huffar/format"
)

// VerifyOptions are the options of [Verify].
type VerifyOptions struct {
	Hooks
	Threads int // 0 means all cores

	// Against is a directory to compare the entries with, as if they had been
	// extracted there. Each difference in type, content, target, permissions, a
	// file's time, or a stored owner or attributes is a fault of class
	// [ErrDiffers]. So is a file that the archive lacks, in a directory that it has
	// or in Against itself; but if all entries are under one name, whatever lies
	// beside that gets only a warning.
	Against string
}

// Verify checks every checksum and rule of an archive: the stored bytes, the
// decoded bytes, and the index against the segments. It goes on after a fault,
// and reports each damaged place, and each entry that is lost, as an [*Error].
func Verify(ctx context.Context, src *Source, opts *VerifyOptions) (stats Stats, err error) {
	o := orDefault(opts)
	err = read(ctx, src, ReadOptions{Hooks: o.Hooks, Threads: o.Threads}, func(r *reading, all *selector) error {
		var original *comparison
		if o.Against != "" {
			var err error
			if original, err = newComparison(r, o.Against); err != nil {
				return err
			}
			defer original.close()
		}

		r.expectAll()
		found, err := r.survey(func(g *segment) segmentJob {
			return segmentJob{decode: true, run: func(int) {
				var totals format.Totals
				for i := range g.records {
					totals.Count(&g.records[i])
				}
				if r.report.progress(totals.Size, 0); original != nil {
					r.keep(g)
				}
			}}
		})
		if err != nil {
			return err
		}

		var whole []entry
		var totals format.Totals
		err = r.visit(all, func(e entry) error {
			for _, record := range e {
				totals.Count(record)
			}
			if r.report.entry(e.name()); original != nil {
				whole = append(whole, e)
			}
			return nil
		})
		stats = Stats{Entries: totals.Entries, Size: totals.Size, Packed: max(src.size, found.scanner.offset)}
		if err != nil || original == nil {
			return err
		}
		return original.compare(whole)
	})
	return stats, err
}
