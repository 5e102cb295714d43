//go:build !purego

package lanes

// prepareAVX512 is lookupTable.fill, for the fields of a complete prefix.Code.
//
//go:noescape
func prepareAVX512(tables *canonicalTables, symbols, lengths *[256]uint8, size int)

// spreadAVX2 is lookupTable.spreadAll. It writes up to spreadStep pairs too many.
//
//go:noescape
func spreadAVX2(t *lookupTable, counts *[16]uint16)

// decodePlainAVX512 is lookupTable.decodePlain, for a bit within src[0], but returns
// how many bits the codes take. It reads up to plainSlack bytes past them, and uses
// len(dst)+plainOvershoot bytes at each of codes and lengths.
//
//go:noescape
func decodePlainAVX512(tables *canonicalTables, dst, src []byte, bit uint, codes, lengths *byte) uint

// decodeRoundsAVX512 is lookupTable.decodeRounds, for one or more rounds from the
// start of src, and empty queues.
//
//go:noescape
func decodeRoundsAVX512(tables *canonicalTables, queues *queues, dst, src []byte) int

// decodeRoundsAVX2 is lookupTable.decodeRounds, but stops before a round that has less
// than roundReach bytes of src. It returns how far it got in dst and in src.
//
//go:noescape
func decodeRoundsAVX2(l *laneState, dst, src []byte) (done, at int)

// widenPairsAVX2 fills l.steps from a table of the full width.
//
//go:noescape
func widenPairsAVX2(l *laneState, t *lookupTable)

// scoutScalar is lookupTable.decodeBeside for all the scouts, each from the first of
// its starts, for one or more strides.
//
//go:noescape
func scoutScalar(s *scouts, t *lookupTable, src *byte, strides int)

// writeQuadsScalar is weaver.writePlain for one or more whole quads, from the given bit of out.
//
//go:noescape
func writeQuadsScalar(words *uint64, out *byte, bit uint, src []byte)

// sumLengthsAVX512 is weaver.sumLengths, for sums that start at zero.
//
//go:noescape
func sumLengthsAVX512(words *[512]byte, sums *[roundSymbols]uint8, src []byte)

// sumLengthsAVX2 is weaver.sumLengths, but right only modulo 16.
//
//go:noescape
func sumLengthsAVX2(rows *[128]byte, sums *[roundSymbols]uint8, src []byte)

// weaveRoundsAVX512 is weaver.weaveRounds.
//
//go:noescape
func weaveRoundsAVX512(words *[512]byte, ahead, excess *[laneCount]uint64, out, src []byte)

// weaveRoundsScalar is weaver.weaveRounds.
//
//go:noescape
func weaveRoundsScalar(words *uint64, ahead, excess *[laneCount]uint64, out, src []byte)
