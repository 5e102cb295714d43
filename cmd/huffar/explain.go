package main

import (
	"bufio"
	"errors"
	"io"
	"os"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/cmdline"
	"github.com/huffar/huffar/cmd/huffar/internal/codetree"
	"github.com/huffar/huffar/cmd/huffar/internal/console"
	"github.com/huffar/huffar/cmd/huffar/internal/display"
)

type explainJob struct {
	*app
	text             *string
	svg              string
	bits, tree, json bool
}

func (a *app) explainCommand() *cli.Command {
	j := &explainJob{app: a}
	return &cli.Command{
		Name:        "explain",
		ArgsUsage:   "[FILE]",
		Usage:       "show the byte counts, Huffman codes and tree of a file",
		Description: "Codes FILE, standard input or --text with one table. The codes shown are canonical and at most 11 bits long, like those in an archive; the size under an optimal code of any length is given beside theirs.",
		Flags: a.withCommon(
			&cli.GenericFlag{Name: "text", Usage: "explain TEXT instead of a file",
				Value: cmdline.Parsed("TEXT", &j.text, func(s string) (string, error) { return s, nil })},
			&cli.BoolFlag{Name: "bits", Usage: "print the encoded bit string", Destination: &j.bits},
			&cli.BoolFlag{Name: "tree", Usage: "draw the code tree", Destination: &j.tree},
			&cli.GenericFlag{Name: "svg", Usage: "draw the code tree as a picture in FILE, or -",
				Value: cmdline.String("FILE", &j.svg)},
			&cli.BoolFlag{Name: "json", Usage: "print one JSON object", Destination: &j.json}),
		UsageText: `
			# Follow a phrase from counts to bits
			huffar explain --text 'abracadabra' --tree --bits
			# Draw the tree of a file
			huffar explain photos/notes.txt --svg tree.svg`,
		Action: onOperands(j.run),
	}
}

func (j *explainJob) run(operands []string) error {
	switch {
	case j.text != nil && len(operands) > 0:
		return cmdline.Usagef("give either FILE or --text, not both")
	case j.text == nil && len(operands) == 0 && console.IsTerminal(os.Stdin):
		return cmdline.Usagef("name a FILE, give --text, or pipe data in")
	case j.json && j.tree:
		return cmdline.Usagef("give either --json or --tree, not both")
	case j.svg == stdio && (j.json || j.tree || j.bits):
		return cmdline.Usagef("--svg - takes all of standard output; name a file for the picture")
	case j.text != nil:
		return j.explain(strings.NewReader(*j.text), int64(len(*j.text)))
	}

	f := os.Stdin
	if len(operands) > 0 && operands[0] != stdio {
		var err error
		f, err = os.Open(operands[0])
		if err != nil {
			return err
		}
		defer f.Close()
	}
	info, err := f.Stat()
	if err != nil {
		return err
	}
	if picture, err := os.Stat(j.svg); err == nil && info.Mode().IsRegular() && os.SameFile(info, picture) {
		return cmdline.Usagef("--svg %s would overwrite the file to explain", j.svg)
	}
	if !j.bits || info.IsDir() { // reading a directory gives the plainest error
		return j.explain(f, info.Size())
	}
	content, release, err := rereadable(f)
	if err != nil {
		return err
	}
	defer release()
	return j.explain(content, content.Size())
}

// explain prints all that the options ask for. With --bits, it reads data twice.
func (j *explainJob) explain(data io.ReadSeeker, size int64) error {
	counts, err := j.count(data, size)
	if err != nil {
		return err
	}
	e := newExplanation(counts)
	out := newStdout()
	if j.svg != "" {
		picture := codetree.New(e.symbols).SVG("Huffman code of " + display.Count(e.bytes, "byte") + ": " +
			display.Count(len(e.symbols), "symbol") + ", " + display.Count(e.CodedBits, "bit"))
		if j.svg == stdio {
			_, err := os.Stdout.WriteString(picture)
			return err
		}
		if err := os.WriteFile(j.svg, []byte(picture), 0o666); err != nil {
			return err
		}
	}

	beforeBits := "\nEncoded bits:\n"
	afterBits := "\n"
	ending := ""
	if j.json {
		beforeBits = `,"bits":"`
		afterBits = `"`
		ending = "}\n"
		e.writeOpenJSON(out)
	} else {
		e.writeTable(out)
	}
	if j.tree && e.bytes > 0 {
		_, _ = out.WriteString("\nCode tree, with counts:\n" + codetree.New(e.symbols).Text())
	}
	if j.bits {
		_, _ = out.WriteString(beforeBits)
		if err := e.writeBits(out, data, counts); err != nil {
			return err
		}
		_, _ = out.WriteString(afterBits)
	}
	_, _ = out.WriteString(ending)
	return out.Flush()
}

func (j *explainJob) count(data io.Reader, size int64) (*[256]uint64, error) {
	var hooks archive.Hooks
	if f, ok := data.(*os.File); !ok || !console.IsTerminal(f) { // a bar would cover what is being typed
		defer j.showProgress(&hooks, "counting")()
	}
	var counts [256]uint64
	var done int64
	return &counts, eachChunk(data, func(chunk []byte) error {
		for _, b := range chunk {
			counts[b]++
		}
		done += int64(len(chunk))
		if hooks.Progress != nil {
			hooks.Progress(done, size)
		}
		return nil
	})
}

// writeBits writes the code of each byte of data, which must still have the
// counts that the code was built for.
func (e *explanation) writeBits(out *bufio.Writer, data io.ReadSeeker, counts *[256]uint64) error {
	if _, err := data.Seek(0, io.SeekStart); err != nil {
		return err
	}
	var codes [256]string
	for _, s := range e.symbols {
		codes[s.Byte] = s.Code
	}
	var seen [256]uint64
	err := eachChunk(data, func(chunk []byte) (err error) {
		for _, b := range chunk {
			seen[b]++
			_, err = out.WriteString(codes[b])
		}
		return err
	})
	if err == nil && seen != *counts {
		return errors.New("the file changed while it was being read")
	}
	return err
}

func eachChunk(r io.Reader, use func([]byte) error) error {
	buf := make([]byte, 128<<10)
	for {
		n, readErr := r.Read(buf)
		if err := use(buf[:n]); err != nil || readErr == io.EOF {
			return err
		}
		if readErr != nil {
			return readErr
		}
	}
}
