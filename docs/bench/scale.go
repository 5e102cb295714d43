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

// A step is a shell command to measure, as in a task. Each may use the files of those before it.
type step struct {
	heading string
	attempt
}

const mountAndRead = `$H mount -q -j2 a.hfr mnt & until mountpoint -q mnt; do kill -0 $!; sleep 0.01; done; tar -cf - mnt | wc -c; ` + unmount + `; wait $!`

// scaleTables have a column for each step, and a row for each input.
var scaleTables = [...][]step{{
	{"`pack`", attempt{"echo small >tree/small", "$H pack -j2 -o a.hfr tree"}},
	{"`extract`", attempt{"", "$H extract -j2 a.hfr -C out"}},
	{"`verify`", attempt{"rm -r out", "$H verify -j2 a.hfr"}},
	{"`cat` of a small file", attempt{"", "$H cat a.hfr tree/small"}},
	{"`mount`", attempt{"mkdir -p mnt", mountAndRead}},
}, {
	{"`update`", attempt{"echo added >tree/added", "$H update -j2 a.hfr tree"}},
	{"`remove`", attempt{"rm tree/added", "$H remove -j2 a.hfr tree/small"}},
	{"`merge`", attempt{"$H pack --parity 5 -o p.hfr -C tree .; $H convert --no-parity p.hfr b.hfr", "$H merge -j2 -o c.hfr a.hfr b.hfr"}},
	{"`repair`", attempt{"rm a.hfr b.hfr c.hfr; dd if=/dev/zero bs=4k seek=2 count=1 conv=notrunc status=none of=p.hfr", "$H repair -j2 p.hfr"}},
}}

// scale gathers the rows of scaleTables.
type scale struct {
	*bench
	rows [len(scaleTables)][][]string
}

func (b *bench) scalePart() error {
	text, err := concatenate(b.trees[0].path)
	if err != nil {
		return err
	}
	s := &scale{bench: b}
	for _, part := range []func([]byte) error{s.randomData, s.tenTimesTheData, s.tenTimesTheFiles} {
		if err := errors.Join(part(text), b.remove(inputName)); err != nil {
			return err
		}
	}

	heading("Scale and memory", fmt.Sprintf("The default level on two threads: each command's time in one run, and its peak resident memory. "+
		"The text is the %s's, altered so that no part repeats another. The mount is read whole by tar. `update` adds one file and `remove` drops one, "+
		"`merge` joins two archives of the input, and `repair` mends a sector with 5%% of parity.", b.trees[0].name))
	for i, steps := range scaleTables {
		columns := []string{"Input"}
		for _, step := range steps {
			columns = append(columns, step.heading)
		}
		tableHead(1, columns...)
		for _, row := range s.rows[i] {
			tableRow(row...)
		}
	}
	return nil
}

// measure adds the rows for the input as it is.
func (s *scale) measure(label string) error {
	for i, steps := range scaleTables {
		row := []string{label}
		for _, step := range steps {
			if _, err := s.shell(step.before); err != nil {
				return err
			}
			seconds, peak, err := s.timeAndMemory(step.timed)
			if err != nil {
				return err
			}
			row = append(row, fmt.Sprintf("%s, %.0f MB", duration(seconds), peak/1e6))
		}
		s.rows[i] = append(s.rows[i], row)
	}
	return s.remove("p.hfr")
}

// appendInput adds to the one file of the input.
func (s *scale) appendInput(write func(io.Writer) error) error {
	if err := os.MkdirAll(s.path(inputName), 0o755); err != nil {
		return err
	}
	f, err := os.OpenFile(filepath.Join(s.path(inputName), "data"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o644)
	if err != nil {
		return err
	}
	return errors.Join(write(f), f.Close())
}

func (s *scale) randomData([]byte) error {
	size := int64(randomBytes / s.shrink)
	err := s.appendInput(func(w io.Writer) error {
		_, err := io.CopyN(w, rand.NewChaCha8([32]byte{}), size)
		return err
	})
	if err != nil {
		return err
	}
	return s.measure(fmt.Sprintf("%d MB of random bytes", size/1e6))
}

// growth measures the input after a tenth of its parts are added, and after all.
func (s *scale) growth(label func(tenths int) string, addTenth func(i int) error) error {
	for i := range 10 {
		err := addTenth(i)
		if err == nil && (i == 0 || i == 9) {
			err = s.measure(label(i + 1))
		}
		if err := errors.Join(err, s.ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}

func (s *scale) tenTimesTheData(text []byte) error {
	text = text[:max(len(text)/s.shrink, 1)]
	altered := make([]byte, len(text))
	label := func(tenths int) string { return fmt.Sprintf("%d MB of text in one file", len(text)*tenths/1e6) }
	return s.growth(label, func(tenth int) error {
		for i, c := range text {
			altered[i] = c + byte(tenth)
		}
		return s.appendInput(func(w io.Writer) error {
			_, err := w.Write(altered)
			return err
		})
	})
}

func (s *scale) tenTimesTheFiles(text []byte) error {
	perTenth := max(manyFiles/s.shrink/10, 1)
	label := func(tenths int) string { return fmt.Sprintf("%d files of %d bytes", perTenth*tenths, smallFile) }
	return s.growth(label, func(tenth int) error {
		for i := tenth * perTenth; i < (tenth+1)*perTenth; i++ {
			path := s.path(fmt.Sprintf("%s/dir%04d/file%07d.txt", inputName, i/filesPerDir, i))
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
