package pack

import (
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// forecast walks the paths again, to add the loaders and a record for each file.
func (p *Packer) forecast(d *job.Demand) {
	const stdinRecords = 2 << 20
	d.Other += loaderMemory(1)
	if p.stdin {
		d.Records += stdinRecords
	}
	if p.tree == nil {
		return
	}
	perEntry := int64(job.RecordMemory)
	if p.opts.Owner || p.opts.Xattrs {
		perEntry += 64
	}
	for f := range p.tree.Files() {
		if p.job.Canceled() {
			return
		}
		d.Records += int64((&format.Record{Name: f.Name}).Weight()) + perEntry
	}
	scan := p.job.Silent(0)
	defer scan.Close()
	d.Size += p.tree.Size(scan.Context())
}

// InputSize walks the files to find their total size. It is 0 if standard input is among them.
func (p *Packer) InputSize() int64 {
	if p.stdin {
		return 0
	}
	return p.tree.Size(p.job.Context())
}
