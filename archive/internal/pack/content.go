package pack

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/hfr/write"
	"github.com/huffar/huffar/archive/internal/job"
)

// memoryContent is the content of a file that has been read whole. It implements write.Content.
type memoryContent struct {
	bytes.Reader
	section *write.Section
}

func (c *memoryContent) reset(s *write.Section) {
	c.Reset(s.Data)
	c.section = s
}

func (c *memoryContent) NextSection() *write.Section {
	if c.section.Loan == nil {
		return nil // it has not been prepared
	}
	return c.section
}

func (c *memoryContent) SkipHole(int64) int64 { return 0 }

// fileContent reads a file that may change meanwhile. It implements write.Content.
type fileContent struct {
	job        *job.Job
	file       disk.File
	info       disk.Info  // from before it was opened
	ahead      *largeFile // nil unless it is read ahead
	offset     int64
	readFailed bool
	ended      bool // Read has returned io.EOF
}

// A file is read no further than this past its size, or one that grows faster
// than it is packed would never end. Files under /proc claim to be empty.
const maxGrowth = 64 << 20

func (c *fileContent) NextSection() *write.Section {
	s := c.ahead.next()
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
	if c.ahead != nil && c.ahead.err != nil {
		c.readFailed = true
		return 0, c.ahead.err
	}
	if c.offset-c.info.Size >= maxGrowth {
		c.ended = true
		return 0, io.EOF
	}
	n, err := c.file.ReadAt(p, c.offset)
	c.offset += int64(n)
	c.readFailed = err != nil && !errors.Is(err, io.EOF)
	c.job.Advance(int64(n))
	// A short read that ends at the known size saves the call that would say EOF.
	if err == nil && n < len(p) && c.offset == c.info.Size {
		err = io.EOF
	}
	c.ended = errors.Is(err, io.EOF)
	return n, err
}

func (c *fileContent) SkipHole(unit int64) int64 {
	if !c.info.Sparse {
		return 0
	}
	n := c.file.HoleAt(c.offset) / unit * unit
	c.offset += n
	c.job.Advance(n)
	return n
}

// checkUnchanged reports how the file changed while it was read, if it did.
func (c *fileContent) checkUnchanged() error {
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
