// Bench measures huffar beside its peers, and prints the tables of
// docs/benchmarks.md, which also says what it needs. From the top of the repository:
//
//	go run -C docs/bench . -chart ../chart.svg
//
// It needs Linux, and 7 GB in the scratch directory. On a machine with more than
// two cores, run it under "taskset -c 0,1", which also confines the peers.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"time"
)

// A tree is a directory to measure with.
type tree struct{ name, path string }

// bench holds the settings and what the parts share.
type bench struct {
	ctx      context.Context
	programs string // where builds go
	scratch  string // where a part works; empty when it starts
	huffar   string // the program under test
	trees    []tree // the source tree and the binaries
	large    []tree // for the processors part too
	further  []tree // for the sizes part
	series   []tree // for the increments part
	runs     int
	shrink   int
	chart    string
}

var parts = map[string]func(*bench) error{
	"commands":   (*bench).commandsPart,
	"processors": (*bench).processorsPart,
	"sizes":      (*bench).sizesPart,
	"tasks":      (*bench).tasksPart,
	"samples":    (*bench).samplesPart,
	"scale":      (*bench).scalePart,
	"serial":     (*bench).serialPart,
	"increments": (*bench).incrementsPart,
	"coders":     (*bench).codersPart,
}

func main() {
	work := run
	if len(os.Args) > 1 && os.Args[1] == raceArgument {
		work = func() error { return raceMain(os.Args[2:]) }
	}
	if err := work(); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run() error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	goroot, err := exec.Command("go", "env", "GOROOT").Output()
	if err != nil {
		return fmt.Errorf("go env: %w", err)
	}
	root := strings.TrimSpace(string(goroot))

	b := &bench{ctx: ctx, trees: []tree{{name: "source tree"}, {name: "binaries"}}}
	chosen := flag.String("parts", "commands,processors,sizes,tasks,samples,scale,serial,increments,coders", "the `parts` to run")
	dir := flag.String("dir", defaultScratch(), "scratch `directory`, best on tmpfs")
	flag.StringVar(&b.trees[0].path, "source", filepath.Join(root, "src"), "the source `tree`; empty to leave it out")
	flag.StringVar(&b.trees[1].path, "binaries", filepath.Join(root, "pkg", "tool"), "the `tree` of binaries; empty to leave it out")
	flag.Func("tree", "a further tree for the sizes part, as `[name=]path` (repeatable)", addTo(&b.further))
	flag.Func("large", "a further tree for the processors part, as `[name=]path` (repeatable)", addTo(&b.large))
	flag.Func("series", "a directory of versions for the increments part, as `[name=]path` (repeatable)", addTo(&b.series))
	flag.StringVar(&b.huffar, "huffar", "", "the `program` to measure (default: this checkout, built as the README says)")
	flag.IntVar(&b.runs, "runs", 5, "how many runs a median is taken of")
	flag.IntVar(&b.shrink, "shrink", 1, "divide the scale part's inputs by `N`, for a quick look")
	flag.StringVar(&b.chart, "chart", "", "draw the commands part's first tree into this SVG `file`")
	flag.Parse()

	b.trees = slices.DeleteFunc(b.trees, func(t tree) bool { return t.path == "" })
	if flag.NArg() > 0 || b.runs < 1 || b.shrink < 1 || len(b.trees) == 0 {
		return errors.New("needs a tree, counts of at least 1, and no arguments; see -help")
	}
	names := strings.Split(*chosen, ",")
	for _, name := range names {
		if parts[name] == nil {
			return fmt.Errorf("there is no part %q; see -help", name)
		}
	}
	*dir, err = filepath.Abs(*dir)
	if err != nil {
		return err
	}
	b.programs, err = os.MkdirTemp("", "huffar-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(b.programs)
	if err := b.buildHuffar(); err != nil {
		return err
	}

	fmt.Printf("%s, %d cores, %s, %s/%s. MB is 1,000,000 bytes.\n", processorName(), runtime.NumCPU(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
	for _, name := range names {
		start := time.Now()
		if err := b.runPart(parts[name], *dir); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		fmt.Fprintf(os.Stderr, "bench: %s took %v\n", name, time.Since(start).Round(time.Second))
	}
	return nil
}

func (b *bench) runPart(part func(*bench) error, dir string) (err error) {
	b.scratch, err = os.MkdirTemp(dir, "huffar-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(b.scratch)
	return part(b)
}

// addTo returns the function of a flag that adds to trees.
func addTo(trees *[]tree) func(string) error {
	return func(value string) error {
		name, path, named := strings.Cut(value, "=")
		if !named {
			name, path = filepath.Base(value), value
		}
		*trees = append(*trees, tree{name, path})
		_, err := os.Stat(path)
		return err
	}
}

func defaultScratch() string {
	if _, err := os.Stat("/dev/shm"); err == nil {
		return "/dev/shm"
	}
	return os.TempDir()
}

func processorName() string {
	info, _ := os.ReadFile("/proc/cpuinfo") // absent except on Linux
	for line := range strings.Lines(string(info)) {
		if key, name, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == "model name" {
			return strings.TrimSpace(name)
		}
	}
	return "Unknown processor"
}
