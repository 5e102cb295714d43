package store

import (
	"github.com/huffar/huffar/format"
)

// deliverLinks makes hard links, only ever to files that this job has delivered.
// files has the first records of those that it tried, in order.
//
// Where a link's file was not delivered, the first link gets the data and stands
// in for it. Where the sink can't link, each gets a copy.
func (d *delivery) deliverLinks(links []Chain, files []*format.Record) error {
	origins := map[string]*format.Record{} // by the links' target
	var standIns, others []Chain
	for _, c := range links {
		target := c[0].Extra.Target
		if i := search(files, target); origins[target] == nil && i < len(files) && files[i].Name == target && d.sink.Delivered(target) {
			origins[target] = files[i]
		}
		if origins[target] == nil {
			origins[target] = c[0]
			standIns = append(standIns, c)
		} else {
			others = append(others, c)
		}
	}
	if err := d.deliverChains(standIns); err != nil {
		return err
	}

	var copies []Chain
	for _, c := range others {
		if err := d.job.Err(); err != nil {
			return err
		}
		// Without a survey, nothing has yet shown that the two are the same.
		origin := origins[c[0].Extra.Target]
		same := origin.Size == c[0].Size && origin.CRC == c[0].CRC && origin.More == c[0].More
		linked := same && d.sink.Link(c.Header(), origin.Name, c.Size())
		if !linked {
			copies = append(copies, c)
		}
	}
	return d.deliverChains(copies)
}
