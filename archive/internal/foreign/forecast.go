package foreign

import (
	"errors"

	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/format"
)

// forecast adds what reading src needs. It counts the members in a pass that keeps none.
func forecast(j *job.Job, src *medium.Input, kind sniff.Kind, read *Archive, d *job.Demand) {
	const usualWindow = 9 << 20
	if src.IsStream() {
		d.Reading = max(d.Reading, readerMemory+max(usualWindow, d.Refused))
		d.Records += 4 * read.catalog.used
		return
	}
	scan := j.Silent(readerMemory + usualWindow)
	defer scan.Close()
	a := &Archive{job: scan, memory: scan.Memory().Sub(readerMemory), countOnly: true}
	if err := a.open(src, kind); err != nil {
		return
	}
	defer a.Close()
	window := int64(0)
	err := a.container.load(nil)
	if t, ok := a.container.(*tarFile); ok {
		window = t.decoders.window
	}
	if errors.Is(err, format.ErrLimit) { // the window is too large to count the members
		a.catalog.used = min(4*src.Size(), 256<<20)
	}
	d.Reading = max(d.Reading, readerMemory+window)
	d.Records += a.catalog.used
	d.Size += a.catalog.size
}
