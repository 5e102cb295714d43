package format

// Sealing adds a salt and a commitment to a table or a payload, and a tag to each
// chunk. The last chunk is short, and may be empty.
const (
	sealPrefix = 56
	sealChunk  = 16 << 10
	sealTag    = 16

	maxSealedTable   = sealPrefix + MaxTable + sealTag*(MaxTable/sealChunk+1)
	maxSealedPayload = sealPrefix + MaxSegment + sealTag*(MaxSegment/sealChunk+1)
)

// SealedLength returns the length of n bytes once they are sealed.
func SealedLength(n int) int { return sealPrefix + n + sealTag*(n/sealChunk+1) }

// PlainLength is the inverse of [SealedLength], where ok is true.
func PlainLength(sealed int) (n int, ok bool) {
	chunks := sealed - sealPrefix
	if chunks < 0 || chunks%(sealChunk+sealTag) < sealTag {
		return 0, false
	}
	return chunks - sealTag*(chunks/(sealChunk+sealTag)+1), true
}

// Plain returns the kind that a sealed kind stands for, and any other as it is.
func (k FrameKind) Plain() FrameKind {
	if k.Sealed() {
		return k - KeysFrame
	}
	return k
}

// plainLengths returns the lengths of the frame's parts as they are parsed. ok is
// false if a sealed frame breaks rule S3.
func (h Head) plainLengths() (table, payload int, ok bool) {
	if !h.Kind.Sealed() {
		return h.TableLength, h.PayloadLength, true
	}
	table, ok = PlainLength(h.TableLength)
	payload, _ = PlainLength(h.PayloadLength)
	return table, payload, ok && (payload > 0 || h.PayloadLength == 0)
}
