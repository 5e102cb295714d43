package medium

import (
	"errors"
	"io"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestSiblingsAreFoundBesideAFileOrAnAddressAndNowhereElse(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"a", "b ?#%"} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(name), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	server := httptest.NewServer(http.StripPrefix("/d/", http.FileServer(http.Dir(dir))))
	defer server.Close()
	local, localErr := Open(filepath.Join(dir, "a"))
	served, servedErr := OpenURL(t.Context(), server.URL+"/d/a?token=1", nil, nil)
	if err := errors.Join(localErr, servedErr); err != nil {
		t.Fatal(err)
	}
	for _, in := range []*Input{local, served} {
		defer in.Close()
		sibling, err := in.Sibling(t.Context(), "b ?#%")
		if err != nil {
			t.Fatal(err)
		}
		defer sibling.Close()
		if got, err := io.ReadAll(sibling.FromStart()); string(got) != "b ?#%" {
			t.Errorf("beside %s is %q (%v)", in.Name(), got, err)
		}
		for name, want := range map[string]error{"c": fs.ErrNotExist, "../d/a": fs.ErrInvalid, "/a": fs.ErrInvalid, "..": fs.ErrInvalid, "": fs.ErrInvalid} {
			if _, err := in.Sibling(t.Context(), name); !errors.Is(err, want) {
				t.Errorf("%q beside %s: %v", name, in.Name(), err)
			}
		}
	}
	if _, err := NewStream(strings.NewReader("")).Sibling(t.Context(), "a"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("beside a pipe: %v", err)
	}
}
