package segment

import (
	"sync"

	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// prepareRestoring arranges for each recoded piece to be restored when it is first needed, and
// then kept. That is far slower than decoding, so one entry must not cost its neighbours too.
func (g *Segment) prepareRestoring(end int, hooks codec.Hooks) {
	if g.IsRecoded() && g.restored == nil {
		g.restored = map[int]func() ([]byte, error){}
	}
	for ordinal := g.first; ordinal < end && g.IsRecoded(); ordinal++ {
		size, isRecoded := g.recoded[ordinal]
		if !isRecoded || g.restored[ordinal] != nil {
			continue
		}
		g.restoredSize += size
		g.restored[ordinal] = sync.OnceValues(func() ([]byte, error) {
			content := make([]byte, size)
			return content, hooks.Restore(content, g.decoded(ordinal))
		})
	}
}

// decoded returns what the method has made of an own piece.
func (g *Segment) decoded(ordinal int) []byte {
	return g.Data[g.startOf(ordinal):g.startOf(ordinal+1)]
}

// content returns the bytes of an own piece that has been decoded, unchecked.
func (g *Segment) content(ordinal int) ([]byte, error) {
	if restore := g.restored[ordinal]; restore != nil {
		return restore()
	}
	return g.decoded(ordinal), nil
}

// Form returns the form of a recoded own piece, for which Piece has succeeded.
func (g *Segment) Form(r *format.Record) []byte { return g.decoded(int(r.Home.Ordinal)) }

// Held returns the memory of the decoded data, and of all pieces that may be restored from it.
func (g *Segment) Held() int { return cap(g.Data) + g.restoredSize }
