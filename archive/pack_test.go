//go:build linux || darwin

package archive_test

import (
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/huffar/huffar/archive"
)

func TestAFileIsNotPackedOverItself(t *testing.T) {
	root, precious := t.TempDir(), file("f", "precious")
	plant(t, root, precious)
	path := filepath.Join(root, "f")
	if _, err := archive.PackFile(ctx, path, []string{path}, &archive.PackOptions{FileOptions: archive.FileOptions{Force: true}}); err == nil {
		t.Error("no error")
	}
	wantContents(t, onDisk(t, root), contentsOf(precious))
}

func TestSetuidComesBackOnlyWithItsOwner(t *testing.T) {
	root := t.TempDir()
	plant(t, root, file("f", ""))
	must(t, os.Chmod(filepath.Join(root, "f"), 0o755|fs.ModeSetuid))
	var packed, ownerless bytes.Buffer
	_, err := archive.Pack(ctx, &packed, []string{"f"}, &archive.PackOptions{Dir: root})
	must(t, err)
	w, err := archive.NewWriter(&ownerless, nil)
	must(t, err)
	must(t, w.AddFS(os.DirFS(root)))
	must(t, w.Close())

	for b, want := range map[*bytes.Buffer]fs.FileMode{&packed: 0o755 | fs.ModeSetuid, &ownerless: 0o755} {
		out := t.TempDir()
		_, err := archive.Extract(ctx, asFile(b.Bytes()), out, &archive.ExtractOptions{Owner: true})
		must(t, err)
		if info, err := os.Stat(filepath.Join(out, "f")); err != nil || info.Mode() != want {
			t.Errorf("got %v, %v; want %v", info, err, want)
		}
	}
}

func TestSkipExistingLeavesADirectoryPrivate(t *testing.T) {
	out := t.TempDir()
	must(t, os.Mkdir(filepath.Join(out, "d"), 0o700))
	_, err := archive.Extract(ctx, asFile(build(t, nil, dir("d"), file("d/f", ""))), out, &archive.ExtractOptions{SkipExisting: true})
	must(t, err)
	if info, err := os.Stat(filepath.Join(out, "d")); err != nil || info.Mode().Perm() != 0o700 || len(onDisk(t, out)) != 2 {
		t.Errorf("got %v, %v", info, err)
	}
}
