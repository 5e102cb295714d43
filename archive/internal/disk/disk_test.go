package disk

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestNamesThatWindowsWouldMisreadAreRefused(t *testing.T) {
	for _, name := range []string{"C:", "C:/x", "d/file:stream", `..\x`, "nul", "d/CON.txt", "aux .c/x", "com1", "LPT²", "conin$", "end.", "end /x", "a*", "new\nline"} {
		if CheckWindowsName(name) == nil {
			t.Errorf("%q is accepted", name)
		}
	}
	for _, name := range []string{"console", "com10", "com", "x.nul", ".hidden", "a b/é", "a..b"} {
		if err := CheckWindowsName(name); err != nil {
			t.Errorf("%q is refused: %v", name, err)
		}
	}
}

func TestCursorGoesDeepWithFewHandlesAndNeverThroughALink(t *testing.T) {
	path := t.TempDir()
	root, err := Cwd.OpenDir(path, true)
	if err != nil {
		t.Fatal(err)
	}
	defer root.Close()
	c := NewCursor(root, 2)
	defer c.Close()
	for _, dir := range []string{strings.Repeat("a/", 20) + "b", "a/a/c", "a/ab", "", "a"} {
		d, err := c.Enter(dir, true)
		if err == nil {
			err = d.Mkdir("here", 0o755)
		}
		if _, statErr := os.Stat(filepath.Join(path, dir, "here")); err != nil || statErr != nil || len(c.open) > 2 {
			t.Fatalf("%q: %v, %v, with %d handles", dir, err, statErr, len(c.open))
		}
	}
	if err := root.Symlink("link", "a"); err != nil {
		t.Skipf("can't make a link: %v", err)
	}
	if _, err := c.Enter("link/here", true); !errors.Is(err, ErrNotDir) {
		t.Errorf("through a link: %v", err)
	}
	if _, err := c.Enter("missing", false); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing directory: %v", err)
	}
}

func TestReparsePointsAreStoredAsWhatTheyStandFor(t *testing.T) {
	for _, c := range []struct {
		what      string
		mode      fs.FileMode
		isLink    bool
		wantsMode fs.FileMode
	}{
		{"a file of OneDrive", fs.ModeIrregular | 0o666, false, 0o644},
		{"a folder of OneDrive", fs.ModeIrregular | fs.ModeDir | 0o777, false, fs.ModeDir | 0o755},
		{"a junction", fs.ModeIrregular | 0o666, true, fs.ModeSymlink | 0o777},
	} {
		if got := windowsMode(c.mode, c.isLink); got != c.wantsMode {
			t.Errorf("%s is stored as %v, want %v", c.what, got, c.wantsMode)
		}
	}
}
