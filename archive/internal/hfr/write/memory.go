package write

import (
	"fmt"

	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/codec"
)

// The segments being packed add up to this at most, however many cores there are.
const maxPackingBytes = 512 << 20

// recodingMemory is for the tokens and tables of a stream, or an image.
const recodingMemory = 32 << 20

// footprint is the memory that a Writer needs, apart from its records.
type footprint struct {
	segment int64 // its data, and as much again if that doesn't shrink
	packer  int64 // the codec's memory and one segment
	fixed   int64 // the segment being gathered, the input buffer, and the frame.Writer
}

func (o Options) footprint() footprint {
	size := int64(o.segmentSize())
	toPack, toVerify := codec.WorkingMemory(o.Method, o.level())
	f := footprint{segment: 2*size + 1<<20}
	f.packer = f.segment + int64(toPack)
	if !o.NoVerify {
		f.packer += size + int64(toVerify)
	}
	f.fixed = f.segment + o.Frames.Memory(size)
	if o.Dedups() {
		f.fixed += contentSectionSize
	} else if o.fillsSegments() {
		f.fixed += size
	}
	if o.Recode {
		// A segment holds its streams' content, and packing it adds the forms, the window and a copy
		// to compare. Streams within streams can take more, which small segments leave out of account.
		f.segment += size
		f.packer += 4*size + recodingMemory
		f.fixed += size + 2*int64(codec.NewSplitter(o.segmentSize()).Lookahead())
	}
	return f
}

// LeastMemory returns what a Writer needs for one thread.
func (o Options) LeastMemory() int64 { return o.footprint().fixed + o.footprint().packer }

// ReserveBeside reserves memory for the Writer of a job that also reads an
// archive: half of what there is, or what one thread needs.
func (o Options) ReserveBeside(j *job.Job) job.Budget {
	const forRecords = 4 << 20
	return j.Reserve(max(j.Memory().Bytes()/2, o.LeastMemory()+forRecords))
}

// fit returns how many segments can be packed at once while the records take this
// many bytes, and how many can be in memory.
func (o Options) fit(recordMemory int64) (packers, segments int, err error) {
	f, budget := o.footprint(), o.Memory.Sub(recordMemory)
	most, isParallel := job.Threads(o.Threads), codec.IsParallel(o.Method, o.Level)
	if isParallel {
		most = (most-1)/usualCoresPerSegment + 1
	}
	packers = budget.Sub(f.fixed).Fit(f.packer, min(most, maxPackingBytes/o.segmentSize()))
	segments = packers + 1 // one is being gathered
	// Another can wait to be written. The parallel levels pack too slowly to gain by that.
	if !isParallel && f.fixed+int64(packers)*f.packer+f.segment <= budget.Bytes() {
		segments++
	}
	what := fmt.Sprintf("packing with %v on one thread", o.Method)
	if extra := o.Frames.Memory(0); extra > 0 {
		what += fmt.Sprintf(", with %d MiB for its parity or passphrase,", extra>>20)
	}
	if recordMemory > 0 {
		what = "packing so many entries"
	}
	return packers, segments, budget.Need(what, f.fixed+f.packer)
}

// fitMemory gives up packers and segments as the records grow.
func (p *pipeline) fitMemory(recordMemory int64) {
	packers, segments, err := p.opts.fit(recordMemory)
	p.fail(err)
	for ; p.packerCount > packers; p.packerCount-- {
		<-p.packers
	}
	for ; p.segmentCount > segments; p.segmentCount-- {
		if p.unallocated > 0 {
			p.unallocated--
		} else {
			<-p.free
		}
	}
}
