package archive_test

import (
	"go/scanner"
	"go/token"
	"io/fs"
	"os"
	"regexp"
	"strings"
	"testing"
)

// A message points to an option by a remedy.Remedy. Other programs' flags follow their names.
func TestMessagesNameNoFlagsOrCommandsOfTheProgram(t *testing.T) {
	t.Parallel()
	ours := regexp.MustCompile(`[" (]--[a-z]|give -[A-Za-z]|huffar (pack|list|extract|cat|verify|update|repair|convert)\b`)
	theirs := regexp.MustCompile(`tar --|container needs --|^"--exclude"$`) // the last is input, not a message
	must(t, fs.WalkDir(os.DirFS("."), ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
			return err
		}
		source, err := os.ReadFile(name)
		var s scanner.Scanner
		s.Init(token.NewFileSet().AddFile(name, -1, len(source)), source, nil, 0)
		for _, kind, text := s.Scan(); kind != token.EOF; _, kind, text = s.Scan() {
			if kind == token.STRING && ours.MatchString(theirs.ReplaceAllString(text, "")) {
				t.Errorf("%s has %s", name, text)
			}
		}
		return err
	}))
}
