//go:build (amd64 || arm64) && !purego

package lanes

import "github.com/huffar/huffar/codec/internal/prefix"

// writeOdd starts a plain string for a kernel that writes whole quads, and returns
// those and their first bit. It writes at least one symbol, so that out has the byte
// that w has begun.
func (l *weaver) writeOdd(out []byte, w prefix.Writer, src []byte) (bit uint, quads []byte) {
	odd := (len(src)-1)%quad + 1
	for _, s := range src[:odd] {
		w = w.Put(out, l.words[s].Bits(), l.words[s].Len())
	}
	return w.Bit, src[odd:]
}
