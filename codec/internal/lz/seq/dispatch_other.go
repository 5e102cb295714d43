//go:build !(amd64 || arm64) || purego

package seq

func (e *Encoder) classify(l *List, first, n int, lowBits uint) {
	e.classifyPortable(l, first, n, lowBits)
}

func (e *Encoder) pack(w bitWriter, n int) bitWriter { return e.packPortable(w, n) }

func (d *Decoder) copyAndExpand(window []byte, held span, first, n int, extra []byte, at cursor, lowBits uint) (_ cursor, ok bool) {
	d.copyBatch(window, held)
	return d.expandPortable(first, n, extra, at, lowBits)
}

func (d *Decoder) copyWide(window []byte, s span) {
	d.copyWidePortable(window, s.n, s.from)
}
