package main

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

// outputName is the file in the scratch directory that holds the standard
// output of the latest command.
const outputName = "stdout"

func (b *bench) path(name string) string { return filepath.Join(b.scratch, name) }

// timed runs a command in the scratch directory, with no shell between, and
// returns the seconds that it took.
func (b *bench) timed(command ...string) (float64, error) { return b.timedWith(nil, command...) }

// timedWith is timed with more in the environment.
func (b *bench) timedWith(env []string, command ...string) (float64, error) {
	stdout, err := os.Create(b.path(outputName))
	if err != nil {
		return 0, err
	}
	defer stdout.Close()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(b.ctx, command[0], command[1:]...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = b.scratch, stdout, &stderr
	cmd.Env = append(os.Environ(), env...)
	start := time.Now()
	if err := cmd.Run(); err != nil {
		return 0, fmt.Errorf("%s: %w\n%s", strings.Join(command, " "), err, &stderr)
	}
	return time.Since(start).Seconds(), nil
}

func (b *bench) do(command ...string) error {
	_, err := b.timed(command...)
	return err
}

// shell runs a script that finds the program under test as $H, and returns the seconds that it took.
func (b *bench) shell(script string) (seconds float64, err error) {
	return b.timedWith([]string{"H=" + b.huffar}, "sh", "-ec", script)
}

// timeAndMemory is shell, and also returns the most bytes that one of the script's processes
// held. It asks GNU time, because a direct child's figure starts from this process's own.
func (b *bench) timeAndMemory(script string) (seconds, peak float64, err error) {
	seconds, err = b.timedWith([]string{"H=" + b.huffar}, "time", "-f", "%M", "-o", "peak", "sh", "-ec", script)
	if err != nil {
		return 0, 0, err
	}
	text, err := os.ReadFile(b.path("peak"))
	if err != nil {
		return 0, 0, err
	}
	kibibytes, err := strconv.ParseFloat(strings.TrimSpace(string(text)), 64)
	return seconds, kibibytes * 1024, err
}

// build compiles a package as seen from dir, once, and returns the program.
func (b *bench) build(name, dir, pkg, tags string) (string, error) {
	program := filepath.Join(b.programs, name)
	if _, err := os.Stat(program); err == nil {
		return program, nil
	}
	cmd := exec.CommandContext(b.ctx, "go", "build", "-C", dir, "-tags", tags, "-o", program, pkg)
	cmd.Env = append(os.Environ(), "CGO_ENABLED=0") // as the README installs it
	if out, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building %s (run the benchmark from docs/bench): %w\n%s", name, err, out)
	}
	return program, nil
}

func (b *bench) buildHuffar() (err error) {
	if b.huffar == "" {
		b.huffar, err = b.build("huffar", "../..", "./cmd/huffar", "")
	} else {
		b.huffar, err = filepath.Abs(b.huffar)
	}
	return err
}

func (b *bench) remove(names ...string) error {
	for _, name := range names {
		if err := os.RemoveAll(b.path(name)); err != nil {
			return err
		}
	}
	return nil
}

func (b *bench) sizeOf(name string) (float64, error) {
	info, err := os.Stat(b.path(name))
	if err != nil {
		return 0, err
	}
	return float64(info.Size()), nil
}

// eachFile visits the regular files below root in name order.
func eachFile(root string, visit func(path string, size int64) error) error {
	return filepath.WalkDir(root+string(filepath.Separator), func(path string, d fs.DirEntry, err error) error {
		if err != nil || !d.Type().IsRegular() {
			return err
		}
		info, err := d.Info()
		if err != nil {
			return err
		}
		return visit(path, info.Size())
	})
}

// concatenate returns the content of all files below root.
func concatenate(root string) (all []byte, err error) {
	err = eachFile(root, func(path string, _ int64) error {
		content, err := os.ReadFile(path)
		all = append(all, content...)
		return err
	})
	if err == nil && len(all) == 0 {
		err = fmt.Errorf("%s holds no data", root)
	}
	return all, err
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[len(sorted)/2] + sorted[(len(sorted)-1)/2]) / 2
}
