// Package segment decodes the payload of one segment, and gives out the pieces that pass their CRCs.
package segment

import (
	"errors"
	"hash/crc32"
	"sync"
	"sync/atomic"

	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// Segment is a segment's payload, and then its decoded data. Once Decode has
// returned, it is safe for concurrent use.
type Segment struct {
	*Layout
	Fault error // damage to the frame, in spite of which pieces may be intact

	first       int // the ordinal of the record at which payload and Data start
	isPartial   bool
	payload     []byte             // shorter than it should be if the archive is cut off
	unauthentic *frame.Unauthentic // nil unless chunks of a sealed payload have failed

	// These are set by Decode.
	Data         []byte        // the buffer that it has taken
	checked      []atomic.Bool // for each decoded record: its piece has passed its CRC
	lost         map[int]error // pieces that did not decode, by ordinal
	goodSlices   sync.Map
	restored     map[int]func() ([]byte, error) // for each recoded piece, by ordinal; see restore.go
	restoredSize int                            // of their content
}

// SetPayload takes the results of [frame.Frame.Payload] or [frame.Region.Payload].
func (g *Segment) SetPayload(payload []byte, fault error) {
	g.payload = payload
	g.Fault = fault
	g.unauthentic, _ = errors.AsType[*frame.Unauthentic](fault)
}

// Parse returns the segment at span, by its own head and table.
func Parse(region frame.Region, span format.Span, solid *Solidity) (*Segment, error) {
	f, err := region.Frame(span, format.SegmentFrame)
	if err != nil {
		return nil, err
	}
	l, err := ParseLayout(f, solid)
	if err != nil {
		return nil, err
	}
	g := &Segment{Layout: l}
	g.SetPayload(f.Payload())
	return g, nil
}

// FromRecords is Parse for a segment whose head and table are damaged or were not
// kept. records is its table from elsewhere, or nil.
func FromRecords(region frame.Region, span format.Span, records []format.Record) (*Segment, error) {
	if records == nil || records[0].Home.Span() != span {
		return nil, job.ErrorAt(span.Offset, job.Broken(47, "the segment here is not the one that the index points to"))
	}
	g := &Segment{Layout: NewLayout(records)}
	g.SetPayload(region.Payload(span, int64(g.Packed())))
	g.Fault = nil // the pieces that it costs carry it
	return g, nil
}

// WorkingMemory returns what Decode and restoring take besides the payload and Data.
func (g *Segment) WorkingMemory() int64 {
	_, bytes := codec.WorkingMemory(g.Method, 0)
	if g.unauthentic != nil {
		bytes += 2 * g.DecodedSize() // the buffers of decodeAround
	}
	if g.IsRecoded() {
		return int64(bytes) + index.RestoringMemory(int64(g.Size()), int64(g.DecodedSize()))
	}
	return int64(bytes)
}

// Decode decodes the pieces of the records up to end, into a buffer from allocate.
func (g *Segment) Decode(end int, allocate func(size int) []byte, hooks codec.Hooks) {
	end = min(end, g.Len())
	g.checked = make([]atomic.Bool, end-g.first)
	g.lost = nil
	g.prepareRestoring(end, hooks)
	for ; g.PackedBetween(g.first, end) > len(g.payload); end-- {
		g.lose(end-1, format.ErrTruncated)
	}

	pieces, payload := g.pieces(g.first, end), g.payload[:g.PackedBetween(g.first, end)]
	g.Data = allocate(g.startOf(end))
	if g.unauthentic != nil {
		decodeAround(g.unauthentic, g.Data, payload, pieces, g.Method)
	} else if hooks.DecompressPieces(g.Data, payload, pieces, g.Method) == nil {
		return
	}
	for ordinal := g.first; ordinal < end; ordinal++ {
		if g.piece(ordinal).Size == 0 {
			continue
		}
		if err := pieces[0].Err; err != nil {
			g.lose(ordinal, err)
		}
		pieces = pieces[1:]
	}
}

// startOf returns where a record's own piece lies in Data.
func (g *Segment) startOf(ordinal int) int {
	return int(g.slots[ordinal].start - g.slots[g.first].start)
}

func (g *Segment) lose(ordinal int, err error) {
	if g.lost == nil {
		g.lost = map[int]error{}
	}
	g.lost[ordinal] = g.undecodable(err)
}

func (g *Segment) undecodable(err error) error {
	if !job.IsDamage(err) {
		err = job.Broken(13, "its data does not decode: %v", err)
	}
	return job.ErrorAt(g.Span.Offset, err)
}

// Decoded returns the ordinal after the last record that Decode has covered.
func (g *Segment) Decoded() int { return g.first + len(g.checked) }

// First returns the ordinal of the first record that Decode covers.
func (g *Segment) First() int { return g.first }

// Check returns why the own piece of a decoded record is lost, or nil.
func (g *Segment) Check(ordinal int) error {
	if g.checked[ordinal-g.first].Load() || g.piece(ordinal).Size == 0 {
		return nil
	}
	if err := g.lost[ordinal]; err != nil {
		return err
	}
	content, err := g.content(ordinal)
	if err != nil {
		return g.undecodable(err)
	}
	if crc32.ChecksumIEEE(content) != g.slots[ordinal].crc {
		return job.ErrorAt(g.Span.Offset, job.Broken(13, "its data fails its CRC"))
	}
	g.checked[ordinal-g.first].Store(true)
	return nil
}

// Piece returns the data of r, which is stored in the decoded part of this segment.
func (g *Segment) Piece(r *format.Record) ([]byte, error) {
	ordinal, err := g.owner(r)
	if err == nil {
		err = g.Check(ordinal)
	}
	if err != nil {
		return nil, err
	}
	content, _ := g.content(ordinal) // Check has seen any error
	data := content[r.Skip:][:r.Size:r.Size]
	if !r.Slice {
		return data, nil
	}
	// A large slice may be read in many small steps, so its check is remembered.
	key := [...]uint32{r.Source.Ordinal, r.Skip, uint32(r.Size), r.CRC}
	if _, good := g.goodSlices.Load(key); !good && crc32.ChecksumIEEE(data) != r.CRC {
		return nil, job.ErrorAt(r.Home.Offset, job.Broken(51, "a slice of it fails its CRC"))
	} else if !good {
		g.goodSlices.Store(key, nil)
	}
	return data, nil
}

// Description is how a piece is stored.
type Description struct {
	Packed   int
	Blocks   []codec.Block
	Expanded int // 0 unless it is recoded
	Streams  []codec.RecodedStream
}

// Describe takes apart the piece that holds r's data. It is called in place of Decode.
func (g *Segment) Describe(r *format.Record) (d Description, err error) {
	ordinal, err := g.owner(r)
	if err != nil {
		return d, err
	}
	end := int(g.slots[ordinal+1].packedStart)
	if end > len(g.payload) {
		return d, job.ErrorAt(g.Span.Offset, format.ErrTruncated)
	}
	d.Packed = g.piece(ordinal).Packed
	d.Blocks, err = codec.DescribeLast(g.payload[:end], g.pieces(0, ordinal+1), g.Method)
	if size, isRecoded := g.recoded[ordinal]; isRecoded && err == nil {
		g.Decode(ordinal+1, func(size int) []byte { return make([]byte, size) }, codec.Hooks{})
		if err := g.Check(ordinal); err != nil {
			return Description{}, err
		}
		d.Expanded = g.piece(ordinal).Size
		d.Streams, err = codec.DescribeForm(g.decoded(ordinal), size)
	}
	if err != nil {
		return Description{}, g.undecodable(err)
	}
	return d, nil
}
