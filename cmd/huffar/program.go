package main

import (
	"fmt"
	"os"
	"runtime/debug"
	"strings"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/cmdline"
	"github.com/huffar/huffar/cmd/huffar/internal/console"
)

// version is set by a release build, with -ldflags "-X main.version=1.2.3".
var version string

// app holds what all commands share.
type app struct {
	stderr         *console.Console
	quiet, verbose bool
	threads        int
}

func (a *app) program() *cmdline.Program {
	p := &cmdline.Program{
		Name:    "huffar",
		Summary: "a fast archiver with instant access to any entry",
		Version: fullVersion,
		Details: []string{
			"huffar packs files and directories into .hfr archives. Any entry can be read without decoding the rest, and every byte is under a checksum.",
			"Options work in any position until --, and short ones combine, as in -qf and -j4. A lone - is standard input or output. An ARCHIVE to read may also be an http:// or https:// address.",
			"Standard output carries data only. Messages go to standard error, and so does a progress bar, if that is a terminal. Control characters in names are shown escaped.",
		},
		Examples: []cmdline.Example{
			{Purpose: "Pack a directory into photos.hfr", Line: "huffar pack photos"},
			{Purpose: "See what is inside", Line: "huffar list photos.hfr"},
			{Purpose: "Extract it all under restored/", Line: "huffar extract photos.hfr -C restored"},
		},
		Topics: []cmdline.Topic{
			{Title: "Exit status", Terms: []cmdline.Term{
				{Name: "0", Meaning: "all that was asked was done"},
				{Name: "1", Meaning: "something was not done: I/O error, unmatched name, existing file, limit passed, newer format"},
				{Name: "2", Meaning: "wrong usage"},
				{Name: "3", Meaning: "the archive is damaged, cut off, or not an archive"},
			}},
			{Title: "Environment", Terms: []cmdline.Term{
				{Name: "SOURCE_DATE_EPOCH", Meaning: "the latest time that pack stores, in seconds since 1970"},
				{Name: "TMPDIR", Meaning: "where compare, and reading from a pipe, keep scratch data"},
			}},
		},
	}
	p.Commands = []*cmdline.Command{
		a.packCommand(), a.listCommand(), a.extractCommand(), a.catCommand(), a.verifyCommand(),
		a.convertCommand(), a.compareCommand(), a.explainCommand(), a.inspectCommand(),
		completionCommand(p), manCommand(p),
	}
	return p
}

func fullVersion() string {
	v := version
	if info, ok := debug.ReadBuildInfo(); ok && v == "" {
		v = strings.Trim(info.Main.Version, "()")
	}
	if v == "" {
		v = "devel"
	}
	return fmt.Sprintf("%s (format %d)", strings.TrimPrefix(v, "v"), archive.FormatVersion)
}

func completionCommand(p *cmdline.Program) *cmdline.Command {
	return &cmdline.Command{
		Name:     "completion",
		Operands: "SHELL",
		Choices:  cmdline.Shells,
		Summary:  "print the completion script for bash, zsh or fish",
		Examples: []cmdline.Example{
			{Purpose: "In ~/.bashrc", Line: "source <(huffar completion bash)"},
			{Purpose: "In ~/.zshrc, after compinit", Line: "source <(huffar completion zsh)"},
			{Purpose: "In ~/.config/fish/config.fish", Line: "huffar completion fish | source"},
		},
		Run: func(operands []string) error {
			script, err := p.Completion(operands[0])
			if err != nil {
				return err
			}
			_, err = os.Stdout.WriteString(script)
			return err
		},
	}
}

func manCommand(p *cmdline.Program) *cmdline.Command {
	return &cmdline.Command{
		Name:     "man",
		Summary:  "print the manual page",
		Examples: []cmdline.Example{{Purpose: "Read it", Line: "huffar man | man -l -"}},
		Run: func([]string) error {
			_, err := os.Stdout.WriteString(p.Manual())
			return err
		},
	}
}
