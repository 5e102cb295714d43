//go:build !purego

package sampled

// markNEON is Parser.markPortable, for a bitmap of one or more words. The distances are
// the Neighbours that add something to the comparison with the next byte.
//
//go:noescape
func markNEON(bitmap []uint64, src *byte, distances []int, lacking byte)

// swapOneScalar is table.swap, for n > 0 positions, a multiple of four.
//
//go:noescape
func swapOneScalar(w *work, n int, text *byte, short *table)

// swapTwoScalar is Parser.swapUsual for tables of any size, with n as above.
//
//go:noescape
func swapTwoScalar(w *work, n int, text *byte, short, long *table)

// keepHitsNEON is work.keepHits, with n as above.
//
//go:noescape
func keepHitsNEON(w *work, n int, sifts *[16][16]byte) int

// compareAheadNEON is Parser.compareAhead for one or more hits, but marks the long ones
// in a bitmap. It pads the hits to a multiple of eight.
//
//go:noescape
func compareAheadNEON(w *work, hits int, text *byte, long *uint64)

// followLongNEON is Parser.followLong, but may pass limit by up to secondReach.
//
//go:noescape
func followLongNEON(w *work, long []uint32, text *byte, furthest, limit int)

// keepFurthestNEON is work.keepFurthest, but leaves sources in place of the offsets.
//
//go:noescape
func keepFurthestNEON(w *work, hits, origin, limit, ties int, sifts *[16][16]byte) (n, furthest int)

// compareBackNEON is Parser.compareBack, and turns those sources into offsets.
//
//go:noescape
func compareBackNEON(w *work, n int, text *byte)

// link4NEON, link8NEON and link16NEON are work.linkPortable for one lookahead each.
// They do not set the total at last, and spoil the end of the costs, beyond any candidate.
//
//go:noescape
func link4NEON(w *work, last int)

//go:noescape
func link8NEON(w *work, last int)

//go:noescape
func link16NEON(w *work, last int)

// settleNEON is Parser.settlePortable, and also returns how much it added to the list.
// It writes up to 32 bytes past the literals, which is within seq.Slack.
//
//go:noescape
func settleNEON(w *work, last int, list *listEnd, text *byte, from, limit int) (done, sequences, literals int)
