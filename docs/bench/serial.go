package main

import (
	"bytes"
	"fmt"
	"io"
	"runtime/pprof"
	"slices"
	"time"

	"github.com/google/pprof/profile"

	"github.com/huffar/huffar/archive"
)

// A profile has 100 samples a second, so a job is repeated for this long.
const profileTime = 8 * time.Second

// serialPart shows how far more cores can help. Only the goroutine that calls a
// job can't be given any, so its share of the CPU time bounds the gain.
func (b *bench) serialPart() error {
	heading("Many cores", "The share of a job's CPU time that is spent on the one goroutine that keeps the entries in order, from a CPU profile of the library. "+
		"A job stops gaining from more cores at about 100 divided by this percentage, unless the disk or the walk of the directories stops it first.")
	tableHead(1, "Input", "`pack`", "`verify`")
	for _, t := range b.trees {
		if _, err := b.stage(t); err != nil {
			return err
		}
		paths, name := []string{b.path(inputName)}, b.path("serial.hfr")
		if _, err := archive.PackFile(b.ctx, name, paths, nil); err != nil {
			return err
		}
		packing, err := serialShare("archive.Pack", func() error {
			_, err := archive.Pack(b.ctx, io.Discard, paths, nil)
			return err
		})
		if err != nil {
			return err
		}
		verifying, err := serialShare("archive.Verify", func() error {
			src, err := archive.OpenSource(name)
			if err != nil {
				return err
			}
			defer src.Close()
			_, err = archive.Verify(b.ctx, src, nil)
			return err
		})
		if err != nil {
			return err
		}
		tableRow(t.name, fmt.Sprintf("%.1f%%", 100*packing), fmt.Sprintf("%.1f%%", 100*verifying))
		if err := b.remove(inputName, "serial.hfr"); err != nil {
			return err
		}
	}
	return nil
}

// serialShare returns the share of the samples that have the job's function on their stack.
func serialShare(function string, job func() error) (float64, error) {
	var recorded bytes.Buffer
	err := pprof.StartCPUProfile(&recorded)
	if err != nil {
		return 0, err
	}
	for start := time.Now(); err == nil && time.Since(start) < profileTime; {
		err = job()
	}
	pprof.StopCPUProfile()
	if err != nil {
		return 0, err
	}
	p, err := profile.Parse(&recorded)
	if err != nil {
		return 0, err
	}

	isJob := func(line profile.Line) bool { return line.Function.Name == "github.com/huffar/huffar/"+function }
	var serial, all int64
	for _, sample := range p.Sample {
		all += sample.Value[0]
		if slices.ContainsFunc(sample.Location, func(l *profile.Location) bool { return slices.ContainsFunc(l.Line, isJob) }) {
			serial += sample.Value[0]
		}
	}
	if serial == 0 {
		return 0, fmt.Errorf("the profile has no sample in %s", function)
	}
	return float64(serial) / float64(all), nil
}
