package store

import (
	"cmp"
	"errors"
	"sync"

	"github.com/huffar/huffar/archive/internal/crc"
	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

// segment is a segment being read.
type segment struct {
	span    format.Span
	frame   *frame.Frame // nil if the records are the index's
	records []format.Record
	payload []byte // shorter than it should be if the archive is cut off
	fault   error  // of the frame; pieces may be whole in spite of it

	// unopened stands in for the fault of a sealed payload that was read without its frame.
	unopened error

	// These are set by decode, for a leading run of the records.
	data   []byte
	starts []int            // where each record's own piece lies in data
	lost   map[uint32]error // by ordinal

	goodSlices sync.Map
}

// parse sets frame and records from the segment's own head and table.
func (g *segment) parse(region frame.Region) error {
	f, err := region.Frame(g.span, format.SegmentFrame)
	if err != nil {
		return err
	}
	records, err := f.Records()
	if err != nil {
		return job.ErrorAt(g.span.Offset, err)
	}
	g.frame, g.records = f, records
	return nil
}

// packedBefore returns where in the payload the piece of the record at ordinal starts.
func packedBefore(records []format.Record, ordinal int) (offset int64) {
	for i := range records[:ordinal] {
		offset += int64(records[i].Packed)
	}
	return offset
}

// decode decodes and checks the pieces of the first count records, into a
// buffer from allocate.
func (g *segment) decode(count int, allocate func(size int) []byte, hooks codec.Hooks) {
	records := g.records[:min(count, len(g.records))]
	g.starts, g.lost = make([]int, len(records)), map[uint32]error{}
	pieces := make([]codec.Piece, 0, len(records))
	var method codec.Method
	size, packed := 0, 0
	for i := range records {
		switch r := &records[i]; {
		case r.Data != format.Own:
		case len(g.lost) > 0 || packed+int(r.Packed) > len(g.payload):
			g.lost[uint32(i)] = job.ErrorAt(g.span.Offset, format.ErrTruncated)
		default:
			g.starts[i], method = size, codec.Method(r.Method)
			pieces = append(pieces, codec.Piece{Size: int(r.Size), Packed: int(r.Packed)})
			size, packed = size+int(r.Size), packed+int(r.Packed)
		}
	}

	g.data = allocate(size)
	if unopened := g.failedChunks(); unopened != nil {
		decodeAround(unopened, g.data, g.payload[:packed], pieces, method)
	} else {
		_ = hooks.DecompressPieces(g.data, g.payload[:packed], pieces, method) // each piece has its own Err
	}
	for i := 0; len(pieces) > 0; i++ {
		r := &records[i]
		if r.Data != format.Own {
			continue
		}
		if err := pieces[0].Err; job.IsDamage(err) {
			g.lost[uint32(i)] = job.ErrorAt(g.span.Offset, err)
		} else if err != nil {
			g.lost[uint32(i)] = g.undecodable(err)
		} else if crc.Sum(g.data[g.starts[i]:][:r.Size]) != r.CRC {
			g.lost[uint32(i)] = job.ErrorAt(g.span.Offset, job.Broken(13, "its data fails its CRC"))
		}
		pieces = pieces[1:]
	}
}

// failedChunks returns the fault of a sealed payload that has not opened in full, or nil.
func (g *segment) failedChunks() *frame.Unopened {
	unopened, _ := errors.AsType[*frame.Unopened](cmp.Or(g.unopened, g.fault))
	return unopened
}

func (g *segment) undecodable(err error) error {
	return job.ErrorAt(g.span.Offset, job.Broken(13, "its data does not decode: %v", err))
}

// hasDecoded reports whether decode has covered the first count records.
func (g *segment) hasDecoded(count int) bool { return len(g.starts) >= min(count, len(g.records)) }

// piece returns the data of r, which is stored in this segment and has been
// decoded. r may come from the index, and is checked against the segment.
func (g *segment) piece(r *format.Record) ([]byte, error) {
	owner, err := g.owner(r)
	if err == nil {
		err = g.lost[owner.Home.Ordinal]
	}
	if err != nil {
		return nil, err
	}
	data := g.data[g.starts[owner.Home.Ordinal]+int(r.Skip):][:r.Size:r.Size]
	if r.Slice {
		return data, g.checkSlice(r, data)
	}
	return data, nil
}

// checkSlice remembers what it has checked, since a large slice may be read in many small steps.
func (g *segment) checkSlice(r *format.Record, data []byte) error {
	key := [...]uint32{r.Source.Ordinal, r.Skip, uint32(r.Size), r.CRC}
	if _, good := g.goodSlices.Load(key); good {
		return nil
	}
	if crc.Sum(data) != r.CRC {
		return job.ErrorAt(r.Home.Offset, job.Broken(51, "a slice of it fails its CRC"))
	}
	g.goodSlices.Store(key, nil)
	return nil
}

// owner returns the segment's record that owns r's piece.
func (g *segment) owner(r *format.Record) (*format.Record, error) {
	var owner *format.Record
	if ordinal := int(r.Stored().Ordinal); ordinal < len(g.records) {
		owner = &g.records[ordinal]
	}
	switch {
	case r.Data == format.Copy:
		return owner, job.ErrorAt(g.span.Offset, format.CheckCopy(r, owner))
	case owner != r && (owner == nil || !owner.Equal(r)):
		return nil, job.ErrorAt(g.span.Offset, disagreement(r))
	}
	return owner, nil
}

func disagreement(r *format.Record) error {
	return job.Broken(47, "the index and the segments disagree about %q", r.Name)
}
