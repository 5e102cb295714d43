package dense

import (
	"github.com/huffar/huffar/codec/internal/dense/bwt"
	"github.com/huffar/huffar/codec/internal/dense/contextlz"
	"github.com/huffar/huffar/codec/internal/dense/entropy"
	"github.com/huffar/huffar/codec/internal/dense/stride"
	"github.com/huffar/huffar/codec/internal/lz/calls"
	"github.com/huffar/huffar/codec/internal/tasks"
)

// Decoder decodes the pieces of one window in order, between Start and Finish.
type Decoder struct {
	runner tasks.Runner
	window []byte

	lz     contextlz.Decoder
	apart  tasks.Scratch[apartDecoder]
	filter calls.Filter

	// Blocks of bwt and stride need nothing else, so they wait until an lz block
	// may need them, and are then decoded at once.
	waiting []apartBlock
	faults  []Fault

	// filters wait for Finish, because later matches copy the filtered bytes.
	filters []filter
}

// Fault is why a piece was rejected, after Decode had let it pass.
type Fault struct {
	Start int // of the piece in the window
	Err   error
}

// apartBlock is a block that is decoded apart from the others.
type apartBlock struct {
	coder              coder
	origin, start, end int
	body               []byte
	err                error
}

type apartDecoder struct {
	bwt    bwt.Decoder
	stride stride.Decoder
}

func (a *apartDecoder) decode(c coder, dst, body []byte) error {
	if c == sorted {
		return a.bwt.Decode(dst, body)
	}
	return a.stride.Decode(dst, body)
}

// maxWaiting bounds the memory for blocks that wait.
const maxWaiting = 1024

// Start starts a window.
func (d *Decoder) Start(r tasks.Runner, window []byte) {
	d.runner, d.window, d.faults = r, window, nil
	d.lz.Reset()
}

// Decode fills the window from start to start+size, at the latest by Finish, and
// may spoil the bytes that follow.
func (d *Decoder) Decode(start, size int, src []byte) error {
	filters := len(d.filters)
	err := d.decode(start, start+size, src, nil)
	if err != nil {
		d.filters = d.filters[:filters]
		for n := len(d.waiting); n > 0 && d.waiting[n-1].origin == start; n-- {
			d.waiting[n-1] = apartBlock{}
			d.waiting = d.waiting[:n-1]
		}
	}
	return err
}

// decode reads a piece. If it is given visit, it calls that after each block.
func (d *Decoder) decode(origin, end int, src []byte, visit func(b apartBlock, bit uint) error) (err error) {
	r := &entropy.Reader{Src: src}
	d.filters, err = readFilters(r, d.filters, origin, end)
	if err != nil {
		return err
	}
	d.lz.StartPiece(origin)
	for at := origin; at < end; {
		c, size, err := readHead(r, end-at)
		if err != nil {
			return err
		}
		b := apartBlock{coder: c, origin: origin, start: at, end: at + size}
		switch c {
		case stored:
			b.body, err = r.Bytes(size)
			copy(d.window[at:], b.body)
		case matches:
			d.catchUp()
			err = d.lz.Decode(r, d.window, b.start, b.end)
		default:
			b.body, err = r.Bytes(r.Number())
			if err == nil && visit == nil {
				d.wait(b)
			}
		}
		if err == nil && visit != nil {
			err = visit(b, r.Bit)
		}
		if err != nil {
			return err
		}
		at = b.end
	}
	return r.End()
}

func (d *Decoder) wait(b apartBlock) {
	d.waiting = append(d.waiting, b)
	if len(d.waiting) == maxWaiting {
		d.catchUp()
	}
}

// catchUp decodes the blocks that wait.
func (d *Decoder) catchUp() {
	if len(d.waiting) == 0 {
		return
	}
	_ = d.runner.Each(len(d.waiting), func(i int) { // decoding is never stopped
		a, b := d.apart.Get(), &d.waiting[i]
		defer d.apart.Put(a)
		b.err = a.decode(b.coder, d.window[b.start:b.end], b.body)
	})
	for _, b := range d.waiting {
		if b.err != nil {
			clear(d.window[b.start:b.end])
			d.faults = append(d.faults, Fault{b.origin, b.err})
		}
	}
	clear(d.waiting)
	d.waiting = d.waiting[:0]
}

// Finish completes the window, and returns the faults that Decode did not, in
// order. A piece may have several.
func (d *Decoder) Finish() []Fault {
	d.catchUp()
	for _, f := range d.filters {
		d.filter.Undo(f.kind, d.window[f.start:f.end], f.start-f.origin)
	}
	d.runner, d.window, d.filters = tasks.Runner{}, nil, d.filters[:0]
	return d.faults
}
