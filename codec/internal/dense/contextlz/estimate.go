package contextlz

import (
	"github.com/huffar/huffar/codec/internal/lz/ladder"
	"github.com/huffar/huffar/codec/internal/tasks"
)

// Estimator tells how well the coder does on samples. The zero value is ready for use.
type Estimator struct {
	ladder  ladder.Ladder
	encoder Encoder
}

// Bits returns about what a sample of up to ladder.MaxBatch bytes takes by itself. The
// sample's capacity must hold ladder.Lookahead zeros after it.
func (t *Estimator) Bits(r tasks.Runner, sample []byte) (bits int, err error) {
	text := sample[:len(sample)+ladder.Lookahead]
	var parts []*Part
	for start := 0; start < len(sample); start += MaxPart {
		parts = append(parts, &Part{Start: start, End: min(start+MaxPart, len(sample))})
	}
	r = tasks.Runner{Context: r.Context} // the caller is a task already
	e := &t.encoder
	e.Reset(r, text)
	defer e.Reset(tasks.Runner{}, nil)
	e.ruleEvents = roughRuleEvents
	e.StartChapter()
	ResetLadder(&t.ladder, len(sample))
	if err := t.ladder.Enter(r, text, 0, len(sample)); err != nil {
		return 0, err
	}
	if err := e.Draft(&t.ladder, parts); err != nil {
		return 0, err
	}
	if err := e.Model(parts); err != nil {
		return 0, err
	}
	for _, p := range parts {
		bits += p.Bits
	}
	return bits, nil
}
