//go:build !purego

package seq

// classifyAVX2 is Encoder.classifyPortable. It rounds n > 0 up to a multiple of eight.
//
//go:noescape
func classifyAVX2(tokens, symbols *byte, values *uint64, widths *byte, runs, lengths, offsets *uint32, n int, lowBits uint, classes *byteClasses)

// classifyAVX512 is Encoder.classifyPortable. It rounds n > 0 up to whole groups.
//
//go:noescape
func classifyAVX512(tokens, symbols *byte, values *uint64, widths *byte, runs, lengths, offsets *uint32, n int, lowBits uint)

// packScalar is Encoder.packPortable, for n > 0.
//
//go:noescape
func packScalar(dst *byte, values *uint64, widths *byte, n int, written uint, unfinished uint64) (bits uint, pending uint64)

// copyAVX2 is Decoder.copyWidePortable.
//
//go:noescape
func copyAVX2(b *batch, job copyJob)

// copyAndExpandAVX2 is Decoder.copyWidePortable and then Decoder.expandPortable, for one
// or more whole groups. The job is empty, or has at least n sequences. It reads up to
// 68 bytes past the extra bits, which is within Slack.
//
//go:noescape
func copyAndExpandAVX2(b *batch, job copyJob, tokens, symbols, extra *byte, n, firstBit, start int, lowBits uint, classes *byteClasses) (bit, pos, literals, faults int)

// expandAVX512 is Decoder.expandPortable, for one or more whole groups. It reads up
// to Slack bytes past the extra bits.
//
//go:noescape
func expandAVX512(b *batch, tokens, symbols, extra *byte, n, firstBit, start int, lowBits uint) (bit, pos, literals, faults int)
