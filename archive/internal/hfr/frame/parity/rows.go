package parity

import (
	"crypto/subtle"
	"slices"
	"sync"

	"github.com/huffar/huffar/internal/buffer"
)

const (
	openRows = 12 // each sector of a long archive is in this many
	rowSize  = maxColumns * sectorSize

	// Up to this many sectors fit in the rows' memory as they are.
	maxKept = openRows * maxColumns
)

// rows computes the shards of an archive of unknown length in 48 MiB.
//
// At first that memory keeps the sectors themselves. An archive that ends so soon
// is coded once its length is known, which is quicker, as each column stays in
// the cache. When the memory is full it is turned into 12 rows of 1,024 shards,
// and from then on each sector is added to those as it comes.
type rows struct {
	threads int
	sectors int64 // added so far

	// While sectors are kept, sector i is in buffers[i/1024], at its column of 1,024.
	// After that, buffers[r] is row r. They are made as they are needed.
	buffers [openRows][]byte
}

func (r *rows) keepsSectors() bool { return r.sectors <= maxKept }

// add takes whole sectors.
func (r *rows) add(sectors []byte) {
	for len(sectors) > 0 {
		// Those up to the next multiple of 1,024 are all in different columns.
		n := min(len(sectors)/sectorSize, maxColumns-int(r.sectors%maxColumns))
		if r.sectors == maxKept {
			r.codeKept()
		}
		if r.sectors < maxKept {
			for i := range n {
				copy(r.kept(r.sectors+int64(i)), sectorAt(sectors, i))
			}
		} else {
			r.accumulate(sectors, n)
		}
		r.sectors += int64(n)
		sectors = sectors[n*sectorSize:]
	}
}

// kept returns the room for a sector that is kept.
func (r *rows) kept(sector int64) []byte {
	b := &r.buffers[sector/maxColumns]
	if *b == nil {
		*b = buffer.New(rowSize)
	}
	return sectorAt(*b, column(sector, maxColumnBits))
}

// codeKept replaces the sectors that fill the buffers by their shards.
func (r *rows) codeKept() {
	byColumn := r.keptByColumn(maxColumnBits)
	r.split(maxColumns, func(from, to int) {
		shards := make([]byte, openRows*sectorSize)
		for c := from; c < to; c++ {
			clear(shards)
			r.codeColumn(shards, byColumn[c])
			for row, b := range r.buffers {
				copy(sectorAt(b, c), sectorAt(shards, row))
			}
		}
	})
}

func (r *rows) keptByColumn(bits int) [][]int64 {
	byColumn := make([][]int64, 1<<bits)
	for sector := range r.sectors {
		c := column(sector, bits)
		byColumn[c] = append(byColumn[c], sector)
	}
	return byColumn
}

// codeColumn adds kept sectors to shards, which has one for each row.
func (r *rows) codeColumn(shards []byte, sectors []int64) {
	for _, sector := range sectors {
		data := r.kept(sector)
		for row := range len(shards) / sectorSize {
			addMultiple(sectorAt(shards, row), data, factor(row, sector))
		}
	}
}

// accumulate adds the next n sectors, which are in different columns, to the rows.
//
// The rows are far larger than the cache. So it takes as many sectors as the cache
// holds, and goes along one row at a time in the order of their columns, which lie
// together; that lets the processor fetch ahead.
func (r *rows) accumulate(sectors []byte, n int) {
	const batchSize = 64
	type dealt struct{ index, column int }
	r.split(n, func(from, to int) {
		batch := make([]dealt, 0, batchSize)
		for i := from; i < to; i++ {
			sector := r.sectors + int64(i)
			batch = append(batch, dealt{i, column(sector, maxColumnBits)})
			if (sector+1)%batchSize != 0 && i+1 < to {
				continue
			}
			slices.SortFunc(batch, func(a, b dealt) int { return a.column - b.column })
			for row, b := range r.buffers {
				for _, d := range batch {
					addMultiple(sectorAt(b, d.column), sectorAt(sectors, d.index), factor(row, r.sectors+int64(d.index)))
				}
			}
			batch = batch[:0]
		}
	})
}

// finish returns a function that gives the shards of count rows and 2^bits columns. No
// sector may be added after it.
func (r *rows) finish(count, bits int) (shard func(row, column int) []byte) {
	columns := 1 << bits
	if r.keepsSectors() {
		shards, byColumn := buffer.New(columns*count*sectorSize), r.keptByColumn(bits)
		r.split(columns, func(from, to int) {
			for c := from; c < to; c++ {
				r.codeColumn(shards[c*count*sectorSize:][:count*sectorSize], byColumn[c])
			}
		})
		return func(row, column int) []byte { return sectorAt(shards, column*count+row) }
	}
	r.split(count, func(from, to int) {
		for _, b := range r.buffers[from:to] {
			folded := b[:columns*sectorSize]
			for rest := b[len(folded):]; len(rest) > 0; rest = rest[len(folded):] {
				subtle.XORBytes(folded, folded, rest)
			}
		}
	})
	return func(row, column int) []byte { return sectorAt(r.buffers[row], column) }
}

// split divides n independent steps among the threads.
func (r *rows) split(n int, steps func(from, to int)) {
	const minSteps, maxThreads = 4, 8 // with more, the memory is the limit
	parts := max(1, min(r.threads, maxThreads, n/minSteps))
	var others sync.WaitGroup
	for part := 1; part < parts; part++ {
		others.Go(func() { steps(n*part/parts, n*(part+1)/parts) })
	}
	steps(0, n/parts)
	others.Wait()
}
