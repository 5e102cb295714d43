package contextlz

import "github.com/huffar/huffar/codec/internal/dense/entropy"

// event is one step of a parse, with all that a model needs to price it. From the
// lowest bit, it has the facts, the main symbol with a literal as it is, the
// offset's symbol, and the offset's low bits.
type event uint64

const (
	mainShift   = 32
	offsetShift = 48
	lowShift    = 56
)

func (e event) facts() facts       { return facts(e) }
func (e event) main() int          { return int(uint16(e >> mainShift)) }
func (e event) offsetSymbol() int  { return int(uint8(e >> offsetShift)) }
func (e event) low() int           { return int(e >> lowShift % lowSymbols) }
func (e event) offsetContext() int { return offsetContext(e.main() % lengthClasses) }

// symbol returns the main symbol under a rule.
func (e event) symbol(r rule) int {
	main := e.main()
	if main < firstRepeat {
		main = int(uint8(main) - r.baseOf(e.facts()))
	}
	return main
}

// sliceEvents is how many events share a model at the least, unless a part ends.
const sliceEvents = 64

// slice is a run of sliceEvents events, or the shorter one that ends a part.
type slice struct {
	start int32 // in the part
	model uint8
}

// events is a parse as the models see it.
type events struct {
	list   []event
	slices []slice
}

func (ev *events) reset() { ev.list, ev.slices = ev.list[:0], ev.slices[:0] }

// countEvents returns how many events sequences make, at most.
func countEvents(sequences []sequence) (n int) {
	for _, q := range sequences {
		n += int(q.run) + 1
	}
	return n
}

// at returns the events of some slices.
func (ev *events) at(first, count int) []event {
	return ev.list[first*sliceEvents : min((first+count)*sliceEvents, len(ev.list))]
}

// add appends the events of sequences that start at the position i of a part, and
// moves the state past them.
func (ev *events) add(text []byte, part *Part, i int, s *state, sequences []sequence) {
	at, origin := part.Start+i, part.Origin
	for _, q := range sequences {
		for range q.run {
			f := factsAt(text, origin, at, s.recent[0], s.run)
			ev.put(event(f)|event(text[at])<<mainShift, at-part.Start)
			s.run++
			at++
		}
		if q.length == 0 {
			continue
		}
		e := event(factsAt(text, origin, at, s.recent[0], s.run))
		class, _, _ := entropy.Class(uint32(q.length - 1))
		if symbol := s.recent.use(q.offset); symbol == repeatSymbol {
			e |= event(firstRepeat+class) << mainShift
		} else {
			e |= event(firstMatch+class)<<mainShift | event(symbol)<<offsetShift | event((q.offset-1)%lowSymbols)<<lowShift
		}
		ev.put(e, at-part.Start)
		s.run = 0
		at += int(q.length)
	}
}

func (ev *events) put(e event, position int) {
	if len(ev.list)%sliceEvents == 0 {
		ev.slices = append(ev.slices, slice{start: int32(position)})
	}
	ev.list = append(ev.list, e)
}

// after returns the state that sequences leave.
func (s state) after(sequences []sequence) state {
	for _, q := range sequences {
		s.run += q.run
		if q.length > 0 {
			s.recent.use(q.offset)
			s.run = 0
		}
	}
	return s
}
