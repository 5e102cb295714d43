//go:build !purego

package sampled

import (
	"unsafe"

	"github.com/huffar/huffar/codec/internal/lz/seq"
)

// The assembly sees only this package's types and constants.
//
//nolint:unused // by the assembly
const (
	listRuns    = unsafe.Offsetof(seq.List{}.Runs)
	listLengths = unsafe.Offsetof(seq.List{}.Lengths)
	listOffsets = unsafe.Offsetof(seq.List{}.Offsets)
)

// markAVX2 is Parser.markPortable, for the text at src.
//
//go:noescape
func markAVX2(bitmap []uint64, src *byte, neighbours *[3]int, lacking byte)

// probeOneAVX2 is Parser.probePortable with no long table, for whole groups.
//
//go:noescape
func probeOneAVX2(w *work, n int, text *byte, short, long *table) int

// probeTwoAVX2 is Parser.probePortable with both tables, for whole groups.
//
//go:noescape
func probeTwoAVX2(w *work, n int, text *byte, short, long *table) int

// extendAVX2 is Parser.extendPortable, for hits that are padded to whole groups.
//
//go:noescape
func extendAVX2(w *work, hits int, text *byte, origin, limit, ties int) (n, furthest int)

// markAVX512 is Parser.markPortable, for the text at src.
//
//go:noescape
func markAVX512(bitmap []uint64, src *byte, neighbours *[3]int, lacking byte)

// probeOneAVX512 is Parser.probePortable with no long table, for whole groups.
//
//go:noescape
func probeOneAVX512(w *work, n int, text *byte, short, long *table) int

// probeTwoAVX512 is Parser.probePortable with both tables, for whole groups.
//
//go:noescape
func probeTwoAVX512(w *work, n int, text *byte, short, long *table) int

// extendAVX512 is Parser.extendPortable, for hits that are padded to whole groups.
//
//go:noescape
func extendAVX512(w *work, hits int, text *byte, origin, limit, ties int) (n, furthest int)

// link4 is work.linkPortable, with a lookahead of 4.
//
//go:noescape
func link4(w *work, last int)

// link8 is work.linkPortable, with a lookahead of 8.
//
//go:noescape
func link8(w *work, last int)

// link16 is work.linkPortable, with a lookahead of 16.
//
//go:noescape
func link16(w *work, last int)

// settleAVX2 is Parser.settlePortable, for a list that has count sequences and its next
// literal at literals. It returns the new count too, and how many literals it copied.
//
//go:noescape
func settleAVX2(w *work, last int, list *seq.List, count int, literals, text *byte, from, limit, lastOffset int) (done, total, copied int)
