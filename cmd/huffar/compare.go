package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/internal/scratch"
)

// One run over a small input is mostly noise, so each method is repeated until
// one of these limits is reached. Its best times are reported.
const (
	maxTrialTime   = 200 * time.Millisecond
	maxTrialRounds = 10
)

type compareJob struct {
	inputs
	json  bool
	all   bool
	paths []string
	stdin *io.SectionReader // nil unless it is among the paths
}

// trial is a method and level, with its measurements.
type trial struct {
	name   string
	method codec.Method
	level  int
	recode bool

	stats                archive.Stats
	packTime, unpackTime time.Duration
}

func (a *app) compareCommand() *cli.Command {
	j := &compareJob{inputs: inputs{app: a, opts: new(archive.PackOptions)}}
	return &cli.Command{
		Name:        "compare",
		ArgsUsage:   "PATH...",
		Usage:       "show the size and speed of each method beside DEFLATE",
		Description: "Packs the paths with each method as pack would, then decodes and checks the result. The rivals are DEFLATE at level 6 and, for huffman, its Huffman-only mode. -l sets the level of lz. No archive is left.",
		Flags: a.withCommon(append([]cli.Flag{
			&cli.BoolFlag{Name: "json", Usage: "print a JSON object for each method", Destination: &j.json},
			&cli.BoolFlag{Name: "all", Usage: "also try dense, with and without --recode, which is slow", Destination: &j.all},
			levelFlag(&j.opts.Level),
			&cli.BoolFlag{Name: "no-solid", Usage: "let no entry lean on the data of another", Destination: &j.opts.NoSolid},
		}, j.walkFlags()...)...),
		UsageText: `
			# See which method suits a directory
			huffar compare project
			# Measure one core, for a script
			huffar compare -j1 --json project`,
		Action: j.run,
	}
}

func (j *compareJob) run(c *cli.Context) error {
	paths, err := j.gather(c, 0)
	if err != nil {
		return err
	}
	j.paths = paths
	j.opts.Threads = j.threads
	j.opts.Memory = j.memory
	if slices.Contains(paths, stdio) {
		content, release, err := rereadable(os.Stdin)
		if err != nil {
			return err
		}
		defer release()
		j.stdin = content
		j.opts.StdinName = "stdin"
	}

	// A first pass reports what cannot be read, once, and fills the file cache so
	// that no method pays for that.
	hooks := j.hooks("")
	stop := j.showProgress(&hooks, "reading")
	stats, faults := j.pack(io.Discard, &trial{method: codec.Store}, hooks)
	stop()
	if len(unreported(faults)) > 0 {
		return faults
	}

	trials := []trial{
		{name: "huffman", method: codec.Huffman},
		{name: "lz", method: codec.LZ, level: j.opts.Level},
		{name: "deflate", method: codec.Deflate, level: 6},
		{name: "deflate-huffman", method: codec.Deflate, level: codec.HuffmanOnly},
	}
	if j.all {
		trials = append(trials, trial{name: "dense", method: codec.Dense}, trial{name: "dense-recode", method: codec.Dense, recode: true})
	}
	for i := range trials {
		if err := j.measure(&trials[i], stats.Size, faults != nil); err != nil {
			return errors.Join(faults, err)
		}
	}
	out := newStdout()
	if j.json {
		writeTrialsJSON(out, trials)
	} else {
		writeTrials(out, trials)
	}
	return errors.Join(faults, out.Flush())
}

func (j *compareJob) pack(w io.Writer, t *trial, hooks archive.Hooks) (archive.Stats, error) {
	opts := *j.opts
	opts.Method = &t.method
	opts.Level = t.level
	opts.Recode = t.recode
	opts.Hooks = hooks
	if j.stdin != nil {
		opts.Stdin = io.NewSectionReader(j.stdin, 0, j.stdin.Size())
	}
	return archive.Pack(context.Background(), w, j.paths, &opts)
}

// measure fills in t for an input of the given size. faultsKnown says that the first
// pass has reported the files that can't be read.
func (j *compareJob) measure(t *trial, size int64, faultsKnown bool) error {
	var bar archive.Hooks
	defer j.showProgress(&bar, t.name)()
	var packing, unpacking archive.Hooks
	if bar.Progress != nil { // one bar covers both ways
		packing.Progress = func(done, _ int64) { bar.Progress(done, 2*size) }
		unpacking.Progress = func(done, _ int64) { bar.Progress(size+done, 2*size) }
	}
	unpacking.Fail = j.hooks(t.name + " round trip").Fail
	if !faultsKnown {
		packing.Fail = j.hooks("").Fail
	}

	start := time.Now()
	for round := 0; round < maxTrialRounds && time.Since(start) < maxTrialTime; round++ {
		packTime, unpackTime, err := j.roundTrip(t, packing, unpacking)
		if err != nil {
			return err
		}
		if round == 0 {
			t.packTime = packTime
			t.unpackTime = unpackTime
		}
		t.packTime = min(t.packTime, packTime)
		t.unpackTime = min(t.unpackTime, unpackTime)
	}
	return nil
}

// roundTrip packs into a scratch file, since a pipe would tie the two speeds
// together and memory would not be bounded, and then verifies that.
func (j *compareJob) roundTrip(t *trial, packing, unpacking archive.Hooks) (packTime, unpackTime time.Duration, err error) {
	var packedFile scratch.File
	defer packedFile.Close()

	start := time.Now()
	t.stats, err = j.pack(io.NewOffsetWriter(&packedFile, 0), t, packing)
	if err != nil && (packing.Fail != nil || len(unreported(err)) > 0) {
		return 0, 0, err
	}
	packed := time.Now()
	src := archive.NewSource(&packedFile, t.stats.Packed)
	back, err := archive.Verify(context.Background(), src, &archive.VerifyOptions{Hooks: unpacking, Threads: j.threads, Memory: j.memory})
	if err == nil && back != t.stats {
		err = fmt.Errorf("packed %s, but got back %s", contentSummary(t.stats), contentSummary(back))
	}
	return packed.Sub(start), time.Since(packed), withSubject(t.name+" round trip", err)
}
