// Package foreign reads and writes tar and zip archives in huffar's terms.
// Faults in an input wrap the error classes of package format.
package foreign

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"time"

	"github.com/huffar/huffar/format"
)

// modeBits are those that an entry's mode may have.
const modeBits = fs.ModePerm | fs.ModeSetuid | fs.ModeSetgid | fs.ModeSticky

// Entry is one member of an archive.
type Entry struct {
	Name    string
	Kind    format.Kind
	Mode    fs.FileMode
	ModTime time.Time
	Target  string
	Owner   *format.Owner
	Xattrs  []format.Xattr
	Size    int64
	Holes   []format.Span // runs of zeros, in order; set for writing only

	Special string // if it is a device or the like: which
	Fault   error  // why it can't be converted, if so
	Losses  []Loss // added to by whatever reads or writes it
}

// A Loss says what a conversion had to change or leave out.
type Loss string

func (e *Entry) lose(l Loss) { e.Losses = append(e.Losses, l) }

// A Visitor receives what an archive holds. Content is valid during the call.
type Visitor struct {
	Entry      func(e *Entry, content io.Reader) error
	Warn, Fail func(error) // for what concerns no single entry

	// Progress is told of each read of the input, and with 0 of each read of
	// content, since a hole needs no input. An error from it ends the walk.
	Progress func(bytes int) error
}

// A Writer makes an archive.
type Writer interface {
	// Add reads e.Size bytes of content for a file, and for a hard link if
	// the format has none.
	Add(e *Entry, content io.Reader) error
	Close() error
}

// Settings tune a Writer.
type Settings struct {
	Level int  // 1 to 9, or 0 for the compressor's usual one
	Store bool // for zip: don't compress
}

// An origin is where an archive's bytes come from. It remembers its own
// failure, so that a bad disk or network is not taken for a bad archive.
type origin struct {
	r        io.Reader
	at       io.ReaderAt
	progress func(bytes int) error
	err      error
}

func (o *origin) Read(p []byte) (int, error) { return o.note(o.r.Read(p)) }

func (o *origin) ReadAt(p []byte, off int64) (int, error) {
	if off < 0 {
		return 0, errors.New("an offset is negative")
	}
	return o.note(o.at.ReadAt(p, off))
}

func (o *origin) note(n int, err error) (int, error) {
	if stop := o.progress(n); stop != nil {
		o.err = stop
		return 0, stop
	}
	if err != nil && !errors.Is(err, io.EOF) {
		o.err = err
	}
	return n, err
}

// classify gives a decoder's error its class.
func (o *origin) classify(err error) error {
	switch {
	case err == nil:
		return nil
	case o.err != nil:
		return o.err
	case errors.Is(err, io.EOF), errors.Is(err, format.ErrNotArchive):
		return err
	case errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("%w: the data ends early", format.ErrTruncated)
	case passesLimit(err):
		return fmt.Errorf("%w: %w", format.ErrLimit, err)
	}
	return fmt.Errorf("%w: %w", format.ErrDamaged, err)
}

// classified is an entry's content, with errors that have their class.
type classified struct {
	r      io.Reader
	origin *origin
}

func (c classified) Read(p []byte) (int, error) {
	if err := c.origin.progress(0); err != nil {
		return 0, err
	}
	n, err := c.r.Read(p)
	return n, c.origin.classify(err)
}

// copyExactly fails if content doesn't have n more bytes.
func copyExactly(w io.Writer, content io.Reader, n int64, buffer []byte) error {
	// Hiding ReadFrom keeps the buffer in use.
	copied, err := io.CopyBuffer(struct{ io.Writer }{w}, io.LimitReader(content, n), buffer)
	if err == nil && copied < n {
		return fmt.Errorf("the content is %d bytes shorter than its entry says", n-copied)
	}
	return err
}

const bufferSize = 128 << 10
