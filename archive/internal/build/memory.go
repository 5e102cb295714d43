package build

import (
	"fmt"

	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/codec"
)

// The segments being packed add up to this at most, however many cores there are.
const maxPackingBytes = 512 << 20

// knownMemory is what a map takes for each known chunk, just after it has grown.
const knownMemory = 72

// footprint is the memory that a Writer needs, apart from its records.
type footprint struct {
	batch  int64 // its data, and that again if it doesn't shrink
	thread int64 // besides the batch that it packs
	fixed  int64 // the batch being gathered, the cutter's buffer, and the frame.Writer
}

func (o Options) footprint() footprint {
	o.Level = o.level()
	segment := int64(codec.SegmentSize(o.Method, o.Level))
	toPack, toVerify := codec.WorkingMemory(o.Method, o.Level)
	f := footprint{batch: 2*segment + 1<<20, thread: int64(toPack)}
	if !o.NoVerify {
		f.thread += segment + int64(toVerify)
	}
	f.fixed = f.batch + o.Frames.Memory(segment)
	if o.Dedups() {
		f.fixed += contentStretch
	} else if o.fills() {
		f.fixed += segment
	}
	return f
}

// For returns the options for a Writer that is a part of a job, with so much of its memory.
func (o Options) For(j *job.Job, memory job.Budget) Options {
	o.Memory, o.Pace = memory, j.Pace
	return o
}

// LeastMemory returns what a Writer needs for one thread.
func (o Options) LeastMemory() int64 { return o.footprint().of(1, 0) }

// ReserveBeside sets memory aside for the Writer of a job that also reads an
// archive: half of what there is, or what one thread needs.
func (o Options) ReserveBeside(j *job.Job) job.Budget {
	const forRecords = 4 << 20
	return j.Reserve(max(j.Memory().Bytes()/2, o.LeastMemory()+forRecords))
}

func (f footprint) of(threads, spareBatches int) int64 {
	return f.fixed + int64(threads)*(f.thread+f.batch) + int64(spareBatches)*f.batch
}

// fit returns how many threads can pack while the records take so many bytes, and
// whether a further batch can wait to be written meanwhile.
func (o Options) fit(records int64) (threads, spareBatches int, err error) {
	f, budget := o.footprint(), o.Memory.Less(records)
	most, isParallel := job.Threads(o.Threads), codec.IsParallel(o.Method, o.Level)
	if isParallel {
		most = (most-1)/usualSharing + 1
	}
	most = min(most, maxPackingBytes/codec.SegmentSize(o.Method, o.Level))
	threads = budget.Less(f.fixed).Fit(f.thread+f.batch, most)
	// Beside the time that the parallel levels take to pack a batch, writing it takes none.
	if !isParallel && f.of(threads, 1) <= budget.Bytes() {
		spareBatches = 1
	}
	what := fmt.Sprintf("packing with %v on one thread", o.Method)
	if extra := o.Frames.Memory(0); extra > 0 {
		what += fmt.Sprintf(", with %d MiB for its parity or passphrase,", extra>>20)
	}
	if records > 0 {
		what = "packing so many entries"
	}
	return threads, spareBatches, budget.Need(what, f.of(1, 0))
}

// fitMemory gives up threads and batches as the records grow.
func (p *pipeline) fitMemory(records int64) {
	threads, spare, err := p.opts.fit(records)
	p.fail(err)
	for ; p.threadCount > threads; p.threadCount-- {
		<-p.threads
	}
	for ; p.batchCount > 1+threads+spare; p.batchCount-- {
		if p.unmade > 0 {
			p.unmade--
		} else {
			<-p.free
		}
	}
}
