package main

import (
	"fmt"
	"os"
	"runtime/debug"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/cmdline"
	"github.com/huffar/huffar/cmd/huffar/internal/console"
	"github.com/huffar/huffar/codec"
)

// version is set by a release build, with -ldflags "-X main.version=1.2.3".
var version string

// app holds what all commands share.
type app struct {
	stderr         *console.Console
	quiet, verbose bool
	memory         int64 // 0 for the default
	threads        int
	keys           keys
	addresses      addresses
	repeats        repeats
	stdinUse       string   // what standard input is reserved for, or ""
	chain          []string // the values of --chain
}

// commands has the constructor of each command that works on data, in the manual's order.
var commands = []struct {
	name  string
	build func(*app) *cli.Command
}{
	{"pack", (*app).packCommand},
	{"list", (*app).listCommand},
	{"extract", (*app).extractCommand},
	{"cat", (*app).catCommand},
	{"mount", (*app).mountCommand},
	{"verify", (*app).verifyCommand},
	{"diff", (*app).diffCommand},
	{"update", (*app).updateCommand},
	{"remove", (*app).removeCommand},
	{"merge", (*app).mergeCommand},
	{"repair", (*app).repairCommand},
	{"convert", (*app).convertCommand},
	{"compare", (*app).compareCommand},
	{"explain", (*app).explainCommand},
	{"inspect", (*app).inspectCommand},
}

// program returns the command line's definition. If args start with a command's
// name, it has only that command, since building all takes much of a short run.
func (a *app) program(args ...string) *cmdline.Program {
	p := &cmdline.Program{
		App: cli.App{
			Name:   "huffar",
			Usage:  "a fast archiver with instant access to any entry",
			Writer: os.Stdout,
			Description: "huffar packs files and directories into .hfr archives. Any entry can be read without decoding the rest, and every byte is under a checksum.\n" +
				"Options work in any position until --, and short ones combine, as in -qf and -j4. A lone - is standard input or output. An ARCHIVE may also be s3://BUCKET/KEY, and one to read an http:// or https:// address.\n" +
				"Standard output carries data only. Messages go to standard error, and so does a progress bar, if that is a terminal. Control characters in names are shown escaped.",
			UsageText: `
			# Pack a directory into photos.hfr
			huffar pack photos
			# See what is inside
			huffar list photos.hfr
			# Extract it all under restored/
			huffar extract photos.hfr -C restored`,
		},
		FullVersion: fullVersion,
		Warn:        a.warn,
		Everyday:    everydayCommands,
		Groups:      optionGroups,
		Synonyms:    commandSynonyms,
		Hints:       optionHints,
		Prompts:     "passphrase",
		Topics: []cmdline.Topic{
			{Title: "Exit status", Terms: []cmdline.Term{
				{Name: "0", Meaning: "all that was asked was done"},
				{Name: "1", Meaning: "something was not done: I/O error, unmatched name, existing file, missing or wrong key, limit passed, newer format"},
				{Name: "2", Meaning: "wrong usage"},
				{Name: "3", Meaning: "the archive is damaged, cut off, tampered with, or not an archive"},
			}},
			{Title: "Environment", Terms: []cmdline.Term{
				{Name: "SOURCE_DATE_EPOCH", Meaning: "the latest time that pack stores, in seconds since 1970"},
				{Name: "AWS_PROFILE, AWS_ENDPOINT_URL", Meaning: "with the other settings of the AWS command line, choose the store and the credentials for s3://"},
				{Name: "TMPDIR", Meaning: "where compare, and reading from a pipe, keep scratch data"},
			}},
		},
	}
	for _, c := range commands {
		if len(args) > 0 && args[0] == c.name {
			p.Commands = []*cli.Command{a.addAddressOptions(c.build(a), args)}
			return p
		}
	}
	for _, c := range commands {
		p.Commands = append(p.Commands, a.addAddressOptions(c.build(a), args))
	}
	p.Commands = append(p.Commands, completionCommand(p), manCommand(p))
	return p
}

// onOperands adapts a function that needs only the operands to a cli.ActionFunc.
func onOperands(run func(operands []string) error) cli.ActionFunc {
	return func(c *cli.Context) error { return run(c.Args().Slice()) }
}

func fullVersion() string {
	v := version
	if info, ok := debug.ReadBuildInfo(); ok && v == "" {
		v = strings.Trim(info.Main.Version, "()")
	}
	if v == "" {
		v = "devel"
	}
	return fmt.Sprintf("%s (format %d)\nkernels: %s", strings.TrimPrefix(v, "v"), archive.FormatVersion, codec.Kernels())
}

func completionCommand(p *cmdline.Program) *cli.Command {
	return &cli.Command{
		Name:      "completion",
		ArgsUsage: "SHELL",
		Usage:     "print the completion script for bash, zsh or fish",
		UsageText: `
			# In ~/.bashrc
			source <(huffar completion bash)
			# In ~/.zshrc, after compinit
			source <(huffar completion zsh)
			# In ~/.config/fish/config.fish
			huffar completion fish | source`,
		Action: func(c *cli.Context) error {
			script, err := p.Completion(c.Args().First())
			if err != nil {
				return err
			}
			_, err = os.Stdout.WriteString(script)
			return err
		},
	}
}

func manCommand(p *cmdline.Program) *cli.Command {
	return &cli.Command{
		Name:  "man",
		Usage: "print the manual page",
		UsageText: `
			# Read it
			huffar man | man -l -`,
		Action: func(*cli.Context) error {
			_, err := os.Stdout.WriteString(p.Manual())
			return err
		},
	}
}
