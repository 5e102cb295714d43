package disk

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"
)

// Cursor opens directories below one root. It keeps the innermost few
// directories of its path open, so neighbours are cheap to reach and depth
// costs no more handles. It is for one goroutine.
type Cursor struct {
	Follow bool // pass through symbolic links

	root  Dir
	path  string
	open  []openDir // the innermost directories of path, outermost first
	limit int
}

type openDir struct {
	Dir
	pathLength int
}

// NewCursor returns a cursor that holds at most limit handles, and one more
// while it moves. The caller still owns root.
func NewCursor(root Dir, limit int) *Cursor { return &Cursor{root: root, limit: limit} }

// Split cuts a name into the path of its directory, "" for the root, and its last part.
func Split(name string) (dir, base string) {
	i := strings.LastIndexByte(name, '/')
	return name[:max(i, 0)], name[i+1:]
}

// Parent moves to the directory of name, and returns it with name's last part.
// If create is set, it makes the directories that are missing. The handle is
// valid until the next move.
func (c *Cursor) Parent(name string, create bool) (Dir, string, error) {
	path, base := Split(name)
	dir, err := c.Enter(path, create)
	return dir, base, err
}

// Enter is like Parent, but moves to path itself.
func (c *Cursor) Enter(path string, create bool) (Dir, error) {
	dir := c.root
	reached := 0 // how much of path leads to dir
	for len(c.open) > 0 {
		last := c.open[len(c.open)-1]
		if n := last.pathLength; strings.HasPrefix(path, c.path[:n]) && (len(path) == n || path[n] == '/') {
			dir = last.Dir
			reached = n + 1
			break
		}
		last.Close()
		c.open = c.open[:len(c.open)-1]
	}
	for c.path = path; reached < len(path); {
		part, _, _ := strings.Cut(path[reached:], "/")
		next, err := dir.OpenDir(part, c.Follow)
		if create && errors.Is(err, fs.ErrNotExist) {
			err = dir.Mkdir(part, fs.ModePerm)
			if err == nil || errors.Is(err, fs.ErrExist) {
				next, err = dir.OpenDir(part, c.Follow)
			}
		}
		reached += len(part)
		if errors.Is(err, ErrNotDir) {
			err = fmt.Errorf("%s %w", path[:reached], err)
		}
		if err != nil {
			return Dir{}, err
		}
		if len(c.open) == c.limit {
			c.open[0].Close()
			c.open = append(c.open[:0], c.open[1:]...)
		}
		dir = next
		c.open = append(c.open, openDir{next, reached})
		reached++
	}
	return dir, nil
}

// Close releases the cursor's handles.
func (c *Cursor) Close() {
	for _, d := range c.open {
		d.Close()
	}
	c.open = nil
}
