package reference

// The kinds of row. Those from firstDeflateRow up also name a model.
const (
	contentRow = iota
	jpegRow
	firstDeflateRow
)

// maxExpansion is how many times larger than its piece a form, or the second layer in it, may be.
const maxExpansion = 1024

type layer struct {
	nested bool
	models []deflateModel
	rows   []*layerRow
	plain  []byte
}

type layerRow struct {
	kind, content, history, stored int
	spans                          []span
	length                         int // the sum of the spans
	corrections                    []byte
	text                           []byte // the history, then the content
}

type span struct{ gap, length int }

// A stepCounter counts the steps of R12.
type stepCounter struct{ taken, allowed int64 }

func (s *stepCounter) add(steps int) { s.taken += int64(steps) }

func (s *stepCounter) check() error {
	if s.taken > s.allowed {
		return broken("R12", "restoring takes more than %d steps", s.allowed)
	}
	return nil
}

// Restore returns the size bytes of the piece that form stands for.
func Restore(form []byte, size int) ([]byte, error) {
	return restore(form, size, &stepCounter{allowed: 4096 * int64(size)})
}

// CountSteps returns how many steps it takes to restore a valid form.
func CountSteps(form []byte, size int) (int64, error) {
	steps := &stepCounter{allowed: 4096 * int64(size)}
	_, err := restore(form, size, steps)
	return steps.taken, err
}

func restore(form []byte, size int, steps *stepCounter) ([]byte, error) {
	l, err := readLayer(form)
	if err != nil {
		return nil, err
	}
	if l.nested {
		if int64(l.outputLength()) > min(maxPiece, maxExpansion*int64(size)) {
			return nil, broken("R5", "the second layer has %d bytes", l.outputLength())
		}
		second, err := l.output(steps)
		if err != nil {
			return nil, err
		}
		if l, err = readLayer(second); err != nil {
			return nil, err
		}
		if l.nested {
			return nil, broken("R5", "the second layer is nested")
		}
	}
	if l.outputLength() != size {
		return nil, broken("R4", "the output has %d bytes, not %d", l.outputLength(), size)
	}
	return l.output(steps)
}

func readLayer(b []byte) (*layer, error) {
	in := &cursor{rest: b}
	l := &layer{nested: in.number(0, 1) == 1}
	for range in.number(0, 64) {
		l.models = append(l.models, readDeflateModel(in))
	}
	var gaps, spans, contentsLength int64
	for count := in.number(0, 1<<18); count > 0 && !in.failed; count-- {
		row := readRow(in, len(l.models))
		for _, s := range row.spans {
			gaps += int64(s.gap)
			spans += int64(s.length)
		}
		contentsLength += int64(row.content)
		l.rows = append(l.rows, row)
	}
	if in.failed || gaps+spans > 1<<26 {
		return nil, broken("R1", "a number of a layer is missing, misspelt or too large")
	}

	for _, row := range l.rows {
		row.corrections = in.take(uint64(row.stored))
	}
	contents := in.take(uint64(contentsLength))
	l.plain = in.rest
	if in.failed || int64(len(l.plain)) < gaps {
		return nil, broken("R2", "a layer is too short")
	}

	start := 0
	for _, row := range l.rows {
		if row.history > start {
			return nil, broken("R3", "a history of %d bytes, after %d bytes of contents", row.history, start)
		}
		row.text = contents[start-row.history : start+row.content]
		start += row.content
	}
	return l, nil
}

func readRow(in *cursor, models int) *layerRow {
	row := &layerRow{kind: in.number(0, models+1)}
	if row.kind != jpegRow {
		row.content = in.number(0, 1<<26)
	}
	if row.kind >= firstDeflateRow {
		row.history = in.number(0, 32768)
	}
	if row.kind == contentRow {
		return row
	}
	row.stored = in.number(0, 1<<26)
	for more := true; more; {
		gap, code := in.number(0, 1<<26), in.number(2, 1<<27+1)
		row.spans = append(row.spans, span{gap, code / 2})
		row.length += code / 2
		more = code%2 == 1
	}
	return row
}

func (l *layer) outputLength() int {
	n := len(l.plain)
	for _, row := range l.rows {
		n += row.length
	}
	return n
}

func (l *layer) output(steps *stepCounter) (out []byte, err error) {
	plain := cursor{rest: l.plain}
	for _, row := range l.rows {
		var stream cursor
		if stream.rest, err = l.rebuild(row, steps); err != nil {
			return nil, err
		}
		for _, s := range row.spans {
			out = append(out, plain.take(uint64(s.gap))...)
			out = append(out, stream.take(uint64(s.length))...)
		}
	}
	return append(out, plain.rest...), nil
}

// rebuild returns the bytes of a row's stream.
func (l *layer) rebuild(row *layerRow, steps *stepCounter) ([]byte, error) {
	switch row.kind {
	case contentRow:
		return nil, nil
	case jpegRow:
		steps.taken += 256 * int64(row.length)
		if err := steps.check(); err != nil {
			return nil, err
		}
		return RestoreJPEG(row.corrections, row.length)
	}
	return rebuildDeflate(row, l.models[row.kind-firstDeflateRow], steps)
}
