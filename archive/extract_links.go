package archive

import (
	"context"
	"errors"
	"slices"

	"github.com/huffar/huffar/archive/internal/place"
	"github.com/huffar/huffar/format"
)

// extractLinks makes hard links, only ever to files that this job has written.
// files has the first records of those that it tried, in order.
//
// Where a link's file is not on disk, the first link gets the data and stands
// in for it. Where the disk can't link, each gets a copy.
func (s *streamRound) extractLinks(links []entry, files []*format.Record) error {
	origins := map[string]*format.Record{}
	var standIns, others []entry
	for _, e := range links {
		target := e[0].Extra.Target
		if i := search(files, target); origins[target] == nil && i < len(files) && files[i].Name == target && s.delivered(target) {
			origins[target] = files[i]
		}
		if origins[target] == nil {
			origins[target], standIns = e[0], append(standIns, e)
		} else {
			others = append(others, e)
		}
	}
	if err := s.extractStored(s.tasksFor(standIns)); err != nil {
		return err
	}
	copies := slices.DeleteFunc(others, func(e entry) bool {
		return s.ctx.Err() != nil || s.link(e, origins[e[0].Extra.Target])
	})
	if s.ctx.Err() != nil {
		return context.Cause(s.ctx)
	}
	return s.extractStored(s.tasksFor(copies))
}

// link reports false if e is left to be written as a copy.
func (x *extractor) link(e entry, origin *format.Record) bool {
	// Without a survey, nothing has yet shown that the two are the same.
	same := origin.Size == e[0].Size && origin.CRC == e[0].CRC && origin.More == e[0].More
	if !same || !x.delivered(origin.Name) || x.checkName(e[0]) != nil {
		return false
	}
	err := x.dest.Link(x.target(e.name()), x.target(origin.Name))
	if err != nil && !errors.Is(err, place.ErrExists) {
		return false
	}
	x.report.progress(e.size(), 0)
	x.conclude(e[0], 0, err)
	return true
}
