package main

import (
	"cmp"
	"os"
	"slices"
	"strings"
)

// A job is one thing that every archiver does.
type job int

const (
	pack job = iota
	extract
	verify
	list
	cat
	jobCount
)

var jobNames = [jobCount]string{pack: "pack", extract: "extract", verify: "verify", list: "list", cat: "cat"}

// The names in the scratch directory that commands work on.
const (
	inputName   = "tree"
	extractName = "out"
)

// A tool is an archiver with its settings.
type tool struct {
	name     string
	level    string // for the chart
	archive  string
	env      []string
	commands [jobCount][]string // nil for what it can't do; cat's lacks the entry's name
	maxPacks int                // for a slow tool, a cap on the runs
	maxReads int
}

func (b *bench) ours(flags ...string) *tool {
	archive := strings.Join(append([]string{"a"}, flags...), "") + ".hfr"
	t := &tool{name: strings.Join(append([]string{"huffar"}, flags...), " "), level: "3", archive: archive}
	if len(flags) > 0 {
		t.level = flags[len(flags)-1]
	}
	t.commands = [jobCount][]string{
		pack:    append([]string{b.huffar, "pack", "-j", "2", "-o", archive, inputName}, flags...),
		extract: {b.huffar, "extract", "-j", "2", archive, "-C", extractName},
		verify:  {b.huffar, "verify", "-j", "2", archive},
		list:    {b.huffar, "list", archive},
		cat:     {b.huffar, "cat", archive},
	}
	return t
}

func tarWith(compressor string, flags ...string) *tool {
	name := strings.Join(append([]string{compressor}, flags[:min(len(flags), 1)]...), " ")
	archive := compressor + strings.Join(flags, "") + ".tar." + map[string]string{"zstd": "zst", "gzip": "gz"}[compressor]
	return &tool{name: "tar + " + name, archive: archive, commands: [jobCount][]string{
		pack:    {"tar", "--sort=name", "-I", strings.Join(append([]string{compressor}, flags...), " "), "-cf", archive, inputName},
		extract: {"tar", "-I", compressor, "-xf", archive, "-C", extractName},
		verify:  {compressor, "-qt", archive},
		list:    {"tar", "-I", compressor, "-tvf", archive},
		cat:     {"tar", "-I", compressor, "-xOf", archive},
	}}
}

func tarZstd(level string) *tool {
	t := tarWith("zstd", level, "-T2")
	t.level = level[1:]
	return t
}

// tarZstdLong has a window of 128 MiB, the most that zstd reads without being told to.
func tarZstdLong(level string) *tool {
	t := tarWith("zstd", level, "-T2", "--long=27")
	t.name, t.level = t.name+" --long=27", level[1:]
	return t
}

func zipTool() *tool {
	return &tool{name: "zip", archive: "a.zip", commands: [jobCount][]string{
		pack:    {"zip", "-qry", "a.zip", inputName},
		extract: {"unzip", "-q", "a.zip", "-d", extractName},
		verify:  {"unzip", "-qt", "a.zip"},
		list:    {"unzip", "-v", "a.zip"},
		cat:     {"unzip", "-p", "a.zip"},
	}}
}

// sevenZip has the default level 5.
func sevenZip(level string) *tool {
	archive := "a" + level + ".7z"
	return &tool{name: "7z -mx" + level, level: level, archive: archive, commands: [jobCount][]string{
		pack:    {"7z", "a", "-mmt2", "-mx" + level, archive, inputName},
		extract: {"7z", "x", "-mmt2", "-o" + extractName, archive},
		verify:  {"7z", "t", "-mmt2", archive},
		list:    {"7z", "l", archive},
		cat:     {"7z", "x", "-so", archive},
	}}
}

func squashfs() *tool {
	return &tool{name: "mksquashfs", archive: "a.sqfs", commands: [jobCount][]string{
		pack: {"mksquashfs", inputName, "a.sqfs", "-keep-as-directory", "-processors", "2", "-no-progress",
			"-comp", "zstd", "-Xcompression-level", "3", "-b", "1M"},
		extract: {"unsquashfs", "-processors", "2", "-no-progress", "-f", "-d", extractName, "a.sqfs"},
		list:    {"unsquashfs", "-ll", "a.sqfs"},
		cat:     {"unsquashfs", "-cat", "a.sqfs"},
	}}
}

func (t *tool) capped(packs, reads int) *tool {
	t.maxPacks, t.maxReads = packs, reads
	return t
}

// prepare clears the way for a job.
func (b *bench) prepare(t *tool, j job) error {
	switch j {
	case pack:
		return b.remove(t.archive)
	case extract:
		if err := b.remove(extractName); err != nil {
			return err
		}
		return os.Mkdir(b.path(extractName), 0o755)
	}
	return nil
}

// A result is what one tool did with one input.
type result struct {
	size    float64
	seconds [jobCount]float64 // medians
}

// contest has the tools take turns at each job on the current input, and
// checks what they extract and what they print for entry.
func (b *bench) contest(tools []*tool, runs int, entry string, jobs ...job) (map[*tool]*result, error) {
	results := map[*tool]*result{}
	for _, t := range tools {
		results[t] = new(result)
	}
	for _, j := range jobs {
		times := map[*tool][]float64{}
		for run := range runs {
			for _, t := range tools {
				limit := t.maxReads
				if j == pack {
					limit = t.maxPacks
				}
				if t.commands[j] == nil || run >= cmp.Or(limit, runs) {
					continue
				}
				seconds, err := b.attempt(t, j, entry, run == 0)
				if err != nil {
					return nil, err
				}
				times[t] = append(times[t], seconds)
				results[t].seconds[j] = median(times[t])
			}
		}
	}
	for t, r := range results {
		var err error
		r.size, err = b.sizeOf(t.archive)
		if err != nil {
			return nil, err
		}
	}
	return results, b.remove(extractName)
}

func (b *bench) attempt(t *tool, j job, entry string, check bool) (float64, error) {
	if err := b.prepare(t, j); err != nil {
		return 0, err
	}
	command := t.commands[j]
	if j == cat {
		command = append(slices.Clip(command), entry)
	}
	seconds, err := b.timedWith(t.env, command...)
	switch {
	case err != nil || !check:
	case j == extract:
		err = b.do("diff", "-rq", "--no-dereference", inputName, extractName+"/"+inputName)
	case j == cat:
		err = os.Rename(b.path(outputName), b.path("printed"))
		if err == nil {
			err = b.do("cmp", entry, "printed")
		}
	}
	return seconds, err
}

func (b *bench) discard(tools ...*tool) error {
	for _, t := range tools {
		if err := b.remove(t.archive); err != nil {
			return err
		}
	}
	return b.remove(inputName, extractName)
}
