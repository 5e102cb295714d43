package archive_test

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"github.com/huffar/huffar/archive"
)

func TestCopyKeepsThatALinkWasFollowed(t *testing.T) {
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "file"), []byte("content"), 0o644))
	must(t, os.Symlink("file", filepath.Join(dir, "link")))
	var packed, copied bytes.Buffer
	_, err := archive.Pack(t.Context(), &packed, []string{"link"}, &archive.PackOptions{Dir: dir, Follow: true})
	must(t, err)

	w, err := archive.NewWriter(&copied, nil)
	must(t, err)
	for f, err := range archive.Files(t.Context(), archive.NewStreamSource(bytes.NewReader(packed.Bytes())), nil) {
		must(t, err)
		must(t, w.Copy(f))
	}
	must(t, w.Close())
	if !bytes.Equal(copied.Bytes(), packed.Bytes()) {
		t.Error("the copy differs from the archive")
	}
}
