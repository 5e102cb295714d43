// Package mount shows an archive as a read-only directory, through FUSE.
//
// It remembers nothing about what the kernel has looked up or opened. A node's
// number, and a position in a directory, is the tree.ID of a name, which leads
// back to the entry. Nothing ever changes, so the kernel may keep all that it is
// told, and is spared the requests to open and close.
package mount

// Options are the options of Serve.
type Options struct {
	Name  string // what the table of mounts calls the archive
	Ready func() // may be nil

	AllowOther bool // other users may enter, and the kernel checks permissions
}
