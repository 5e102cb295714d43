package archive

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/huffar/huffar/archive/internal/disk"
)

// fileContent reads a file that may change under it.
type fileContent struct {
	ctx    context.Context
	report *reporter
	file   disk.File
	info   disk.Info // from before it was opened
	offset int64
}

// A file is read no further than this past its size, or one that grows faster
// than it is packed would never end. Files under /proc claim to be empty.
const maxGrowth = 64 << 20

func (c *fileContent) Read(p []byte) (int, error) {
	if c.ctx.Err() != nil {
		return 0, context.Cause(c.ctx)
	}
	if c.offset-c.info.Size >= maxGrowth {
		return 0, io.EOF
	}
	n, err := c.file.ReadAt(p, c.offset)
	c.offset += int64(n)
	c.report.progress(int64(n), 0)
	// A short read that ends at the known size saves the call that would say EOF.
	if err == nil && n < len(p) && c.offset == c.info.Size {
		err = io.EOF
	}
	return n, err
}

func (c *fileContent) skipHole(unit int64) int64 {
	if !c.info.Sparse {
		return 0
	}
	n := c.file.HoleAt(c.offset) / unit * unit
	c.offset += n
	c.report.progress(n, 0)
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
	report *reporter
}

func (r progressReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	r.report.progress(int64(n), 0)
	return n, err
}
