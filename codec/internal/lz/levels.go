package lz

import "github.com/huffar/huffar/codec/internal/lz/sampled"

// level is one trade of speed for size.
type level struct {
	window  int // the segment size that suits it
	sampled sampled.Settings
}

var levels = [...]level{
	1: {window: 4 << 20, sampled: sampled.Settings{Rivals: [3]int{-1, 2, 3}, ShortKey: 6, ShortBits: 14}},
	2: {window: 4 << 20, sampled: sampled.Settings{Rivals: [3]int{-1, -1, -1}, ShortKey: 6, ShortBits: 16}},
	3: {window: 4 << 20, sampled: sampled.Settings{Rivals: [3]int{-1, -1, -1}, ShortKey: 5, ShortBits: 15, LongBits: 16}},
	4: {window: 4 << 20, sampled: sampled.Settings{Rivals: [3]int{1, 1, 1}, ShortKey: 5, ShortBits: 16, LongBits: 17, Ties: 1}},
	5: {window: 8 << 20, sampled: sampled.Settings{Dense: true, ShortKey: 4, ShortBits: 17, LongBits: 19, Ties: 2}},
	6: {window: 8 << 20, sampled: sampled.Settings{Dense: true, ShortKey: 4, ShortBits: 17, LongBits: 20, Ties: 2}},
	7: {window: 8 << 20, sampled: sampled.Settings{Dense: true, ShortKey: 4, ShortBits: 17, LongBits: 20, Ties: 2}},
	8: {window: 8 << 20, sampled: sampled.Settings{Dense: true, ShortKey: 4, ShortBits: 17, LongBits: 20, Ties: 2}},
	9: {window: 8 << 20, sampled: sampled.Settings{Dense: true, ShortKey: 4, ShortBits: 17, LongBits: 20, Ties: 2}},
}

// WindowSize returns the segment size that suits a level from 1 to 9.
func WindowSize(level int) int { return levels[level].window }
