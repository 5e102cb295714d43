package lz

import (
	"github.com/huffar/huffar/codec/internal/lz/ladder"
	"github.com/huffar/huffar/codec/internal/lz/optimal"
	"github.com/huffar/huffar/codec/internal/lz/sampled"
)

// level is one trade of speed for size. It has settings for one of the parsers.
type level struct {
	window       int  // the segment size that suits it
	favoursSpeed bool // it leaves raw the streams that a code would hardly shorten
	sampled      sampled.Settings
	optimal      optimal.Settings
	rungs        []ladder.Rung // in order of their keys; none if the parser has tables of its own
}

var levels = [...]level{
	1: {window: 4 << 20, favoursSpeed: true, sampled: sampled.Settings{Neighbours: [3]int{-1, 2, 3}, ShortKey: 7, ShortBits: 14, Lookahead: 4}},
	2: {window: 4 << 20, favoursSpeed: true, sampled: sampled.Settings{Neighbours: [3]int{-1, -1, -1}, ShortKey: 6, ShortBits: 16, Lookahead: 4}},
	3: {window: 4 << 20, favoursSpeed: true, sampled: sampled.Settings{Neighbours: [3]int{-1, -1, -1}, ShortKey: 5, ShortBits: sampled.UsualShortBits, LongBits: sampled.UsualLongBits, Lookahead: 4}},
	4: {window: 4 << 20, sampled: sampled.Settings{Neighbours: [3]int{1, 1, 1}, ShortKey: 5, ShortBits: 16, LongBits: 17, Ties: 1, Lookahead: 8}},
	5: {window: 8 << 20, sampled: sampled.Settings{Dense: true, ShortKey: 4, ShortBits: 16, LongBits: 18, Ties: 1, Lookahead: 8}},
	6: {window: 16 << 20, sampled: sampled.Settings{Dense: true, ShortKey: 4, ShortBits: 18, LongBits: 21, Ties: 3, Lookahead: 16}},
	7: {window: 64 << 20, sampled: sampled.Settings{Ties: 4, Lookahead: 16}, rungs: []ladder.Rung{
		{Key: 4, Bits: 18}, {Key: 8, Bits: 22}, {Key: 18, Bits: 22, Thin: 2},
	}},
	8: {window: 64 << 20, optimal: optimal.Settings{Enough: 128, Passes: 1, Skip: 1}, rungs: []ladder.Rung{
		{Key: 3, Bits: 16}, {Key: 4, Bits: 18}, {Key: 6, Bits: 20},
		{Key: 8, Bits: 21, Backfill: true}, {Key: 12, Bits: 22, Backfill: true},
		{Key: 18, Bits: 22, Thin: 1, Backfill: true}, {Key: 32, Bits: 22, Thin: 2, Backfill: true},
	}},
	9: {window: 64 << 20, optimal: optimal.Settings{Enough: 160, Passes: 2, Margin: 4}, rungs: []ladder.Rung{
		{Key: 3, Bits: 16}, {Key: 4, Bits: 18}, {Key: 5, Bits: 19}, {Key: 6, Bits: 20},
		{Key: 8, Bits: 21, Backfill: true}, {Key: 11, Bits: 22, Backfill: true}, {Key: 16, Bits: 22, Backfill: true},
		{Key: 24, Bits: 22, Thin: 1, Backfill: true}, {Key: 48, Bits: 22, Thin: 2, Backfill: true},
	}},
}

// isOptimal reports whether the level is for the optimal parser, and not the sampled one.
func (l *level) isOptimal() bool { return l.optimal.Passes > 0 }

// In a window of small files, each costs more to open and to give tables than to
// parse, and there is the container's share to make up for. So the fast
// levels look harder there.
const smallPiece = 4 << 10

var smallPieceSettings = [len(levels)]*sampled.Settings{
	1: {Neighbours: [3]int{-1, -1, -1}, ShortKey: 6, ShortBits: 15, Lookahead: 4},
	2: {Neighbours: [3]int{-1, -1, -1}, ShortKey: 5, ShortBits: 15, LongBits: 16, Lookahead: 4},
	3: {Neighbours: [3]int{1, 1, 1}, ShortKey: 4, ShortBits: 16, LongBits: 17, Ties: 1, Lookahead: 8},
	4: {Dense: true, ShortKey: 5, ShortBits: 16, LongBits: 17, Ties: 1, Lookahead: 8},
}

func sampledSettings(level, size, pieces int) sampled.Settings {
	if s := smallPieceSettings[level]; s != nil && pieces > 1 && size/pieces < smallPiece {
		return *s
	}
	return levels[level].sampled
}

// WindowSize returns the segment size that suits a level from 1 to 9.
func WindowSize(level int) int { return levels[level].window }
