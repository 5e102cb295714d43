package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/cmdline"
	"github.com/huffar/huffar/cmd/huffar/internal/display"
)

// errDifferent only sets the exit code.
var errDifferent = reported{errors.New("there are differences")}

var actionNames = [...]string{archive.Added: "add", archive.Replaced: "replace", archive.Removed: "remove", archive.Touched: "touch"}

type diffJob struct {
	*app
	opts archive.DiffOptions
	json bool
}

func (a *app) diffCommand() *cli.Command {
	j := &diffJob{app: a}
	return &cli.Command{
		Name:      "diff",
		ArgsUsage: "OLD [NEW [NAME...]]",
		Usage:     "show what differs between archives or directories",
		Description: "OLD and NEW are archives of any format, or directories. A directory stands for what 'pack -C DIR .' would store. A single operand is an increment, which is compared with its base.\n" +
			"Prints add, remove, replace (content, target or type) or touch (metadata alone) before each name that differs, and then exits 1.",
		Flags: a.withReading(append([]cli.Flag{
			&cli.BoolFlag{Name: "checksum", Usage: "read all files of equal size, rather than trust equal CRCs", Destination: &j.opts.Checksum},
			&cli.BoolFlag{Name: "json", Usage: "print a JSON object for each difference", Destination: &j.json},
			foreignFlag(&j.opts.ForeignOptions),
		}, a.excludeFlags(&j.opts.Exclude)...)...),
		UsageText: `
			# See what has changed in photos/ since it was packed
			huffar diff photos.hfr . photos || echo it has changed
			# Compare two archives, for a script
			huffar diff --json old.tar.gz photos.hfr || echo they differ`,
		Action: onOperands(j.run),
	}
}

func (j *diffJob) run(operands []string) error {
	switch {
	case slices.Contains(operands[:min(2, len(operands))], ""):
		return cmdline.Usagef("an operand is empty; the current directory is '.'")
	case len(operands) == 1:
		return j.withTree(operands[0], func(new archive.Tree) error { return j.diff(archive.Tree{}, new) })
	}
	j.opts.Names = operands[2:]
	return j.withTree(operands[0], func(old archive.Tree) error {
		return j.withTree(operands[1], func(new archive.Tree) error { return j.diff(old, new) })
	})
}

// withTree opens an operand, and keeps it open while use runs.
func (j *diffJob) withTree(operand string, use func(archive.Tree) error) error {
	if operand != stdio && isDir(operand) {
		return use(archive.Tree{Name: operand})
	}
	var useErr error // kept apart, since it names its archive itself
	err := j.readArchive(operand, func(src *archive.Source, subject string) error {
		useErr = use(archive.Tree{Name: subject, Source: src})
		return nil
	})
	return cmp.Or(err, useErr)
}

func (j *diffJob) diff(old, new archive.Tree) error {
	start := time.Now()
	j.opts.Threads = j.threads
	j.opts.Memory = j.memory
	j.opts.Hooks = j.hooks("")
	// All reading comes before the first difference, so the bar ends there.
	stop := sync.OnceFunc(j.showProgress(&j.opts.Hooks, "comparing"))
	out := newStdout()
	var counts [len(actionNames)]int64
	var row []byte
	err := archive.Diff(context.Background(), old, new, &j.opts, func(d *archive.Difference) error {
		stop()
		counts[d.Action]++
		j.warnIfPackedDir(old, d.Name, d.Old == nil && d.New.Type == archive.TypeDir)
		j.warnIfPackedDir(new, d.Name, d.New == nil && d.Old.Type == archive.TypeDir)
		row = j.appendDifference(row[:0], d)
		_, err := out.Write(row)
		return err
	})
	stop()
	if flushErr := out.Flush(); flushErr != nil {
		return flushErr
	}
	if counts == [len(actionNames)]int64{} {
		return err
	}
	j.summarize(err, start, "%d added, %d removed, %d replaced, %d touched; compared",
		counts[archive.Added], counts[archive.Removed], counts[archive.Replaced], counts[archive.Touched])
	return cmp.Or(err, error(errDifferent))
}

// warnIfPackedDir is for a name that differs, and may be a directory that the tree
// lacks. If the tree has that name itself, it likely is the directory that was packed.
func (j *diffJob) warnIfPackedDir(tree archive.Tree, name string, lacksDir bool) {
	if !lacksDir || tree.Source != nil || tree.Name == "" || strings.Contains(name, "/") {
		return
	}
	if path, err := filepath.Abs(tree.Name); err == nil && filepath.Base(path) == name {
		j.warn(fmt.Errorf("the archive's names start with %s; to compare that directory, give its parent and its name: %s %[1]s", name, filepath.Join(tree.Name, "..")))
	}
}

func (j *diffJob) appendDifference(b []byte, d *archive.Difference) []byte {
	if !j.json {
		b = append(b, actionNames[d.Action]+" "...)
		return append(display.AppendEscaped(b, d.Name), '\n')
	}
	appendEntry := func(key string, e *archive.Entry) {
		b = append(b, `,"`+key+`":`...)
		if e == nil {
			b = append(b, "null"...)
		} else {
			b = bytes.TrimSuffix(appendEntryJSON(b, e), []byte("\n"))
		}
	}
	b = append(b, `{"action":"`+actionNames[d.Action]+`",`...)
	b = display.AppendJSONName(b, "name", d.Name)
	appendEntry("old", d.Old)
	appendEntry("new", d.New)
	return append(b, "}\n"...)
}
