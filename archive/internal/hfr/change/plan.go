package change

import (
	"slices"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/hfr/write"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// plan lists the steps that write the result, in stored order.
type plan struct {
	method codec.Method // for new data
	sliced bool         // the result has that feature
	steps  []step
	groups []group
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
	addRecord op = iota // as it is; an own piece has from, which is used if the group is packed again
	addCopy             // of source's own piece; with from, a slice whose CRC is yet to be found
	addSame             // a whole entry, with the content of the one that source starts
	readFile            // a whole entry, from the disk
)

// group is the steps that take the place of one segment of an input. An input's
// last group may instead have the additions that go at the end.
type group struct {
	input      *input
	stored     int64        // the segment's length; 0 for those additions
	start, end int          // in steps
	repack     bool         // its data is decoded and packed again; otherwise its payload is kept
	method     codec.Method // of its data; the plan's if it has none
	size       int64        // of its own pieces
	records    int
	weight     int // of the records
}

// noStep stands for a piece that is not in the result.
const noStep = -1

// planner plans the part of the result that comes from one input.
type planner struct {
	*plan
	*input
	base     int         // the index of the input's first group
	segment  int         // the one whose group receives the next step
	stepOf   []int32     // by position: the step that has the record's own piece
	deferred []*addition // to the last group, since their neighbours' segments are kept

	promoted map[format.Place][]promotion          // see promote.go
	isTarget map[string]bool                       // the names that hard links have as targets
	links    entry.LinkGroups[string, plannedFile] // by those names
}

// plannedFile is a file of the result that others can share their content with.
type plannedFile struct {
	name    string
	step    int32 // of its first record
	records int   // how many it has
}

func newPlan(inputs []*input, opts write.Options, sliced bool) *plan {
	p := &plan{method: opts.Method, sliced: sliced}
	count := 0
	for _, in := range inputs {
		count += len(in.Records) + len(in.atEnd)
		for _, e := range in.edits {
			count += len(e.after)
		}
	}
	p.steps = make([]step, 0, count)
	for _, in := range inputs {
		(&planner{plan: p, input: in, base: len(p.groups)}).run()
		// Each addition is then freed once it has been written.
		in.edits = nil
		in.atEnd = nil
	}
	p.joinSmallGroups(opts)
	return p
}

func (p *planner) run() {
	p.stepOf = make([]int32, len(p.Records))
	p.promoted = map[format.Place][]promotion{}
	p.isTarget = map[string]bool{}
	for _, t := range p.Segments {
		g := group{input: p.input, stored: t.Length, method: p.method}
		for _, r := range p.Records[t.First:t.End] {
			if r.Data == format.Own {
				g.method = codec.Method(r.Method)
			}
			if r.Kind == format.Hardlink {
				p.isTarget[r.Extra.Target] = true
			}
		}
		p.groups = append(p.groups, g)
	}
	p.chooseRepacks()

	for position := 0; position < len(p.Records); {
		c := p.ChainAt(position)
		p.planEntry(c, position)
		position += len(c)
	}

	if atEnd := slices.Concat(p.deferred, p.atEnd); len(atEnd) > 0 {
		p.groups = append(p.groups, group{input: p.input, repack: true, method: p.method})
		p.enter(len(p.Segments))
		for _, a := range atEnd {
			p.planAddition(a)
		}
	}
	p.enter(len(p.groups) - p.base)
}

func (p *planner) group() *group { return &p.groups[p.base+p.segment] }

func (p *planner) groupOf(r *format.Record) *group {
	return &p.groups[p.base+p.SegmentAt(r.Home.Offset)]
}

// enter moves on to a segment's group, and closes the groups before it.
func (p *planner) enter(segment int) {
	for ; p.segment < segment; p.segment++ {
		p.group().end = len(p.steps)
		if i := p.base + p.segment; i > 0 {
			p.group().start = p.groups[i-1].end
		}
	}
}

// enterAt enters the segment that has the record at this position.
func (p *planner) enterAt(position int) {
	for position >= p.Segments[p.segment].End {
		p.enter(p.segment + 1)
	}
}

// chooseRepacks marks the segments that lose data, and those that are worth repacking
// so that new files lie among their neighbours, where they compress better.
func (p *planner) chooseRepacks() {
	gained := map[*group]int64{}
	for first, e := range p.edits {
		position, _ := p.Position(first.Home)
		c := p.ChainAt(position)
		for _, r := range c {
			if e.dropped && r.Data == format.Own {
				p.groupOf(r).repack = true
			}
		}
		for _, a := range e.after {
			if a.isRead() {
				gained[p.groupOf(c[len(c)-1])] += a.size
			}
		}
	}
	for i, t := range p.Segments {
		g := &p.groups[p.base+i]
		if gained[g] > 0 && g.method == p.method && isWorthJoining(gained[g], ownSize(p.Records[t.First:t.End]), t.Length) {
			g.repack = true
		}
	}
}

// isWorthJoining reports whether a segment with this much data and this stored length gains
// enough new bytes to be repacked.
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

// add appends a step that stands for this many records.
func (p *planner) add(s step, records int) int32 {
	g := p.group()
	if s.op == addRecord && s.record.Data == format.Own {
		g.size += s.record.Size
	}
	g.records += records
	g.weight += records * s.record.Weight()
	// A kept segment can't be split, so one that has grown too heavy is not kept.
	g.repack = g.repack || g.weight > write.MaxKeptWeight
	p.steps = append(p.steps, s)
	return int32(len(p.steps) - 1)
}

func (p *planner) planEntry(c index.Chain, position int) {
	var e edit
	if found := p.edits[c[0]]; found != nil {
		e = *found
	}
	first := c[0]
	if e.header != nil {
		first = withHeader(first, e.header)
	}

	p.enterAt(position)
	content := plannedFile{name: first.Name, step: int32(len(p.steps))}
	linkGroup := c.Name()
	if first.Kind == format.Hardlink {
		linkGroup = first.Extra.Target
	}
	holder, isHeld := p.links.Holder(linkGroup)
	switch {
	case e.dropped:
		for i := range c {
			p.stepOf[position+i] = noStep
		}
	case first.Kind == format.Hardlink && isHeld:
		p.add(step{op: addSame, record: asLink(first, holder.name), source: holder.step}, holder.records)
	default:
		if first.Kind == format.Hardlink { // it takes over the content
			first = asLink(first, "")
		}
		p.planPieces(c, first, position)
		content.records = len(p.steps) - int(content.step)
		// Links that stay as they were would take on a new header's mode and time.
		if p.isTarget[linkGroup] && e.header == nil {
			p.links.Hold(linkGroup, content)
		}
	}

	p.enterAt(position + len(c) - 1)
	for _, a := range e.after {
		p.planAfter(a, content)
	}
}

// planAfter plans an addition whose place is after the entry that content describes.
func (p *planner) planAfter(a *addition, content plannedFile) {
	switch g := p.group(); {
	case a.sharesContent:
		p.planSame(a, content)
	case a.isRead() && (!g.repack || g.method != p.method):
		p.deferred = append(p.deferred, a)
	default:
		p.planAddition(a)
	}
}

func (p *planner) planAddition(a *addition) {
	s := step{op: addRecord, record: &a.header}
	if a.isRead() {
		s.op = readFile
		p.reads = append(p.reads, a)
		p.group().size += a.size
	}
	content := plannedFile{step: p.add(s, 1), records: 1}
	for _, link := range a.links {
		p.planSame(link, content)
	}
}

func (p *planner) planSame(a *addition, content plannedFile) {
	content.step = p.add(step{op: addSame, record: &a.header, source: content.step}, content.records)
	for _, link := range a.links {
		p.planSame(link, content)
	}
}

// planPieces plans an entry that stays, with first in the place of its first record.
func (p *planner) planPieces(c index.Chain, first *format.Record, position int) {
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
	changed.Name = header.Name
	changed.Kind = header.Kind
	changed.Extra = header.Extra
	changed.Mode = header.Mode
	changed.Seconds = header.Seconds
	changed.Nanos = header.Nanos
	return &changed
}

// asLink returns the record of a hard link with another target, or for "" that of a file.
func asLink(link *format.Record, target string) *format.Record {
	if link.Extra.Target == target {
		return link
	}
	changed, extra := *link, *link.Extra
	extra.Target = target
	changed.Extra = &extra
	if target == "" {
		changed.Kind = format.File
	}
	return &changed
}

// joinSmallGroups repacks small segments together with a neighbour that is repacked
// anyway. Otherwise they would pile up over many changes. A segment is joined only if
// it is not far larger than that neighbour, so no byte is repacked often.
func (p *plan) joinSmallGroups(opts write.Options) {
	const (
		tiny  = 256 << 10
		ratio = 16
	)
	for i := 0; i < len(p.groups); i++ {
		if !p.groups[i].repack {
			continue
		}
		method := p.groups[i].method
		full := int64(opts.SegmentLimit(method))
		load := func(g *group) int64 { return max(g.size, full*int64(g.weight)/write.SegmentWeight) }
		gathered, room := load(&p.groups[i]), full
		tryJoin := func(j int) bool {
			if j < 0 || j == len(p.groups) {
				return false
			}
			g := &p.groups[j]
			size := load(g)
			if g.repack || g.method != method || size > min(full/2, room, max(tiny, ratio*gathered)) {
				return false
			}
			g.repack = true
			gathered += size
			room -= size
			return true
		}
		for before := i - 1; tryJoin(before); {
			before--
		}
		for tryJoin(i + 1) {
			i++
		}
	}
}
