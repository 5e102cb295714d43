// Package lanes codes a run of bytes as one self-delimiting stream: raw, a
// single repeated symbol, or canonical Huffman codes. spec/huffman.md defines it.
//
// A short Huffman stream is a table and then one plain string of codes. A long
// one holds the same bits in another order, woven so that 64 lanes can decode at
// once. In each round, every lane tops up a queue of bits from the one shared
// run of bytes and decodes four symbols from it. The bits still queued after the
// last round are the start of a plain string that holds the last few hundred
// symbols. So lanes need no lengths and no padding, and a vector of them is
// refilled by one expanding load instead of a gather.
package lanes

import (
	"errors"

	"github.com/huffar/huffar/codec/internal/prefix"
)

// MaxSymbols is the most bytes that one stream holds.
const MaxSymbols = 1 << 18

const (
	// A stream of up to maxBare symbols is just those, without even a mode.
	maxBare = 4

	laneCount    = 64
	quad         = 4 // symbols that a lane decodes in a round
	roundSymbols = laneCount * quad

	// A lane takes whole bytes until it holds enough for any quad.
	minQueued = quad * prefix.MaxLength
	maxQueued = minQueued + 7
	maxRefill = maxQueued / 8 // bytes; the first refill takes this many

	// roundReach is a power of two above the bytes of any round.
	roundReach = laneCount * 8

	// A stream of minWoven symbols or more says, in heldBackBits bits, how many
	// rounds' worth of symbols it leaves to the plain string.
	minWoven     = 1024
	heldBackBits = 4
	maxPlain     = roundSymbols<<heldBackBits - 1
)

// Mode says how a stream holds its symbols.
type Mode uint8

// The modes of a stream. Raw and Single are also the first byte of theirs; a
// Huffman stream starts with its table.
const (
	Raw Mode = iota
	Single
	Huffman
)

func (m Mode) String() string { return [...]string{"raw", "single", "huffman"}[m] }

var (
	errCutOff   = errors.New("stream runs past the end of its data (rule H1)")
	errMode     = errors.New("stream has an unknown mode (rule H2)")
	errHeldBack = errors.New("stream holds back more rounds than it has (rule H6)")
	errQueued   = errors.New("stream leaves bits unread in its lanes (rule H7)")
	errPadding  = errors.New("stream has padding that is not zero (rule H8)")
)

// Info describes one stream.
type Info struct {
	Mode        Mode
	Lanes       int        // 64 if woven, 1 if plain, 0 unless Mode is Huffman
	Lengths     [256]uint8 // each symbol's code length; 0 if it has no code
	TableBytes  int        // the stored code lengths, rounded up to bytes
	StreamBytes int        // the whole stream
}

// Describe checks the stream of n symbols at the start of src and describes it.
func Describe(src []byte, n int) (Info, error) {
	d := new(Decoder)
	used, err := d.Decode(make([]byte, n), src)
	if err != nil {
		return Info{}, err
	}
	info := Info{Mode: d.mode, StreamBytes: used}
	if d.mode == Huffman {
		info.Lanes, info.Lengths, info.TableBytes = 1, d.code.BySymbol(), d.code.TableBytes()
		if d.rounds > 0 {
			info.Lanes = laneCount
		}
	}
	return info, nil
}
