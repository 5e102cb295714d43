// Package seq defines the sequences of the lz method, and turns them into
// symbols and back.
//
// A sequence is a run of literals followed by a match. It is coded as a token,
// which holds the classes of the run and of the match's length; an offset
// symbol; and extra bits, which place each of the three within its class.
package seq

const (
	MaxBlock = 128 << 10 // most original bytes in a block
	MinMatch = 3
	MaxMatch = 32 << 10 // the longest match that parsers write; the last class reaches a little further

	// History is how many of the latest offsets have a symbol of their own.
	History = 8

	// AlignedBits is how many low bits of an offset move into its symbol in a
	// block of aligned data, where they are far from random.
	AlignedBits = 3

	// Slack is how far wide copies may run past the bytes that they are meant for.
	Slack = 128

	RunClasses    = 10
	LengthClasses = 25
	offsetClasses = 26

	// group is how many sequences the vector kernels take at a time.
	group = 16

	// capacity holds MaxBlock/MinMatch sequences and a group's padding.
	capacity = 43712

	// maxExtraBytes bounds one sequence's extra bits: 17 + 15 + 25 = 57.
	maxExtraBytes = 8
)

// class is the least value of a range, above the width of its extra bits.
type class uint32

func (c class) base() uint32 { return uint32(c >> 8) }

// Masking spares the compiler a check of each shift by a width.
func (c class) width() uint { return uint(c & 31) }

// The tables are as long as the vectors that hold them. Unused classes start
// above any real value.
const unused = 1 << 30

var (
	runClasses = [16]class{
		0 << 8, 1 << 8, 2 << 8, 3 << 8, 4<<8 | 1, 6<<8 | 1, 8<<8 | 2, 12<<8 | 3, 20<<8 | 6, 84<<8 | 17,
		unused, unused, unused, unused, unused, unused,
	}
	lengthClasses = [32]class{
		3 << 8, 4 << 8, 5 << 8, 6 << 8, 7 << 8, 8 << 8, 9 << 8, 10 << 8,
		11 << 8, 12 << 8, 13 << 8, 14 << 8, 15 << 8, 16 << 8, 17 << 8, 18 << 8,
		19<<8 | 2, 23<<8 | 2, 27<<8 | 3, 35<<8 | 3, 43<<8 | 4, 59<<8 | 5, 91<<8 | 6, 155<<8 | 8, 411<<8 | 15,
		unused, unused, unused, unused, unused, unused, unused,
	}

	runClassOf    = indexClasses(runClasses[:RunClasses])
	lengthClassOf = indexClasses(lengthClasses[:LengthClasses])
)

// classIndex maps values to classes. Larger values are in the last class.
type classIndex [512]uint8

func indexClasses(classes []class) (index classIndex) {
	c := 0
	for v := range index {
		if c+1 < len(classes) && uint32(v) >= classes[c+1].base() {
			c++
		}
		index[v] = uint8(c)
	}
	return index
}

// RunClass returns the class of a run of literals.
func RunClass(run uint32) int { return int(runClassOf[min(run, 511)] & 15) }

// LengthClass returns the class of a match's length.
func LengthClass(length uint32) int { return int(lengthClassOf[min(length, 511)] & 31) }

// RunWidth returns how many extra bits a class of runs has.
func RunWidth(class int) uint { return runClasses[class].width() }

// LengthWidth returns how many extra bits a class of lengths has.
func LengthWidth(class int) uint { return lengthClasses[class].width() }

// List is a parsed block.
type List struct {
	Runs     [capacity]uint32
	Lengths  [capacity]uint32
	Offsets  [History + capacity]uint32 // sequence i is at History+i, after the starting history
	Literals [MaxBlock + Slack]byte

	Count        int
	LiteralCount int
}

// Reset empties the list.
func (l *List) Reset() {
	l.Count, l.LiteralCount = 0, 0
	for i := range History {
		l.Offsets[i] = 1
	}
}

// LastOffset returns the latest offset in the history.
func (l *List) LastOffset() int { return int(l.Offsets[History-1+l.Count]) }

// Add appends a sequence.
func (l *List) Add(literals []byte, length, offset int) {
	if len(literals) <= 16 && cap(literals) >= 16 { // one move, without a call
		*(*[16]byte)(l.Literals[l.LiteralCount:]) = [16]byte(literals[:16])
		l.LiteralCount += len(literals)
	} else {
		l.AddLiterals(literals)
	}
	l.Runs[l.Count] = uint32(len(literals))
	l.Lengths[l.Count] = uint32(length)
	l.Offsets[History+l.Count] = uint32(offset)
	l.Count++
}

// AddLiterals appends the literals that follow a block's last match.
func (l *List) AddLiterals(literals []byte) {
	l.LiteralCount += copy(l.Literals[l.LiteralCount:], literals)
}
