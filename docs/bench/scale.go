package main

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
)

const (
	randomBytes = 500_000_000
	manyFiles   = 1_000_000
	filesPerDir = 1000
	smallFile   = 200 // bytes
)

func (b *bench) scalePart() error {
	text, err := concatenate(b.trees[0].path)
	if err != nil {
		return err
	}
	heading("Scale and memory", fmt.Sprintf("The default level on two threads: each command's time in one run, and its peak resident memory. "+
		"The text is the %s's, altered so that no part repeats another. `update` follows the addition of one file.", b.trees[0].name))
	tableHead(1, "Input", "`pack`", "`extract`", "`verify`", "`cat` of a small file", "`update`")
	for _, part := range []func([]byte) error{b.randomData, b.tenTimesTheData, b.tenTimesTheFiles} {
		if err := errors.Join(part(text), b.remove(inputName)); err != nil {
			return err
		}
	}
	return nil
}

// measure prints a row for the input as it is.
func (b *bench) measure(label string) error {
	const small, added = inputName + "/small", inputName + "/added"
	if err := os.WriteFile(b.path(small), []byte("small"), 0o644); err != nil {
		return err
	}
	ours, cells := b.ours(), []string{label}
	cell := func(command ...string) error {
		seconds, peak, err := b.timeAndMemory(command...)
		cells = append(cells, fmt.Sprintf("%s, %.0f MB", duration(seconds), peak/1e6))
		return err
	}
	ours.commands[cat] = append(ours.commands[cat], small)
	for _, j := range []job{pack, extract, verify, cat} {
		if err := b.prepare(ours, j); err != nil {
			return err
		}
		if err := cell(ours.commands[j]...); err != nil {
			return err
		}
	}
	if err := os.WriteFile(b.path(added), []byte("added"), 0o644); err != nil {
		return err
	}
	if err := cell(b.huffar, "update", "-j", "2", ours.archive, inputName); err != nil {
		return err
	}
	tableRow(cells...)
	return b.remove(ours.archive, extractName, added)
}

// appendInput adds to the one file of the input.
func (b *bench) appendInput(write func(io.Writer) error) error {
	if err := os.MkdirAll(b.path(inputName), 0o755); err != nil {
		return err
	}
	f, err := os.OpenFile(filepath.Join(b.path(inputName), "data"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o644)
	if err != nil {
		return err
	}
	return errors.Join(write(f), f.Close())
}

func (b *bench) randomData([]byte) error {
	size := int64(randomBytes / b.shrink)
	err := b.appendInput(func(w io.Writer) error {
		_, err := io.CopyN(w, rand.NewChaCha8([32]byte{}), size)
		return err
	})
	if err != nil {
		return err
	}
	return b.measure(fmt.Sprintf("%d MB of random bytes", size/1e6))
}

// growth measures the input after a tenth of its parts are added, and after all.
func (b *bench) growth(label func(tenths int) string, addTenth func(i int) error) error {
	for i := range 10 {
		err := addTenth(i)
		if err == nil && (i == 0 || i == 9) {
			err = b.measure(label(i + 1))
		}
		if err := errors.Join(err, b.ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}

func (b *bench) tenTimesTheData(text []byte) error {
	text = text[:max(len(text)/b.shrink, 1)]
	altered := make([]byte, len(text))
	label := func(tenths int) string { return fmt.Sprintf("%d MB of text in one file", len(text)*tenths/1e6) }
	return b.growth(label, func(tenth int) error {
		for i, c := range text {
			altered[i] = c + byte(tenth)
		}
		return b.appendInput(func(w io.Writer) error {
			_, err := w.Write(altered)
			return err
		})
	})
}

func (b *bench) tenTimesTheFiles(text []byte) error {
	perTenth := max(manyFiles/b.shrink/10, 1)
	label := func(tenths int) string { return fmt.Sprintf("%d files of %d bytes", perTenth*tenths, smallFile) }
	return b.growth(label, func(tenth int) error {
		for i := tenth * perTenth; i < (tenth+1)*perTenth; i++ {
			path := b.path(fmt.Sprintf("%s/dir%04d/file%07d.txt", inputName, i/filesPerDir, i))
			if i%filesPerDir == 0 {
				if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
					return err
				}
			}
			rest := text[i*smallFile%len(text):]
			if err := os.WriteFile(path, fmt.Appendf(nil, "%d\n%s", i, rest[:min(len(rest), smallFile)]), 0o644); err != nil {
				return err
			}
		}
		return nil
	})
}
