package entry

import "github.com/huffar/huffar/archive/internal/buffer"

// Stretch is a part of a file's content that has been read ahead and prepared on
// another goroutine, so that the one that calls a Writer need not touch its bytes.
type Stretch struct {
	Data []byte       // of the Preparer's size; the last may be shorter
	Last bool         // the content ends with it
	Loan *buffer.Loan // which Data lies in; nil if Data is good only during the call

	// These are set by Prepare.
	Zero   bool    // Data has only zeros
	Chunks []Chunk // of a leading part of Data, end to end
}

// Chunk is the unit in which a Writer finds equal data.
type Chunk struct {
	End int // in the stretch
	Key Key
}

// Key stands for some bytes: equal keys mean equal bytes.
type Key [16]byte

// Preparer is a Writer that takes content as stretches.
type Preparer interface {
	// StretchSize returns the size that content is to be cut at.
	StretchSize() int
	// Prepare may be called on any goroutine.
	Prepare(*Stretch)
}

// Prepared is content that starts with stretches for the Writer that it is given
// to. Unless the last of them says so, the rest comes from Read.
type Prepared interface {
	// NextStretch returns nil if there are no more. The result is good until the next call.
	NextStretch() *Stretch
}
