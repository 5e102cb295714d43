package foreign

import (
	"math"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/format"
)

// deliver extracts as it scans. What the scan could not deliver is fetched by further passes.
func (d *sequential) deliver(s entry.Selector, sink entry.Sink) error {
	out := d.newDelivery(sink)
	defer out.workers.Wait()
	d.keepCopy = !s.IsAll() && d.in.IsStream() || s.MayGlob()
	out.onePass = d.in.IsStream() && !d.keepCopy

	// The sink counts content, whose total is unknown. It is estimated from the share of the input that has been read.
	wanted := true
	var skipped, expected int64
	d.progress = func(start, end int64) {
		if !wanted {
			skipped += end - start
			d.job.Advance(end - start)
		}
		if size := d.in.Size(); size > 0 && end > 0 {
			total := int64(min(float64(out.decoded+skipped)*float64(size)/float64(end), math.MaxInt64/2))
			d.job.Expect(total - expected)
			expected = total
		}
	}
	err := d.scan(func(it, replaced *item, content pieces) error {
		// Whether a name is a glob is known only at the end, but one that is spelt like an entry is none.
		wanted = it.live && s.Selects(it.Name, it.Kind) && sink.Wants(it.Name)
		if replaced != nil && (replaced.inSink || len(out.links) > 0) {
			out.flush() // links to the earlier file keep its content
		}
		if replaced != nil && replaced.inSink {
			sink.Withdraw(replaced.Header, it.Kind)
			replaced.inSink = false
		}
		if wanted && it.Kind == format.Hardlink {
			out.links = append(out.links, it)
		} else if wanted {
			return out.put([]*item{it}, content)
		}
		return nil
	})
	out.flush()
	if err != nil {
		return err
	}
	rest, err := d.selectForSink(s, sink)
	if err != nil {
		return err
	}
	return out.fetch(rest)
}
