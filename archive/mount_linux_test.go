//go:build !(386 || arm || mips || mipsle)

package archive_test

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/huffar/huffar/archive"
)

func TestMountEndsWithItsContext(t *testing.T) {
	dev, err := os.OpenFile("/dev/fuse", os.O_RDWR, 0)
	if err != nil {
		t.Skip("no FUSE:", err)
	}
	dev.Close()

	dir := t.TempDir()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var content []byte
	var catErr error
	opts := &archive.MountOptions{Ready: func() {
		content, catErr = exec.Command("cat", filepath.Join(dir, "d/f")).Output()
		cancel()
	}}
	wantError(t, archive.Mount(ctx, asFile(build(t, nil, file("d/f", "content"))), dir, opts), context.Canceled)
	if string(content) != "content" {
		t.Errorf("read %q, %v", content, catErr)
	}
	wantContents(t, onDisk(t, dir), contents{})
}
