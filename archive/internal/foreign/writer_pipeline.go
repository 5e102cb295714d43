package foreign

import (
	"bufio"
	"io"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
)

// A pipeline has workers compress, and writes their results in order. All
// writing is done by the goroutine that calls it. As a stream, it writes at once,
// which is in order only within a task's emit or after drain.
type pipeline struct {
	job     *job.Job
	hole    func(n int64) bool // see Settings.Hole
	out     *bufio.Writer
	offset  int64 // of the next byte
	workers *job.Workers
	queue   []*task // submitted, and yet to be emitted
	free    []*task
}

// A task is buffers for one step of compression.
type task struct {
	in, out []byte
	done    chan struct{} // closed when its work is
	emit    func() error
}

// Write lets a compressor add to out.
func (t *task) Write(p []byte) (int, error) {
	t.out = append(t.out, p...)
	return len(p), nil
}

func newPipeline(j *job.Job, w io.Writer, hole func(int64) bool, threads int) *pipeline {
	return &pipeline{job: j, hole: hole, out: bufio.NewWriterSize(w, 256<<10), workers: job.NewWorkers(threads)}
}

// newTask returns a task with empty buffers.
func (p *pipeline) newTask() *task {
	if len(p.free) == 0 {
		return new(task)
	}
	t := p.free[len(p.free)-1]
	p.free, t.in, t.out = p.free[:len(p.free)-1], t.in[:0], t.out[:0]
	return t
}

// submit has a worker call work, and later calls emit, after those of all
// earlier tasks. Then t is used again.
func (p *pipeline) submit(t *task, work func(worker int), emit func() error) error {
	t.done, t.emit = make(chan struct{}), emit
	p.workers.Go(func(worker int) {
		defer close(t.done)
		if p.job.Err() == nil {
			work(worker)
		}
	})
	p.queue = append(p.queue, t)
	return p.emitAllBut(p.workers.Count() + 1)
}

// then calls emit after those of all earlier tasks.
func (p *pipeline) then(emit func() error) error { return p.submit(p.newTask(), func(int) {}, emit) }

func (p *pipeline) drain() error { return p.emitAllBut(0) }

func (p *pipeline) emitAllBut(n int) error {
	for len(p.queue) > n {
		t := p.queue[0]
		<-t.done
		if err := p.job.Err(); err != nil {
			return err
		}
		if err := t.emit(); err != nil {
			return err
		}
		p.queue, p.free = p.queue[1:], append(p.free, t)
	}
	return nil
}

func (p *pipeline) flush() error {
	if err := p.drain(); err != nil {
		return err
	}
	return p.out.Flush()
}

func (p *pipeline) Write(b []byte) (int, error) {
	if err := p.job.Err(); err != nil {
		return 0, err
	}
	n, err := p.out.Write(b)
	p.offset += int64(n)
	return n, err
}

func (p *pipeline) write(b []byte) error {
	_, err := p.Write(b)
	return err
}

// writeZeros leaves a hole in a file. Both formats end in bytes that are written.
func (p *pipeline) writeZeros(n int64) error {
	if n >= minHole && p.hole != nil {
		if err := p.out.Flush(); err != nil {
			return err
		}
		if p.hole(n) {
			p.offset += n
			return nil
		}
	}
	_, err := entry.Piece{Size: n}.WriteTo(p)
	return err
}
