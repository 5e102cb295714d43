package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/cmdline"
	"github.com/huffar/huffar/cmd/huffar/internal/console"
	"github.com/huffar/huffar/cmd/huffar/internal/keyfile"
)

// archivePassphrase returns the passphrase that the options give, or nil.
func (k *keys) archivePassphrase() archive.Passphrase {
	switch {
	case k.fromFile != nil:
		return k.passphraseOf(k.fromFile)
	case k.ask:
		return archive.PassphraseFunc(func(isNew bool) ([]string, error) { return k.askPassphrase("Passphrase", isNew) })
	}
	return nil
}

// newPassphrase returns the passphrase in the named file, for an output alone.
func (k *keys) newPassphrase(name string) (archive.Passphrase, error) {
	file, err := keyfile.ReadPassphrase(name)
	if err = cmp.Or(err, k.load()); err != nil {
		return nil, err
	}
	if k.passphrase != nil && k.fromFile != nil && k.fromFile.Texts[0] == file.Texts[0] && !file.Unsafe {
		return k.passphrase, nil // it is kept, and so the input may be plain
	}
	return k.passphraseOf(file), nil
}

// passphraseOf refuses an unsafe file only for a new passphrase, so that archives
// which were made with one still open and update.
func (k *keys) passphraseOf(file *keyfile.Passphrase) archive.Passphrase {
	return archive.PassphraseFunc(func(isNew bool) ([]string, error) {
		switch {
		case file.Unsafe && isNew:
			return nil, file.Problem
		case file.Unsafe:
			k.app.warn(fmt.Errorf("%w; 'huffar convert' changes an archive's keys", file.Problem))
		case file.Problem != nil:
			k.app.warn(file.Problem)
		}
		return file.Texts, nil
	})
}

// keyPassphrase returns the passphrase for the protected key in the named file.
func (k *keys) keyPassphrase(name string) ([]string, error) {
	switch {
	case k.fromFile != nil:
		return k.fromFile.Texts, nil
	case k.ask, console.IsTerminal(os.Stderr):
		texts, err := k.askPassphrase("Passphrase for "+name, false)
		if k.ask || !is[*cmdline.UsageError](err) {
			return texts, err
		}
	}
	return nil, errors.New("the key is protected; give its passphrase with -p or --passphrase-file")
}

// prePromptError is an error from beforePrompt. It gets no advice about keys.
type prePromptError struct{ error }

func (n prePromptError) Unwrap() error { return n.error }

// checkDir refuses a name that is something other than a directory.
func checkDir(name string, mayBeMissing bool) error {
	info, err := os.Stat(name)
	switch {
	case mayBeMissing && errors.Is(err, fs.ErrNotExist):
		return nil
	case err == nil && !info.IsDir():
		return &fs.PathError{Op: "open", Path: name, Err: syscall.ENOTDIR}
	}
	return err
}

// checkExist refuses a path that is missing. A relative one starts from its directory in dirs.
func checkExist(paths, dirs []string) error {
	for i, path := range paths {
		if path == stdio {
			continue
		}
		if !filepath.IsAbs(path) && dirs[i] != "" {
			path = dirs[i] + string(filepath.Separator) + path
		}
		if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

func (k *keys) askPassphrase(prompt string, confirm bool) ([]string, error) {
	if k.beforePrompt != nil {
		if err := k.beforePrompt(); err != nil {
			return nil, prePromptError{err}
		}
	}
	prompts := []string{prompt + ": "}
	if confirm {
		prompts = append(prompts, "The same again: ")
	}
	answers, err := k.app.stderr.AskSecrets(prompts...)
	if stop, ok := errors.AsType[*console.Interrupted](err); ok {
		return nil, interrupt(stop.Signal)
	}
	switch {
	case errors.Is(err, console.ErrNoTerminal):
		return nil, cmdline.Usagef("there is no terminal to ask for the passphrase on; give --passphrase-file")
	case err != nil:
		return nil, err
	case answers[0] == "":
		return nil, errors.New("the passphrase must not be empty")
	case confirm && answers[1] != answers[0]:
		return nil, errors.New("the two passphrases differ")
	}
	return answers[:1], nil
}
