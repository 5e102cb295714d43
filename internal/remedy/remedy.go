// Package remedy lets a message of the library name a way out in the caller's own
// terms. The library's text names options and functions. The program looks each
// Remedy up in one table, and says the same with its flags and commands.
package remedy

import (
	"fmt"
	"slices"
	"strings"
)

// Remedy is an option or a call that a message points to, in the library's words.
type Remedy string

// Each of these has a row in cmd/huffar/remedies.go.
const (
	Anonymous            Remedy = "the Anonymous option"
	Chain                Remedy = "Source.SetChain"
	Convert              Remedy = "huffar convert or the Convert function"
	Delete               Remedy = "the Delete option"
	Devices              Remedy = "the Devices option"
	Prefix               Remedy = "the prefix"
	DirAndPath           Remedy = "the directory and the path"
	Encoding             Remedy = "the Encoding option"
	Extract              Remedy = "extracting it"
	Follow               Remedy = "the Follow option"
	Force                Remedy = "the Force option"
	FullPaths            Remedy = "the FullPaths option"
	Header               Remedy = "the Header option"
	KeepBase             Remedy = "Convert with the KeepBase option"
	KeepDirectorySymlink Remedy = "the KeepDirectorySymlink option"
	NoSync               Remedy = "the NoSync option"
	Owner                Remedy = "the Owner option"
	Repair               Remedy = "Repair"
	RepairElsewhere      Remedy = "RepairFile to another name"
	PartSize             Remedy = "the PartSize option"
	PackBase             Remedy = "the Base option of Pack"
	StdinName            Remedy = "the StdinName option"
	Verify               Remedy = "Verify"
)

// Errorf is fmt.Errorf for a message with a Remedy among its arguments.
func Errorf(format string, args ...any) error {
	err := fmt.Errorf(format, args...)
	if !slices.ContainsFunc(args, func(arg any) bool { _, ok := arg.(Remedy); return ok }) {
		return err
	}
	return &message{err, format, args}
}

type message struct {
	error
	format string
	args   []any
}

func (m *message) Unwrap() error { return m.error }

// Reword returns the text of err, with the given words for each Remedy in all that it wraps.
func Reword(err error, words map[Remedy]string) string { return reword(err.Error(), err, words) }

func reword(text string, err error, words map[Remedy]string) string {
	if m, ok := err.(*message); ok { //nolint:errorlint // this walks the wrapping itself
		args := slices.Clone(m.args)
		for i, arg := range args {
			if r, ok := arg.(Remedy); ok && words[r] != "" {
				args[i] = words[r]
			}
		}
		text = strings.Replace(text, m.Error(), fmt.Errorf(m.format, args...).Error(), 1)
	}
	switch err := err.(type) { //nolint:errorlint // likewise
	case interface{ Unwrap() error }:
		text = reword(text, err.Unwrap(), words)
	case interface{ Unwrap() []error }:
		for _, wrapped := range err.Unwrap() {
			text = reword(text, wrapped, words)
		}
	}
	return text
}
