//go:build !(amd64 || arm64) || purego

package seq

func (e *Encoder) classify(l *List, first, n int, lowBits uint) {
	e.classifyPortable(l, first, n, lowBits)
}

func (e *Encoder) pack(w bitWriter, n int) bitWriter { return e.packPortable(w, n) }

func (d *Decoder) expand(first, n int, extra []byte, at cursor, lowBits uint) (_ cursor, ok bool) {
	return d.expandPortable(first, n, extra, at, lowBits)
}

func (d *Decoder) copyWide(window []byte, n int, from, _ cursor) {
	d.copyWidePortable(window, n, from)
}
