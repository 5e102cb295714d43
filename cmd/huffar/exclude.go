package main

import (
	"fmt"
	"slices"
	"unicode/utf8"

	"github.com/urfave/cli/v2"

	"github.com/huffar/huffar/cmd/huffar/internal/cmdline"
	"github.com/huffar/huffar/cmd/huffar/internal/pathlist"
)

// excludeFlags returns options that collect patterns in the order given. The order
// matters, since a later pattern with ! can include what an earlier one excluded.
func (a *app) excludeFlags(patterns *[]string) []cli.Flag {
	type list struct {
		file string
		at   int // how many patterns of --exclude came before it
	}
	var lists []list
	return []cli.Flag{
		&cli.GenericFlag{Name: "exclude", Usage: "leave out what matches, in gitignore syntax; may be repeated",
			Value: cmdline.Strings("PATTERN", patterns)},
		&cli.GenericFlag{Name: "exclude-from", Usage: "take such patterns from FILE, or -, one to a line",
			Value: cmdline.NonEmpty("FILE", func(file string) error {
				lists = append(lists, list{file, len(*patterns)})
				return nil
			}),
			Action: func(*cli.Context, any) error {
				for _, l := range slices.Backward(lists) {
					listed, err := a.readPatterns(l.file)
					if err != nil {
						return err
					}
					*patterns = slices.Insert(*patterns, l.at, listed...)
				}
				return nil
			}},
	}
}

func (a *app) readPatterns(file string) ([]string, error) {
	data, subject, err := a.readList(file, "--exclude-from")
	if err != nil {
		return nil, err
	}
	patterns, err := pathlist.Patterns(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", subject, err)
	}
	if len(patterns) == 0 {
		a.warn(fmt.Errorf("%s: the list has no patterns", subject))
	}
	if i := slices.IndexFunc(patterns, func(p string) bool { return !utf8.ValidString(p) }); i >= 0 {
		a.warn(fmt.Errorf("%s: the pattern '%s' is not UTF-8; if the list is in a code page, save it as UTF-8", subject, patterns[i]))
	}
	return patterns, nil
}
