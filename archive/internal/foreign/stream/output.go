package stream

import (
	"bufio"
	"io"
	"sync/atomic"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
)

// Writer takes bytes in order, and runs of zeros by their length.
type Writer interface {
	io.Writer
	WriteZeros(n int64) error
}

// MinHole is the shortest run of zeros that is kept as a hole. Ordinary files have shorter ones.
const MinHole = 256 << 10

// SpareTasks is how many tasks an Output has beyond one for each worker.
const SpareTasks = 3

// An Output has workers compress tasks, and emits their results in order. As a
// Writer it writes at once, so that is for a task's emit, or for after Wait.
type Output struct {
	job     *job.Job
	hole    func(n int64) bool // medium.Output's Hole; may be nil
	out     *bufio.Writer
	offset  atomic.Int64
	workers *job.Workers
	order   job.Sequence
	free    chan *Task
	err     atomic.Pointer[error] // the first from an emit
}

// A Task has the buffers for one step of compression.
type Task struct{ In, Out []byte }

// Write appends to Out.
func (t *Task) Write(p []byte) (int, error) {
	t.Out = append(t.Out, p...)
	return len(p), nil
}

// NewOutput returns an Output with so many workers.
func NewOutput(j *job.Job, w io.Writer, hole func(int64) bool, workers int) *Output {
	o := &Output{job: j, hole: hole, out: bufio.NewWriterSize(w, 256<<10), workers: job.NewWorkers(workers), free: make(chan *Task, workers+SpareTasks)}
	for range cap(o.free) {
		o.free <- new(Task)
	}
	return o
}

// Workers returns how many tasks can be worked on at once.
func (o *Output) Workers() int { return o.workers.Count() }

// NewTask waits for a free task, and returns it with empty buffers.
func (o *Output) NewTask() *Task {
	t := <-o.free
	t.In = t.In[:0]
	t.Out = t.Out[:0]
	return t
}

// Submit has a worker call work, and then calls emit after those of all earlier tasks. That frees t.
func (o *Output) Submit(t *Task, work func(worker int), emit func() error) error {
	turn := o.order.Next()
	o.workers.Go(func(worker int) {
		if o.Err() == nil {
			work(worker)
		}
		go func() { // the worker need not wait for the turn
			defer turn.Done()
			turn.Wait()
			if o.Err() == nil {
				o.Fail(emit())
			}
			o.free <- t
		}()
	})
	return o.Err()
}

// Then calls emit after those of all earlier tasks.
func (o *Output) Then(emit func() error) error { return o.Submit(o.NewTask(), func(int) {}, emit) }

// Wait returns when all tasks have been emitted, or dropped after an error.
func (o *Output) Wait() error {
	o.order.Wait()
	return o.Err()
}

// Fail drops the remaining tasks, unless err is nil.
func (o *Output) Fail(err error) {
	if err != nil {
		o.err.CompareAndSwap(nil, &err)
	}
}

// Err returns why nothing more can be written, or nil.
func (o *Output) Err() error {
	if err := o.err.Load(); err != nil {
		return *err
	}
	return o.job.Err()
}

// Flush passes on all that was submitted or written.
func (o *Output) Flush() error {
	if err := o.Wait(); err != nil {
		return err
	}
	return o.out.Flush()
}

// Offset returns how many bytes have been written.
func (o *Output) Offset() int64 { return o.offset.Load() }

// Put is Write without the count.
func (o *Output) Put(p []byte) error {
	_, err := o.Write(p)
	return err
}

func (o *Output) Write(p []byte) (int, error) {
	if err := o.Err(); err != nil {
		return 0, err
	}
	n, err := o.out.Write(p)
	o.offset.Add(int64(n))
	return n, err
}

// WriteZeros leaves a hole where it can. Every format ends in bytes that are written.
func (o *Output) WriteZeros(n int64) error {
	if n >= MinHole && o.hole != nil && o.out.Flush() == nil && o.hole(n) {
		o.offset.Add(n)
		return nil
	}
	_, err := entry.Piece{Size: n}.WriteTo(o) // repeats any error from Flush
	return err
}
