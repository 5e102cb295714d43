package main

import (
	"errors"
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/huffar/huffar/cmd/huffar/internal/cmdline"
	"github.com/huffar/huffar/cmd/huffar/internal/pathlist"
)

// nameLists are the lists of NAMEs of a command that reads entries.
type nameLists struct {
	*app
	files        []string
	nulSeparated bool
}

func (l *nameLists) flags() []cli.Flag {
	return []cli.Flag{
		&cli.GenericFlag{Name: "files-from", Aliases: []string{"T"}, Usage: "also take the NAMEs that FILE, or -, lists one to a line",
			Value: cmdline.NonEmpty("FILE", func(file string) error {
				l.files = append(l.files, file)
				return nil
			})},
		&cli.BoolFlag{Name: "null", Aliases: []string{"0"}, Usage: "the list has a NUL byte after each NAME", Destination: &l.nulSeparated},
	}
}

// after returns the names, followed by those in the lists.
func (l *nameLists) after(names []string) ([]string, error) {
	if l.nulSeparated && len(l.files) == 0 {
		return nil, cmdline.Usagef("-0 is about the list of -T (--files-from), which was not given")
	}
	for _, file := range l.files {
		listed, err := l.readNames(file, l.nulSeparated)
		if err != nil {
			return nil, err
		}
		names = append(names, listed...)
	}
	return names, nil
}

// selectNothing tells empty lists from the absence of names, which selects every entry.
func (l *nameLists) selectNothing(names []string) bool { return len(l.files) > 0 && len(names) == 0 }

// readNames reads a list of --files-from, and warns if it is empty.
func (a *app) readNames(list string, nulSeparated bool) ([]string, error) {
	data, subject, err := a.readList(list, "--files-from")
	if err != nil {
		return nil, err
	}
	names, err := pathlist.Parse(data, nulSeparated)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", subject, err)
	}
	if len(names) == 0 {
		a.warn(errors.New(subject + ": the list names no files"))
	}
	return names, nil
}
