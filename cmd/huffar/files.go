package main

import (
	"io"
	"io/fs"
	"os"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/cmdline"
	"github.com/huffar/huffar/cmd/huffar/internal/console"
	"github.com/huffar/huffar/internal/scratch"
)

// stdio is the operand that stands for standard input or output.
const stdio = "-"

// readArchive opens the archive that an operand names, and calls read with it and
// with its name for messages.
func (a *app) readArchive(operand string, read func(src *archive.Source, subject string) error) error {
	subject := a.stderr.Redact(operand)
	var src *archive.Source
	var err error
	switch {
	case operand == stdio:
		if console.IsTerminal(os.Stdin) {
			return cmdline.Usagef("standard input is a terminal; name an archive, or pipe one in")
		}
		if err := a.reserveStdin("the archive"); err != nil {
			return err
		}
		subject = "standard input"
		src = archive.NewStreamSource(os.Stdin)
	case isURL(operand):
		src, err = a.addresses.open(operand)
	default:
		src, err = archive.OpenSource(operand)
	}
	if err != nil {
		return withSubject(subject, err)
	}
	defer src.Close()
	src.SetChain(a.chainOptions())
	if err := a.keys.unlock(src); err != nil {
		return err
	}
	return withSubject(subject, read(src, subject))
}

// reserveStdin reserves standard input for one use, and refuses a second.
func (a *app) reserveStdin(use string) error {
	if a.stdinUse == use {
		return cmdline.Usagef("standard input can be read only once, and is given twice as %s", use)
	}
	if a.stdinUse != "" {
		return cmdline.Usagef("standard input cannot be both %s and %s", a.stdinUse, use)
	}
	a.stdinUse = use
	return nil
}

// readList returns the content of the file that an option names, and its name for messages.
func (a *app) readList(name, option string) (data []byte, subject string, err error) {
	if name != stdio {
		data, err = os.ReadFile(name)
		return data, name, err
	}
	if err := a.reserveStdin("the list of " + option); err != nil {
		return nil, "", err
	}
	data, err = io.ReadAll(os.Stdin)
	return data, "standard input", err
}

// destination returns the place that an output's operand names. It refuses one that
// packed bytes should not go to.
func (a *app) destination(operand string) (*archive.Destination, error) {
	errTerminal := cmdline.Usagef("will not write an archive to a terminal; name a file, or redirect standard output")
	switch {
	case isURL(operand):
		return a.addresses.destination(operand)
	case operand == stdio && console.IsTerminal(os.Stdout):
		return nil, errTerminal
	case operand == stdio:
		return archive.NewStreamDestination(os.Stdout), nil
	case a.keys.isSecretFile(operand):
		return nil, cmdline.Usagef("%s holds a key or passphrase of this command, so it cannot be the output", operand)
	}
	if info, err := os.Stat(operand); err == nil && info.Mode()&fs.ModeCharDevice != 0 {
		device, err := os.OpenFile(operand, os.O_WRONLY, 0)
		if err != nil {
			return nil, err
		}
		defer device.Close()
		if console.IsTerminal(device) {
			return nil, errTerminal
		}
	}
	return archive.NewFileDestination(operand), nil
}

// isSameFile reports whether two operands name one regular file.
func isSameFile(a, b string) bool {
	if a == stdio || b == stdio {
		return false
	}
	first, errFirst := os.Stat(a)
	second, errSecond := os.Stat(b)
	return errFirst == nil && errSecond == nil && first.Mode().IsRegular() && os.SameFile(first, second)
}

// outputName returns an output's name for messages.
func outputName(operand string) string {
	if operand == stdio {
		return "standard output"
	}
	return operand
}

// rereadable returns the rest of f in a form that can be read many times, and
// a function that releases it.
func rereadable(f *os.File) (content *io.SectionReader, release func(), err error) {
	if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
		if at, err := f.Seek(0, io.SeekCurrent); err == nil && at < info.Size() {
			return io.NewSectionReader(f, at, info.Size()-at), func() {}, nil
		}
	}
	copied, size, err := scratch.Copy(f)
	return io.NewSectionReader(copied, 0, size), func() { copied.Close() }, err
}
