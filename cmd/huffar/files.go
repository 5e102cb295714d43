package main

import (
	"context"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/cmdline"
	"github.com/huffar/huffar/cmd/huffar/internal/console"
)

// stdio is the operand that stands for standard input or output.
const stdio = "-"

// readArchive opens the archive that an operand names and gives it to read,
// along with what messages should call it.
func (a *app) readArchive(operand string, read func(src *archive.Source, subject string) error) error {
	subject := a.stderr.Redact(operand)
	var src *archive.Source
	var err error
	switch {
	case operand == stdio:
		if console.IsTerminal(os.Stdin) {
			return cmdline.Usagef("standard input is a terminal; name an archive, or pipe one in")
		}
		if err := a.takeStdin("the archive"); err != nil {
			return err
		}
		subject, src = "standard input", archive.NewStreamSource(os.Stdin)
	case isURL(operand):
		src, err = archive.OpenURL(context.Background(), operand, nil)
	default:
		src, err = archive.OpenSource(operand)
	}
	if err != nil {
		return about(subject, err)
	}
	defer src.Close()
	if err := a.keys.unlock(src); err != nil {
		return err
	}
	return about(subject, read(src, subject))
}

// takeStdin refuses a second use of standard input.
func (a *app) takeStdin(use string) error {
	if a.stdinUse == use {
		return cmdline.Usagef("standard input can be read only once, and is given twice as %s", use)
	}
	if a.stdinUse != "" {
		return cmdline.Usagef("standard input cannot be both %s and %s", a.stdinUse, use)
	}
	a.stdinUse = use
	return nil
}

// readList returns the content of the file that an option names, and what messages call it.
func (a *app) readList(name, option string) (data []byte, subject string, err error) {
	if name != stdio {
		data, err = os.ReadFile(name)
		return data, name, err
	}
	if err := a.takeStdin("the list of " + option); err != nil {
		return nil, "", err
	}
	data, err = io.ReadAll(os.Stdin)
	return data, "standard input", err
}

func isURL(s string) bool {
	scheme, _, ok := strings.Cut(s, "://")
	return ok && (strings.EqualFold(scheme, "http") || strings.EqualFold(scheme, "https"))
}

// urlSecrets returns the query strings and passwords of the addresses among
// args, wherever they were put. A presigned address is as good as a key.
func urlSecrets(args []string) (secrets []string) {
	for _, arg := range args {
		_, address, ok := strings.Cut(arg, "://")
		if !ok {
			continue
		}
		address, query, _ := strings.Cut(address, "?")
		if query != "" {
			secrets = append(secrets, "?"+query)
		}
		host, _, _ := strings.Cut(address, "/")
		if at := strings.LastIndexByte(host, '@'); at > 0 {
			secrets = append(secrets, host[:at+1])
		}
	}
	return secrets
}

// checkOutput refuses an output that packed bytes should not go to.
func checkOutput(name string) error {
	if isURL(name) {
		return cmdline.Usagef("cannot write to %s: an address can only be read", name)
	}
	out := os.Stdout
	if name != stdio {
		if info, err := os.Stat(name); err != nil || info.Mode()&fs.ModeCharDevice == 0 {
			return nil
		}
		device, err := os.OpenFile(name, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		defer device.Close()
		out = device
	}
	if console.IsTerminal(out) {
		return cmdline.Usagef("will not write an archive to a terminal; name a file, or redirect standard output")
	}
	return nil
}

// outputName returns what messages call an output.
func outputName(operand string) string {
	if operand == stdio {
		return "standard output"
	}
	return operand
}

// scratchFile is a temporary file that has no name, where the system allows
// that, so that not even a kill can leave it behind.
type scratchFile struct {
	*os.File
	named bool
}

func newScratchFile() (*scratchFile, error) {
	f, err := os.CreateTemp("", "huffar-")
	if err != nil {
		return nil, &failure{error: err, wayOut: "set TMPDIR to a directory that has room for scratch data"}
	}
	return &scratchFile{File: f, named: os.Remove(f.Name()) != nil}, nil
}

// discard closes the file, whose content is of no more use.
func (s *scratchFile) discard() {
	s.Close()
	if s.named {
		os.Remove(s.Name())
	}
}

// rereadable returns the rest of f in a form that can be read many times, and
// a function that releases it.
func rereadable(f *os.File) (content *io.SectionReader, release func(), err error) {
	if rest, ok := remainder(f); ok {
		return rest, func() {}, nil
	}
	spool, err := newScratchFile()
	if err != nil {
		return nil, nil, err
	}
	size, err := io.Copy(spool.File, f)
	if err != nil {
		spool.discard()
		return nil, nil, err
	}
	return io.NewSectionReader(spool, 0, size), spool.discard, nil
}

// remainder returns what is left to read of f, if f is a regular file of known size.
func remainder(f *os.File) (*io.SectionReader, bool) {
	info, err := f.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return nil, false
	}
	at, err := f.Seek(0, io.SeekCurrent)
	if err != nil || at >= info.Size() {
		return nil, false
	}
	return io.NewSectionReader(f, at, info.Size()-at), true
}
