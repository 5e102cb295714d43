package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"
)

const testVersion = "1.2.3-test"

// binDir holds the real binary, which is what these tests run.
var binDir string

func TestMain(m *testing.M) {
	if err := buildBinary(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.RemoveAll(binDir)
		os.Exit(1)
	}
	defer os.RemoveAll(binDir)
	defer confineAWS()()
	m.Run()
}

func buildBinary() (err error) {
	if binDir, err = os.MkdirTemp("", "huffar-bin-"); err != nil {
		return err
	}
	args := []string{"build", "-buildvcs=false", "-ldflags=-X main.version=" + testVersion, "-o", binDir}
	// The binary gets the race detector and the tags that the tests were built with.
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, s := range info.Settings {
			if s.Key == "-race" || s.Key == "-tags" {
				args = append(args, s.Key+"="+s.Value)
			}
		}
	}
	if out, err := exec.Command("go", args...).CombinedOutput(); err != nil {
		return fmt.Errorf("go build: %w\n%s", err, out)
	}
	if emulator := os.Getenv("HUFFAR_TEST_EMULATOR"); emulator != "" {
		if err := runThrough(emulator); err != nil {
			return err
		}
	}
	return os.Chmod(binDir, 0o755) // for the tests that drop privileges
}

// runThrough puts a script in the place of a binary for another processor.
func runThrough(emulator string) error {
	path := filepath.Join(binDir, "huffar")
	if err := os.Rename(path, path+".bin"); err != nil {
		return err
	}
	return os.WriteFile(path, fmt.Appendf(nil, "#!/bin/sh\nGODEBUG='%s' exec '%s' '%s.bin' \"$@\"\n", os.Getenv("GODEBUG"), emulator, path), 0o755)
}

func testEnv() []string {
	return append([]string{
		"PATH=" + binDir + string(os.PathListSeparator) + os.Getenv("PATH"),
		"GORACE=atexit_sleep_ms=0",
		"TZ=UTC",
		"TERM=xterm",
	}, awsEnv...)
}

// sandbox is a directory to run huffar in.
type sandbox struct {
	*testing.T
	dir     string
	prepare func(*exec.Cmd) // if set, adjusts each command
}

func newSandbox(t *testing.T) *sandbox {
	t.Parallel()
	return &sandbox{T: t, dir: t.TempDir()}
}

func (s *sandbox) check(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *sandbox) path(name string) string { return filepath.Join(s.dir, name) }

func (s *sandbox) write(name, content string) {
	s.Helper()
	s.check(os.MkdirAll(filepath.Dir(s.path(name)), 0o755))
	s.check(os.WriteFile(s.path(name), []byte(content), 0o644))
}

func (s *sandbox) read(name string) string {
	s.Helper()
	data, err := os.ReadFile(s.path(name))
	s.check(err)
	return string(data)
}

func (s *sandbox) stat(name string) fs.FileInfo {
	s.Helper()
	info, err := os.Lstat(s.path(name))
	s.check(err)
	return info
}

// wantNames fails unless dir holds exactly these names.
func (s *sandbox) wantNames(dir string, want ...string) {
	s.Helper()
	entries, err := os.ReadDir(s.path(dir))
	s.check(err)
	var got []string
	for _, e := range entries {
		got = append(got, e.Name())
	}
	if !slices.Equal(got, want) {
		s.Errorf("%s holds %q, want %q", dir, got, want)
	}
}

// process is a run of huffar that is killed if it hangs or the test ends.
type process struct {
	*exec.Cmd
	s              *sandbox
	stdout, stderr bytes.Buffer
}

func (s *sandbox) command(args ...string) *process {
	return s.program(filepath.Join(binDir, "huffar"), args...)
}

func (s *sandbox) program(name string, args ...string) *process {
	ctx, cancel := context.WithTimeout(s.Context(), 2*time.Minute)
	s.Cleanup(cancel)
	p := &process{Cmd: exec.CommandContext(ctx, name, args...), s: s}
	p.Dir, p.Env, p.Stdout, p.Stderr = s.dir, testEnv(), &p.stdout, &p.stderr
	if s.prepare != nil {
		s.prepare(p.Cmd)
	}
	return p
}

// exits runs the process, or waits for it if it was started, and checks its exit code.
func (p *process) exits(want int) *process {
	p.s.Helper()
	if p.Process == nil {
		p.s.check(p.Start())
	}
	if err := p.Wait(); p.ProcessState.ExitCode() != want {
		p.s.Fatalf("%q: %v, want exit code %d\n%s", p.Args, err, want, &p.stderr)
	}
	return p
}

// says checks that standard error holds each of the texts.
func (p *process) says(texts ...string) *process {
	p.s.Helper()
	for _, text := range texts {
		if !strings.Contains(p.stderr.String(), text) {
			p.s.Errorf("%q does not say %q:\n%s", p.Args, text, &p.stderr)
		}
	}
	return p
}

// run runs huffar, which must succeed, and returns its standard output.
func (s *sandbox) run(args ...string) string {
	s.Helper()
	return s.command(args...).exits(0).stdout.String()
}

// decodeLines decodes one JSON value from each line.
func decodeLines[T any](s *sandbox, text string) (values []T) {
	s.Helper()
	for line := range strings.Lines(text) {
		var v T
		if err := json.Unmarshal([]byte(line), &v); err != nil {
			s.Fatalf("%v in %s", err, line)
		}
		values = append(values, v)
	}
	return values
}

// noise returns bytes that do not compress, different for each seed.
func noise(seed byte, size int) string {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	return string(data)
}

// prose returns bytes that every method shrinks, different for each seed.
func prose(seed byte, size int) string {
	words := strings.Fields("every entry has its own table and a checksum of what went in , so that it comes back whole .")
	r := rand.New(rand.NewPCG(uint64(seed), 0))
	var b strings.Builder
	for b.Len() < size {
		b.WriteString(words[r.IntN(len(words))])
		b.WriteByte(" \n"[r.IntN(12)/11])
	}
	return b.String()[:size]
}

func (s *sandbox) wantSameTrees(a, b string) {
	s.Helper()
	s.check(sameTrees(s.path(a), s.path(b)))
}

// sameTrees compares names, types, modes, times, link targets and contents.
func sameTrees(a, b string) error {
	want, err := snapshot(a)
	if err != nil {
		return err
	}
	got, err := snapshot(b)
	if err != nil {
		return err
	}
	for _, name := range slices.Concat(slices.Sorted(maps.Keys(want)), slices.Sorted(maps.Keys(got))) {
		if got[name] != want[name] {
			return fmt.Errorf("%q is [%s] in %s, but [%s] in %s", name, want[name], a, got[name], b)
		}
	}
	return nil
}

func snapshot(root string) (map[string]string, error) {
	tree := map[string]string{}
	return tree, filepath.Walk(root, func(path string, info fs.FileInfo, err error) error {
		if err != nil {
			return err
		}
		var content string
		switch info.Mode().Type() {
		case fs.ModeSymlink:
			content, err = os.Readlink(path)
		case 0:
			content, err = digest(path)
		}
		tree[path[len(root):]] = fmt.Sprintf("%v %d.%09d %s", info.Mode(), info.ModTime().Unix(), info.ModTime().Nanosecond(), content)
		return err
	})
}

func digest(path string) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer f.Close()
	h := sha256.New()
	size, err := io.Copy(h, f)
	return fmt.Sprintf("%d bytes %x", size, h.Sum(nil)), err
}
