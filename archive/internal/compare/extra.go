package compare

import (
	"fmt"
	"slices"
	"strings"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/format"
)

// findAllExtra finds what the disk has and the archive lacks, once all entries are known.
func (c *comparison) findAllExtra() error {
	slices.SortFunc(c.names, format.CompareNames)
	if err := c.findExtraAtTop(); err != nil {
		return err
	}
	for _, dir := range c.dirs {
		if err := c.job.Err(); err != nil {
			return err
		}
		c.report(dir, c.findExtra(dir, c.reportExtra))
	}
	return nil
}

// findExtraAtTop only warns if all entries are under one name. Nothing tells
// whether that directory was packed by name, or as the contents of the one above.
func (c *comparison) findExtraAtTop() error {
	if len(c.names) == 0 {
		return c.findExtra("", c.reportExtra)
	}
	top, _, _ := strings.Cut(c.names[0], "/")
	if !entry.Within(c.names[len(c.names)-1], top) {
		return c.findExtra("", c.reportExtra)
	}
	var beside []string
	err := c.findExtra("", func(name string) { beside = append(beside, name) })
	if err != nil || len(beside) == 0 {
		return err
	}
	const shown = 5
	names := strings.Join(beside[:min(len(beside), shown)], ", ")
	if len(beside) > shown {
		names += fmt.Sprintf(" and %d more", len(beside)-shown)
	}
	c.job.Warn(fmt.Errorf("only %s is compared; beside it, and not in the archive: %s", top, names))
	return nil
}

// inArchive reports whether the archive has name, or something below it.
func (c *comparison) inArchive(name string) bool {
	i, _ := slices.BinarySearchFunc(c.names, name, format.CompareNames)
	return i < len(c.names) && entry.Within(c.names[i], name)
}

func (c *comparison) reportExtra(name string) {
	c.job.Fail(job.ErrorIn(name, differs("it is on disk, but not in the archive")))
}

// findExtra finds what a directory holds on disk and not in the archive.
func (c *comparison) findExtra(path string, found func(name string)) error {
	dir, err := c.cursor.Enter(path, false)
	if err != nil {
		return err
	}
	children, err := dir.ListAfresh()
	for _, child := range children {
		name := strings.TrimPrefix(path+"/"+child.Name, "/")
		if c.inArchive(name) {
			continue
		}
		if info, err := dir.Stat(child.Name, false); err != nil || !slices.Contains(c.own, info.ID) {
			found(name)
		}
	}
	return err
}
