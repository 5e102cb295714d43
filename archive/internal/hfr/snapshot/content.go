package snapshot

import (
	"cmp"
	"hash/crc32"
	"math"
	"slices"
	"sync"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/hfr/index"
	"github.com/huffar/huffar/archive/internal/hfr/patch"
	"github.com/huffar/huffar/archive/internal/hfr/segment"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/lru"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/buffer"
)

// cache keeps decoded segments of all layers, and rebuilt pieces of patched files.
type cache struct {
	job     *job.Job
	values  lru.Cache[cacheKey, cached]
	buffers *buffer.Pool
	// partial decodes a segment only as far as a record needs. That suits a job that reads one piece.
	partial bool
}

type cacheKey struct {
	layer   *layer
	span    format.Span
	records int            // how many of the segment's are decoded
	piece   *format.Record // set instead, for a rebuilt piece
}

type cached struct {
	segment *segment.Segment // nil for a rebuilt piece
	data    []byte
}

func newCache(j *job.Job, size int64) *cache {
	if size == 0 {
		size = min(j.Memory().Bytes()/4, 64<<20+int64(min(j.Threads(), 32))*(8<<20))
	}
	c := &cache{job: j, buffers: buffer.NewPool(math.MaxInt / 2)}
	c.values.Budget = int(size)
	c.values.MinLen = 3 // a patch, its source and the result, even with the largest segments
	c.values.OnEvict = func(v cached) { c.put(v.data) }
	return c
}

// Shorter buffers are not pooled, or the many small segments of a long chain would each hold a large one.
const minPooled = 1 << 20

func (c *cache) get(size int) []byte {
	if size < minPooled {
		return make([]byte, size)
	}
	return c.buffers.Get(size)
}

func (c *cache) put(b []byte) {
	if cap(b) >= minPooled {
		c.buffers.Put(b)
	}
}

// storedPiece returns the data of a record of a layer. It is valid until release is called, which it must be.
func (c *cache) storedPiece(l *layer, r *format.Record) (data []byte, release func(), err error) {
	key := cacheKey{layer: l, span: r.Stored().Span(), records: math.MaxInt}
	if c.partial && !r.More && r.Start == 0 {
		key.records = int(r.Stored().Ordinal) + 1
	}
	v, release, err := c.values.Get(key, func() (cached, int, error) {
		room := c.get(int(key.span.Length))
		defer c.put(room)
		g, err := l.archive.ReadSegment(key.span, room)
		if err != nil {
			return cached{}, 0, err
		}
		if err := c.job.Memory().Need("reading this segment", key.span.Length+int64(g.DecodedSize())+g.WorkingMemory()); err != nil {
			return cached{}, 0, err
		}
		if g.Fault != nil {
			l.job.Damage(g.Fault)
		}
		g.Decode(key.records, c.get, codec.Hooks{})
		const recordCost = 32
		return cached{g, g.Data}, g.Held() + g.Len()*recordCost, nil
	})
	if err == nil {
		data, err = v.segment.Piece(r)
	}
	return data, release, l.annotate(err)
}

// request asks for len(dst) bytes of some content, from offset on.
type request struct {
	dst    []byte
	offset int64
}

// eachPart cuts requests at the pieces' ends, and calls fn for each part with the index of its piece.
// The requests lie within the pieces. If they are sorted, a piece's parts mostly come together.
func eachPart(pieces index.Chain, requests []request, fn func(i int, part request) error) error {
	for _, q := range requests {
		for i := len(pieces) - len(pieces.From(q.offset)); len(q.dst) > 0; i++ {
			if i == len(pieces) || pieces[i].Start > q.offset { // a survey has found only some of the records
				return broken(7, "a part of the content that it needs is lost")
			}
			n := min(int64(len(q.dst)), pieces[i].Start+pieces[i].Size-q.offset)
			if pieces[i].Data == format.Hole {
				clear(q.dst[:n])
			} else if err := fn(i, request{q.dst[:n], q.offset}); err != nil {
				return err
			}
			q = request{q.dst[n:], q.offset + n}
		}
	}
	return nil
}

