package job

import (
	"cmp"
	"math"
	"sync"

	"github.com/huffar/huffar/format"
)

// The program's code, stacks and small objects take about this much.
const baseMemory = 20 << 20

// RecordMemory is the memory that a record takes beyond its format weight, in a job that holds all records.
const RecordMemory = 64

// Budget is the memory that a part of a job may use. The zero Budget is the default one.
//
// A part stays within it by using fewer threads. If even one thread needs more, the job
// fails, but only if the caller set the budget: the default is just an estimate.
type Budget struct {
	total int64 // as the caller has set it, or 0
	taken int64 // by the job's other parts
}

// NewBudget returns the budget of a whole job. Zero bytes stand for the default.
func NewBudget(bytes int64) Budget { return Budget{total: max(bytes, 0)} }

// Bytes returns the size of the budget, which may be negative.
func (b Budget) Bytes() int64 {
	total := b.total
	if total == 0 {
		total = DefaultMemory()
	}
	return total - baseMemory - b.taken
}

// Sub returns the budget reduced by bytes.
func (b Budget) Sub(bytes int64) Budget { return Budget{b.total, b.taken + bytes} }

// Need returns an error that names what, if bytes exceed a budget that the caller set.
func (b Budget) Need(what string, bytes int64) error {
	if b.total == 0 || bytes <= b.Bytes() {
		return nil
	}
	return &shortage{what: what, refused: bytes, needed: baseMemory + b.taken + bytes, budget: b.total}
}

// Refuse is the error of Need for something that does not fit, even if the budget is the default one.
func (b Budget) Refuse(what string, bytes int64) error {
	return cmp.Or(b.Need(what, bytes), Classed(format.ErrLimit, "%s needs %d MiB of memory or more, which is more than there is", what, bytes>>20))
}

// Fit returns how many items of size each fit into the budget, from 1 to limit.
func (b Budget) Fit(each int64, limit int) int { return int(max(1, min(b.Bytes()/each, int64(limit)))) }

// Memory returns what Reserve and Claim have left of the job's budget.
func (j *Job) Memory() Budget {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.memory
}

// Reserve takes bytes from the job's budget, and returns them as the budget of one part.
func (j *Job) Reserve(bytes int64) Budget {
	j.mu.Lock()
	defer j.mu.Unlock()
	part := j.memory.Sub(max(0, j.memory.Bytes()-bytes))
	j.memory = j.memory.Sub(bytes)
	return part
}

// Claim takes bytes from the job's budget, or fails as [Budget.Need] does.
func (j *Job) Claim(what string, bytes int64) error {
	j.mu.Lock()
	defer j.mu.Unlock()
	err := j.memory.Need(what, bytes)
	if err == nil {
		j.memory = j.memory.Sub(bytes)
	}
	return err
}

// outputMemory is for an output that holds data until it is sent. It gets a quarter of the budget.
type outputMemory struct{ least, reserved int64 }

// OutputMemory returns what is reserved for the output, and whether the caller has set the budget.
func (j *Job) OutputMemory() (bytes int64, isLimit bool) {
	return j.output.reserved, j.Memory().total != 0
}

// DefaultMemory is three quarters of the machine's memory, or of the lowest limit
// on the process. The rest is for the kernel's buffers, and for other programs.
var DefaultMemory = sync.OnceValue(func() int64 {
	const addressable = min(math.MaxUint>>1, 1<<50) // 2 GiB in a 32-bit program
	return min(systemMemory(), addressable) / 4 * 3
})
