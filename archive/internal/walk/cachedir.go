package walk

import (
	"context"
	"io"

	"github.com/huffar/huffar/archive/internal/disk"
)

// A program marks a directory whose content it can make again with this file and
// signature, as https://bford.info/cachedir/ specifies. Like tar, a walk keeps the
// directory and the tag.
const (
	cacheTag       = "CACHEDIR.TAG"
	cacheSignature = "Signature: 8a477f597d28d172789f06886806bc55"
)

// isCache reports false if the tag can't be read, so that everything is packed.
func isCache(dir disk.Dir, children disk.Children) bool {
	if !children.Has(cacheTag) {
		return false
	}
	if info, err := dir.Stat(cacheTag, false); err != nil || !info.Mode.IsRegular() {
		return false
	}
	f, err := dir.OpenWaiting(context.Background(), cacheTag, false)
	if err != nil {
		return false
	}
	defer f.Close()
	start, _ := io.ReadAll(io.NewSectionReader(f, 0, int64(len(cacheSignature))))
	return string(start) == cacheSignature
}
