package lanes

import (
	"encoding/binary"
	"math/bits"

	"github.com/huffar/huffar/codec/internal/prefix"
)

const (
	// maxQueuedBytes holds all that the lanes can have queued, and the eight-byte
	// store that puts it there.
	maxQueuedBytes = laneCount*maxQueued/8 + 8

	// plainSlack is how far a kernel may read past the codes of a plain string. The
	// furthest takes 16 bytes at a time, may start a turn in the codes' last byte,
	// and loads 16 bytes from 8 further on.
	plainSlack = 8 + 16
)

// plainBytes bounds the bytes that n codes touch, wherever in a byte they start.
func plainBytes(n int) int { return (7 + n*prefix.MaxLength + 7) / 8 }

// Decoder reads streams. The zero value is ready for use.
type Decoder struct {
	kernels decodeKernels
	table   lookupTable
	plain   [maxQueuedBytes + maxPlain*prefix.MaxLength/8 + 2 + plainSlack]byte

	// Of the last stream:
	code   prefix.Code
	mode   Mode
	rounds int
}

// queues holds each lane's unread bits at the top of a word, then a 1 bit that
// marks their end, then zeros.
type queues [laneCount]uint64

const emptyQueue = 1 << 63

// Decode fills dst from the stream at the start of src, which may go on past it,
// and returns the stream's size. It is safe on any bytes, and touches nothing
// outside the two slices.
func (d *Decoder) Decode(dst, src []byte) (used int, err error) {
	switch {
	case len(dst) <= maxBare && len(dst) <= len(src):
		d.mode = Raw
		return copy(dst, src), nil
	case len(dst) <= maxBare || len(src) == 0:
		return 0, errCutOff
	case prefix.StartsTable(src[0]):
		d.mode = Huffman
		return d.decodeHuffman(dst, src)
	}
	d.mode = Mode(src[0])
	switch d.mode {
	case Raw:
		if len(src) <= len(dst) {
			return 0, errCutOff
		}
		return 1 + copy(dst, src[1:]), nil
	case Single:
		if len(src) < 2 {
			return 0, errCutOff
		}
		dst[0] = src[1]
		for done := 1; done < len(dst); done *= 2 {
			copy(dst[done:], dst[:done])
		}
		return 2, nil
	}
	return 0, errMode
}

func (d *Decoder) decodeHuffman(dst, src []byte) (used int, err error) {
	// No stream is this long, and the cap keeps counts of bits within 32.
	src = src[:min(len(src), 2*len(dst)+2*prefix.MaxTableBytes)]
	bit, err := d.code.ReadTable(src)
	if bit > uint(len(src))*8 {
		return 0, errCutOff
	}
	if err != nil {
		return 0, err
	}
	d.rounds = 0
	if len(dst) >= minWoven {
		heldBack := int(prefix.Peek(src, bit/8) << (bit % 8) >> (64 - heldBackBits))
		used, err = endOfPadding(src, bit+heldBackBits)
		if err != nil {
			return 0, err
		}
		d.rounds = len(dst)/roundSymbols - heldBack
		if d.rounds < 0 {
			return 0, errHeldBack
		}
		bit = uint(used) * 8
	}
	d.prepare()
	if d.rounds == 0 {
		return endOfPadding(src, d.decodePlain(dst, src, bit))
	}

	woven, rest := dst[:d.rounds*roundSymbols], dst[d.rounds*roundSymbols:]
	used += d.decodeRounds(woven, src[used:])
	if used > len(src) {
		return 0, errCutOff
	}
	bit = d.table.queues.drain((*[maxQueuedBytes]byte)(d.plain[:]))
	copy(d.plain[maxQueuedBytes:][:plainBytes(len(rest))], src[used:])
	// Stale bytes may follow the copy. A code that reaches them ends past src.
	bit = d.decodePlain(rest, d.plain[:], bit)
	if bit < maxQueuedBytes*8 {
		return 0, errQueued
	}
	return endOfPadding(src, uint(used)*8+bit-maxQueuedBytes*8)
}

// endOfPadding checks that zeros lead from bit to the next byte, and returns that.
func endOfPadding(src []byte, bit uint) (int, error) {
	end := int(bit+7) / 8
	if end > len(src) {
		return 0, errCutOff
	}
	if src[end-1]&(1<<(-bit%8)-1) != 0 {
		return 0, errPadding
	}
	return end, nil
}

// drain joins the queued bits so that they end with buf, and returns the bit at
// which they start.
func (q *queues) drain(buf *[maxQueuedBytes]byte) uint {
	var joined uint64 // bits not yet in a whole byte, the last lowest
	var held uint
	end := uint(len(buf))
	for lane := laneCount - 1; lane >= 0; lane-- {
		marker := uint(bits.TrailingZeros64(q[lane])) & 63
		joined |= q[lane] >> 1 >> marker << (held & 7)
		held += 63 - marker
		binary.BigEndian.PutUint64(buf[end-8:end], joined)
		end -= held / 8
		joined >>= held & 56
		held %= 8
	}
	return end*8 - held
}
