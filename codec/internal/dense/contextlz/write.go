package contextlz

import (
	"slices"

	"github.com/huffar/huffar/codec/internal/dense/entropy"
)

// Written says which of the chapter's models have been written.
type Written [slots]bool

// Write writes neighbouring parts of one piece as blocks. It calls head to write
// what comes before the body of each.
func (e *Encoder) Write(w *entropy.Writer, parts []*Part, written *Written, head func(start, end int)) {
	var runs []run
	for _, p := range parts {
		runs = slices.AppendSeq(runs, p.runs())
	}
	var sequences []sequence
	for len(runs) > 0 {
		slot, n := runs[0].model, 1
		for n < len(runs) && runs[n].model == slot {
			n++
		}
		head(runs[0].part.Start+runs[0].start, runs[n-1].part.Start+runs[n-1].end)
		w.Bits(uint32(slot), slotBits)
		w.Flag(!written[slot])
		if !written[slot] {
			e.models[slot].write(w)
			written[slot] = true
		}
		for _, r := range runs[:n] {
			if r.first == 0 {
				sequences = r.part.sequences
			}
			sequences = e.models[slot].writeEvents(w, r.events(), sequences)
		}
		runs = runs[n:]
	}
}
