package parity

import (
	"bytes"
	"cmp"
	"context"
	"maps"
	"math"
	"slices"

	"github.com/huffar/huffar/format"
)

// set holds the intact parity frames of one archive.
type set struct {
	columnBits int
	end        int64 // of the latest window
	shards     []shard
	sums       []sumsPart
	footer     []byte // the table; nil if no spare footer was found
	bodyLength int64  // if there is a footer

	inPlace      bool  // one of the frames lies at its own offset
	lastPosition int64 // where the last of them ends in the input
}

type shard struct {
	window
	row, column int
	position    int64 // of its bytes in the input
}

type sumsPart struct {
	window
	sums []byte
}

// findings is what a search of the input gives.
type findings struct {
	sets []*set // the longest archive's first

	// The first head that lies at its own offset, if any. It is of the input's
	// own archive, and not of one stored inside that.
	firstHead       []byte
	firstHeadOffset int64

	firstFooter int64 // the offset of the first footer that lies at its own, or the largest int64
	joined      bool  // another archive follows the footer
}

type setKey struct {
	identity   uint32
	columnBits int
}

// search looks through the input from a position on for parity frames, wherever they have moved to.
func search(ctx context.Context, m *input, from int64) (findings, error) {
	found := findings{firstFooter: math.MaxInt64}
	sets := map[setKey]*set{}
	block := make([]byte, blockSize+maxFrameSize) // holds any parity frame that starts in its first part
	for start := from; start < m.size; start += blockSize {
		if err := context.Cause(ctx); err != nil {
			return findings{}, err
		}
		m.read(block, start)
		for i := 0; ; i++ {
			skip := bytes.Index(block[i:], []byte(format.Marker))
			i += skip
			if skip < 0 || i >= blockSize {
				break
			}
			const offsetField = len(format.Marker) + 1
			head, err := format.ParseHead(block[i:], int64(le.Uint64(block[i+offsetField:])))
			position := start + int64(i)
			switch {
			case err != nil:
			case IsFrame(head.Kind):
				// No share can repair the loss of two thirds of an archive. This check bounds the memory.
				if head.Offset <= 3*m.size+blockSize {
					note(sets, head, block[i:], position)
				}
			case head.Offset != position:
			case head.Kind == format.FooterFrame:
				found.firstFooter = min(found.firstFooter, position)
				found.joined = found.joined || bytes.HasPrefix(block[i+format.FooterSize:], []byte(format.Magic))
			case found.firstHead == nil:
				found.firstHead = slices.Clone(block[i:][:format.HeadSize])
				found.firstHeadOffset = position
			}
		}
	}
	found.sets = slices.SortedFunc(maps.Values(sets), func(a, b *set) int { return cmp.Compare(b.end, a.end) })
	return found, nil
}

// note adds the parity frame at the start of b to its set, if it is intact.
func note(sets map[setKey]*set, head format.Head, b []byte, position int64) {
	if head.Span().Length > int64(maxFrameSize) {
		return
	}
	table := b[format.HeadSize:][:head.TableLength]
	payload := b[format.HeadSize+head.TableLength:][:head.PayloadLength]
	l, ok := parseLabel(head, table)
	if !ok || head.CheckTable(table) != nil || head.CheckPayload(payload) != nil {
		return
	}
	key := setKey{l.identity, l.columnBits}
	if sets[key] == nil {
		sets[key] = &set{columnBits: l.columnBits}
	}
	s := sets[key]
	s.end = max(s.end, l.end)
	s.inPlace = s.inPlace || position == head.Offset
	s.lastPosition = position + head.Span().Length
	switch head.Kind {
	case shardFrame:
		s.shards = append(s.shards, shard{l.window, l.row, l.column, position + int64(format.HeadSize+labelSize)})
	case sumsFrame:
		s.sums = append(s.sums, sumsPart{l.window, slices.Clone(payload)})
	case spareFooterFrame:
		s.footer = slices.Clone(payload)
		s.bodyLength = l.end
	}
}