// readStored serves requests for what a content's records hold.
func (c *cache) readStored(from content, requests ...request) (err error) {
	var data []byte
	current, release := -1, func() {}
	defer func() { release() }()
	return eachPart(from.stored, requests, func(i int, part request) error {
		if i != current {
			release()
			current = i
			data, release, err = c.storedPiece(from.layer, from.stored[i])
		}
		if err == nil {
			copy(part.dst, data[part.offset-from.stored[i].Start:])
		}
		return err
	})
}

// buffers are what rebuild works in. A heavily patched piece has tens of thousands of requests.
type buffers struct {
	requests, passed []request
	coded            []byte
	piece            patch.Piece
}

var rebuildBuffers = sync.Pool{New: func() any { return new(buffers) }}

// rebuild fills dst with a piece of a patched file. Each patch down the chain fills in the
// bytes that it has, and passes the other ranges on to its source. So no older version is built.
func (c *cache) rebuild(from content, r *format.Record, dst []byte) error {
	b := rebuildBuffers.Get().(*buffers)
	requests := append(b.requests[:0], request{dst, r.Start})
	passed, coded, piece := b.passed[:0], b.coded, &b.piece
	defer func() {
		b.requests = requests
		b.passed = passed
		b.coded = coded
		rebuildBuffers.Put(b)
	}()
	for ; from.patch != nil && len(requests) > 0; from = from.patch.source {
		p, current := from.patch, -1
		err := eachPart(p.pieces, requests, func(i int, part request) error {
			if i != current {
				current = i
				length := int(p.offsets[i+1] - p.offsets[i])
				coded = slices.Grow(coded[:0], length)[:length]
				if err := c.readStored(from, request{coded, p.offsets[i]}); err != nil {
					return err
				}
				if err := piece.Parse(coded, p.pieces[i].Start, p.pieces[i].Size, p.sourceSize); err != nil {
					return from.layer.annotate(err)
				}
			}
			piece.Fill(part.dst, part.offset, func(part []byte, offset int64) { passed = append(passed, request{part, offset}) })
			return nil
		})
		if err != nil {
			return err
		}
		requests, passed = passed, requests[:0]
		// Grouping them by piece is enough, and much quicker than a full sort.
		slices.SortFunc(requests, func(a, b request) int {
			return cmp.Compare(a.offset/format.MaxPatchPiece, b.offset/format.MaxPatchPiece)
		})
	}
	if err := c.readStored(from, requests...); err != nil {
		return err
	}
	if crc32.ChecksumIEEE(dst) != r.CRC {
		return broken(10, "its patch gives data that fails its CRC")
	}
	return nil
}

// piece returns the i-th piece of an entry. Its data is valid until release is called, which it
// must be. keep says that a rebuilt piece is likely to be wanted again.
func (c *cache) piece(e *Entry, i int, keep bool) (_ entry.Piece, release func(), err error) {
	r := e.Chain[i]
	var data []byte
	switch {
	case e.loss != nil || !index.IsStored(r):
		release, err = func() {}, e.loss
	case e.content.patch == nil:
		data, release, err = c.storedPiece(e.content.layer, e.content.stored[i])
	default:
		key := cacheKey{piece: e.content.patch.pieces[i]}
		var v cached
		v, release, err = c.values.Get(key, func() (cached, int, error) {
			data := c.get(int(r.Size))
			if err := c.rebuild(e.content, r, data); err != nil {
				c.put(data)
				return cached{}, 0, err
			}
			return cached{data: data}, cap(data) + 128, nil
		})
		if err == nil && !keep {
			c.values.Discard(key)
		}
		data = v.data
	}
	if job.IsDamage(err) {
		err = job.Lost(e.Name(), err)
	}
	return index.PieceOf(r, data), release, err
}

// Read fills p from an entry's content, which is long enough. It gives only data that has passed its CRC.
func (s *Snapshot) Read(e *Entry, p []byte, offset int64) (n int, err error) {
	for i := len(e.Chain) - len(e.From(offset)); n < len(p) && err == nil; i++ {
		var piece entry.Piece
		var release func()
		piece, release, err = s.cache.piece(e, i, int64(len(p)) < e.Chain[i].Size)
		if err == nil {
			n += piece.CopyTo(p[n:], offset+int64(n))
		}
		release()
	}
	return n, err
}

// ReadAt is Read for an entry that From has given.
func (s *Snapshot) ReadAt(c index.Chain, p []byte, offset int64) (int, error) {
	return s.Read(s.entries.Find(c.Name()), p, offset)
}
