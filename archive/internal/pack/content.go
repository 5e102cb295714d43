package pack

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
)

// wholeContent is the content of a file that is in memory.
type wholeContent struct {
	bytes.Reader
	stretch *entry.Stretch
}

func (c *wholeContent) reset(s *entry.Stretch) {
	c.Reset(s.Data)
	c.stretch = s
}

// NextStretch implements entry.Prepared.
func (c *wholeContent) NextStretch() *entry.Stretch {
	if c.stretch.Loan == nil {
		return nil // it has not been prepared
	}
	return c.stretch
}

// fileContent reads a file that may change under it.
type fileContent struct {
	job    *job.Job
	file   disk.File
	info   disk.Info   // from before it was opened
	parts  *partedFile // nil unless it is read ahead
	offset int64
	failed bool // a read has
}

// A file is read no further than this past its size, or one that grows faster
// than it is packed would never end. Files under /proc claim to be empty.
const maxGrowth = 64 << 20

// NextStretch implements entry.Prepared.
func (c *fileContent) NextStretch() *entry.Stretch {
	s := c.parts.next()
	if s != nil {
		c.offset += int64(len(s.Data))
		c.job.Advance(int64(len(s.Data)))
	}
	return s
}

func (c *fileContent) Read(p []byte) (int, error) {
	if err := c.job.Err(); err != nil {
		return 0, err
	}
	if c.parts != nil && c.parts.err != nil {
		c.failed = true
		return 0, c.parts.err
	}
	if c.offset-c.info.Size >= maxGrowth {
		return 0, io.EOF
	}
	n, err := c.file.ReadAt(p, c.offset)
	c.offset += int64(n)
	c.failed = err != nil && !errors.Is(err, io.EOF)
	c.job.Advance(int64(n))
	// A short read that ends at the known size saves the call that would say EOF.
	if err == nil && n < len(p) && c.offset == c.info.Size {
		err = io.EOF
	}
	return n, err
}

// SkipHole implements entry.HoleSkipper.
func (c *fileContent) SkipHole(unit int64) int64 {
	if !c.info.Sparse {
		return 0
	}
	n := c.file.HoleAt(c.offset) / unit * unit
	c.offset += n
	c.job.Advance(n)
	return n
}

// change tells how the file changed while it was read, if it did.
func (c *fileContent) change() error {
	if c.offset != c.info.Size {
		return fmt.Errorf("changed size while packing: it had %d bytes, and %d were read and stored", c.info.Size, c.offset)
	}
	if now, err := c.file.Stat(); err == nil && (now.Size != c.offset || !now.ModTime.Equal(c.info.ModTime)) {
		return errors.New("changed while packing: what was read is stored")
	}
	return nil
}

// progressReader counts what is read as done.
type progressReader struct {
	io.Reader
	job *job.Job
}

func (r progressReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	r.job.Advance(int64(n))
	return n, err
}
