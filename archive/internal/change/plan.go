package change

import (
	"slices"

	"github.com/huffar/huffar/archive/internal/build"
	"github.com/huffar/huffar/archive/internal/store"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// plan is the result in stored order.
type plan struct {
	opts   build.Options
	sliced bool // the result has that feature
	steps  []step
	blocks []block
	reads  []*addition // of the readFile steps, in order
}

// step adds one record, or all the records of one entry.
type step struct {
	record *format.Record
	from   *format.Record // the input's record whose piece has the data of this one; or nil
	source int32          // an earlier step
	op     op
}

type op uint8

const (
	addRecord op = iota // as it is; an own piece has from, which is used if the block is packed again
	addCopy             // of source's own piece; with from, a slice whose CRC is yet to be found
	addSame             // a whole entry, with the content of the one that source starts
	readFile            // a whole entry, from the disk
)

// block is what becomes of one segment. A last one has the additions that go at the end.
type block struct {
	input   *input
	stored  int64        // the segment's length; 0 in the last
	end     int          // of its steps
	repack  bool         // its data is decoded and packed again; otherwise its payload is kept
	method  codec.Method // of its data; that of the options if it has none
	size    int64        // of its own pieces
	records int
	weight  int // of those
}

// noStep stands for a piece that is not in the result.
const noStep = -1

// planner plans the part of the result that comes from one input.
type planner struct {
	*plan
	*input
	base     int         // the index of the input's first block
	segment  int         // the one whose block takes steps now
	stepOf   []int32     // by position: the step that has the record's own piece
	deferred []*addition // to the last block, since their neighbours' segments are kept

	rescued map[format.Place][]rescue // see rescue.go
	origins map[string]*origin        // by the names that hard links have as targets
}

// origin is the file that some hard links name.
type origin struct {
	name    string // "" until the result has it
	step    int32  // of its first record
	records int    // how many it has
}

func newPlan(inputs []*input, opts build.Options) *plan {
	p := &plan{opts: opts, sliced: opts.Dedups()}
	count := 0
	for _, in := range inputs {
		p.sliced = p.sliced || in.archive.IsSliced()
		count += len(in.Records) + len(in.atEnd)
		for _, e := range in.edits {
			count += len(e.after)
		}
	}
	p.steps = make([]step, 0, count)
	for _, in := range inputs {
		(&planner{plan: p, input: in, base: len(p.blocks)}).run()
		in.edits, in.atEnd = nil, nil // so that each addition is freed once its step has been taken
	}
	p.joinSmallBlocks()
	return p
}

func (p *planner) run() {
	p.stepOf = make([]int32, len(p.Records))
	p.rescued, p.origins = map[format.Place][]rescue{}, map[string]*origin{}
	for _, t := range p.Segments {
		b := block{input: p.input, stored: t.Length, method: p.opts.Method}
		for _, r := range p.Records[t.First:t.End] {
			if r.Data == format.Own {
				b.method = codec.Method(r.Method)
			}
			if r.Kind == format.Hardlink {
				p.origins[r.Extra.Target] = new(origin)
			}
		}
		p.blocks = append(p.blocks, b)
	}
	p.chooseRepacks()

	for position := 0; position < len(p.Records); {
		c := p.ChainAt(position)
		p.planEntry(c, position)
		position += len(c)
	}

	if atEnd := slices.Concat(p.deferred, p.atEnd); len(atEnd) > 0 {
		p.blocks = append(p.blocks, block{input: p.input, repack: true, method: p.opts.Method})
		p.enter(len(p.Segments))
		for _, a := range atEnd {
			p.planAddition(a)
		}
	}
	p.enter(len(p.blocks) - p.base)
}

func (p *planner) block() *block { return &p.blocks[p.base+p.segment] }

func (p *planner) blockOf(r *format.Record) *block {
	return &p.blocks[p.base+p.SegmentAt(r.Home.Offset)]
}

// enter ends the blocks before that of a segment.
func (p *planner) enter(segment int) {
	for ; p.segment < segment; p.segment++ {
		p.block().end = len(p.steps)
	}
}

// enterAt enters the segment that has the record at this position.
func (p *planner) enterAt(position int) {
	for position >= p.Segments[p.segment].End {
		p.enter(p.segment + 1)
	}
}

// chooseRepacks marks the segments that lose data, and those that are worth packing
// again to have new files among their neighbours, where they shrink more.
func (p *planner) chooseRepacks() {
	gained := map[*block]int64{}
	for first, e := range p.edits {
		position, _ := p.Position(first.Home)
		c := p.ChainAt(position)
		for _, r := range c {
			if e.dropped && r.Data == format.Own {
				p.blockOf(r).repack = true
			}
		}
		for _, a := range e.after {
			if a.isRead() {
				gained[p.blockOf(c[len(c)-1])] += a.size
			}
		}
	}
	for i, t := range p.Segments {
		b := &p.blocks[p.base+i]
		if gained[b] > 0 && b.method == p.opts.Method && isWorthJoining(gained[b], ownSize(p.Records[t.First:t.End]), t.Length) {
			b.repack = true
		}
	}
}

// isWorthJoining weighs new bytes against a segment's data and its stored length.
func isWorthJoining(gained, size, stored int64) bool {
	const quickSize = 4 << 20 // longer segments come from slower levels
	ratio := int64(64)        // bytes packed again for each new one
	if size <= quickSize && stored < size/2 {
		ratio = 1024
	}
	return gained >= size/ratio
}

func ownSize(records []*format.Record) (size int64) {
	for _, r := range records {
		if r.Data == format.Own {
			size += r.Size
		}
	}
	return size
}

// add appends a step that stands for so many records.
func (p *planner) add(s step, records int) int32 {
	b := p.block()
	if s.op == addRecord && s.record.Data == format.Own {
		b.size += s.record.Size
	}
	b.records += records
	b.weight += records * s.record.Weight()
	// A kept segment can't be split, so one that has grown too heavy is not kept.
	b.repack = b.repack || b.weight > build.MaxKeptWeight
	p.steps = append(p.steps, s)
	return int32(len(p.steps) - 1)
}

func (p *planner) planEntry(c store.Chain, position int) {
	var e edit
	if found := p.edits[c[0]]; found != nil {
		e = *found
	}
	first := c[0]
	if e.header != nil {
		first = withHeader(first, e.header)
	}

	p.enterAt(position)
	content := origin{name: first.Name, step: int32(len(p.steps))}
	links := p.origins[c.Name()]
	if first.Kind == format.Hardlink {
		links = p.origins[first.Extra.Target]
	}
	switch {
	case e.dropped:
		for i := range c {
			p.stepOf[position+i] = noStep
		}
	case first.Kind == format.Hardlink && links.name != "":
		p.add(step{op: addSame, record: asLink(first, links.name), source: links.step}, links.records)
	default:
		if first.Kind == format.Hardlink { // its file is gone, so it is the file now
			first = asLink(first, "")
		}
		p.planPieces(c, first, position)
		content.records = len(p.steps) - int(content.step)
		// Links that stay as they were would take on a new header's mode and time.
		if links != nil && e.header == nil {
			*links = content
		}
	}

	p.enterAt(position + len(c) - 1)
	for _, a := range e.after {
		p.planAfter(a, content)
	}
}

// planAfter plans an addition whose place is after the entry that content describes.
func (p *planner) planAfter(a *addition, content origin) {
	switch b := p.block(); {
	case a.sharesContent:
		p.planSame(a, content)
	case a.isRead() && (!b.repack || b.method != p.opts.Method):
		p.deferred = append(p.deferred, a)
	default:
		p.planAddition(a)
	}
}

func (p *planner) planAddition(a *addition) {
	s := step{op: addRecord, record: &a.header}
	if a.isRead() {
		s.op, p.reads = readFile, append(p.reads, a)
		p.block().size += a.size
	}
	content := origin{step: p.add(s, 1), records: 1}
	for _, link := range a.links {
		p.planSame(link, content)
	}
}

func (p *planner) planSame(a *addition, content origin) {
	content.step = p.add(step{op: addSame, record: &a.header, source: content.step}, content.records)
	for _, link := range a.links {
		p.planSame(link, content)
	}
}

// planPieces plans an entry that stays, with first in the place of its first record.
func (p *planner) planPieces(c store.Chain, first *format.Record, position int) {
	owns := false
	for i, old := range c {
		p.enterAt(position + i)
		r := old
		if i == 0 {
			r = first
		} else if r.Name != first.Name {
			r = new(*old)
			r.Name = first.Name
		}
		switch r.Data {
		case format.Own:
			p.stepOf[position+i] = p.add(step{op: addRecord, record: r, from: old}, 1)
		case format.Copy:
			owns = p.planCopy(r, old, owns)
		default:
			p.add(step{op: addRecord, record: r}, 1)
		}
	}
}

// withHeader returns a record with the piece of r, and all else from header.
func withHeader(r, header *format.Record) *format.Record {
	changed := *r
	changed.Name, changed.Kind, changed.Extra = header.Name, header.Kind, header.Extra
	changed.Mode, changed.Seconds, changed.Nanos = header.Mode, header.Seconds, header.Nanos
	return &changed
}

// asLink returns the record of a hard link with another target, or for "" that of a file.
func asLink(link *format.Record, target string) *format.Record {
	if link.Extra.Target == target {
		return link
	}
	changed, extra := *link, *link.Extra
	extra.Target, changed.Extra = target, &extra
	if target == "" {
		changed.Kind = format.File
	}
	return &changed
}

// joinSmallBlocks has small segments packed again together with a neighbour that
// is anyway, or they would pile up over many changes. A segment is taken in only if
// it is not far larger than what it joins, so no byte is packed again often.
func (p *plan) joinSmallBlocks() {
	const (
		tiny  = 256 << 10
		ratio = 16
	)
	for i := 0; i < len(p.blocks); i++ {
		if !p.blocks[i].repack {
			continue
		}
		method := p.blocks[i].method
		full := int64(codec.SegmentSize(method, p.opts.Level))
		load := func(b *block) int64 { return max(b.size, full*int64(b.weight)/build.SegmentWeight) }
		gathered, room := load(&p.blocks[i]), full
		takes := func(j int) bool {
			if j < 0 || j == len(p.blocks) {
				return false
			}
			b := &p.blocks[j]
			size := load(b)
			if b.repack || b.method != method || size > min(full/2, room, max(tiny, ratio*gathered)) {
				return false
			}
			b.repack, gathered, room = true, gathered+size, room-size
			return true
		}
		for before := i - 1; takes(before); {
			before--
		}
		for takes(i + 1) {
			i++
		}
	}
}
