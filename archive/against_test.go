package archive_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/huffar/huffar/archive"
)

func TestVerifyAgainstNamesEachDifference(t *testing.T) {
	root := t.TempDir()
	plant(t, root, dir("d"), file("d/content", "abc"), file("d/gone", ""), symlink("d/link", "a"), file("d/mode", ""),
		file("d/same", "abc"), file("d/size", "abc"), file("d/time", ""), file("d/type", ""), file("top", ""))
	var b bytes.Buffer
	_, err := archive.Pack(ctx, &b, []string{"."}, &archive.PackOptions{Dir: root})
	must(t, err)

	path := func(name string) string { return filepath.Join(root, "d", name) }
	before, err := os.Stat(path("content"))
	must(t, err)
	for _, name := range []string{"gone", "link", "type"} {
		must(t, os.Remove(path(name)))
	}
	plant(t, root, file("d/content", "abd"), symlink("d/link", "b"), file("d/size", "abcd"), dir("d/type"), file("d/new", ""), dir("new"))
	must(t, os.Chtimes(path("content"), time.Time{}, before.ModTime()))
	must(t, os.Chtimes(path("time"), time.Time{}, time.Unix(5, 0)))
	must(t, os.Chmod(path("mode"), 0o400))

	for kind, open := range sources {
		var differing lostNames
		_, err = archive.Verify(ctx, open(b.Bytes()), &archive.VerifyOptions{Against: root, Hooks: differing.hooks()})
		wantError(t, err, archive.ErrDiffers)
		if got := strings.Join(differing, " "); got != "d/content d/gone d/link d/mode d/new d/size d/time d/type new" {
			t.Errorf("from a %s, these differ: %s", kind, got)
		}
	}
}
