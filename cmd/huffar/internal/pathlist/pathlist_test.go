package pathlist

import (
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"
)

func inUTF16(order binary.AppendByteOrder, text string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func TestEveryWayOfSavingGivesTheSameList(t *testing.T) {
	const clean = "a\n dir/é 𝄞 \n"
	want := []string{"a", " dir/é 𝄞 "}
	for _, list := range []string{
		clean, strings.TrimSuffix(clean, "\n"), "\ufeff" + clean, "\n \t\n" + clean + "\n\x1a",
		strings.ReplaceAll(clean, "\n", "\r\n"), strings.ReplaceAll(clean, "\n", "\r"), strings.Replace(clean, "\n", "\r\r\n\ufeff", 1),
		inUTF16(binary.LittleEndian, "\ufeff"+clean), inUTF16(binary.BigEndian, "\ufeff"+clean),
		inUTF16(binary.LittleEndian, clean), inUTF16(binary.BigEndian, clean),
	} {
		if got, err := Parse([]byte(list), false); !slices.Equal(got, want) || err != nil {
			t.Errorf("%q: %q, %v", list, got, err)
		}
	}
}

func TestNULSeparatedNamesAreKeptByteForByte(t *testing.T) {
	want := []string{"\xff\xfea\r", "b\n", " "}
	if got, err := Parse([]byte(strings.Join(want, "\x00")+"\x00"), true); !slices.Equal(got, want) || err != nil {
		t.Errorf("%q, %v", got, err)
	}
}

func TestDoubtfulListsAreRefused(t *testing.T) {
	for list, want := range map[string]string{"a\x00b\x00": "-0", "\xff\xfea\x00b": "UTF-16"} {
		if got, err := Parse([]byte(list), false); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %q, %v", list, got, err)
		}
	}
}

func FuzzPathsAreNeverEmptyAndHoldNoNUL(f *testing.F) {
	f.Add([]byte("a\r\nb"), false)
	f.Add([]byte("\xff\xfea\x00\n\x00"), false)
	f.Add([]byte("a\x00\x00b"), true)
	f.Fuzz(func(t *testing.T, data []byte, nulSeparated bool) {
		paths, _ := Parse(data, nulSeparated)
		for _, path := range paths {
			if path == "" || strings.Contains(path, "\x00") {
				t.Errorf("got the path %q", path)
			}
		}
	})
}

func TestWildcardsAreExpandedAsOnWindows(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"a.txt", "B.TXT", "c.txt2", "[x].log", "sub/d.txt", "sub2/e"} {
		path := filepath.Join(dir, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, nil, 0o644)); err != nil {
			t.Fatal(err)
		}
	}
	for typed, want := range map[string]string{
		"*.txt": "B.TXT a.txt", "[x].l?g": "[x].log", "*/*.txt": "sub/d.txt", "s*/e": "sub2/e", "sub2/*.*": "sub2/e", "*.none": "*.none", "plain": "plain",
	} {
		if got := filepath.ToSlash(strings.Join(Expand(dir, typed), " ")); got != want {
			t.Errorf("%s gives %s, want %s", typed, got, want)
		}
	}
}
