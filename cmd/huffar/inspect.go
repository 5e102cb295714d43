package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strconv"

	"github.com/urfave/cli/v2"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/display"
	"github.com/huffar/huffar/codec"
)

func (a *app) inspectCommand() *cli.Command {
	return &cli.Command{
		Name:        "inspect",
		ArgsUsage:   "ARCHIVE [NAME]",
		Usage:       "show an archive's segments and bases, or an entry's blocks and tables",
		Description: "A stored table is the code length of each symbol. It is shown as the symbols of each length, with the canonical codes that they take in that order.",
		Flags:       a.withReading(),
		UsageText: `
			# Show the segments
			huffar inspect photos.hfr
			# Show how one file is coded
			huffar inspect photos.hfr photos/notes.txt`,
		Action: func(c *cli.Context) error {
			operands := c.Args().Slice()
			return a.readArchive(operands[0], func(src *archive.Source, subject string) error {
				out := newStdout()
				if len(operands) == 2 {
					return a.inspectEntry(out, src, subject, operands[1])
				}
				hooks := a.hooks(subject)
				stop := a.showProgress(&hooks, "reading")
				segments, err := archive.Segments(context.Background(), src, &hooks)
				stop()
				if err == nil || len(segments) > 0 {
					writeSegments(out, segments)
					a.inspectChain(out, src, subject)
				}
				return errors.Join(err, out.Flush())
			})
		},
	}
}

// inspectChain prints the ID and the bases. Damage has been reported with the segments.
func (a *app) inspectChain(out *bufio.Writer, src *archive.Source, subject string) {
	chain, err := archive.Chain(context.Background(), src, nil)
	if len(chain) == 0 {
		if errors.Is(err, fs.ErrInvalid) {
			fmt.Fprintln(out, "\nThe ID and any bases are shown for a file, but not for a stream.")
		} else if !isDamage(err) {
			a.hooks(subject).Warn(err)
		}
		return
	}
	const row = "%-7s %-64s %10s  %s\n"
	fmt.Fprintf(out, "\n"+row, "", "ID", "Length", "Name")
	for i, link := range chain {
		role, length, name := "Base", strconv.FormatInt(link.Size, 10), a.stderr.Redact(link.Name)
		if i == 0 {
			role = "Archive"
			name = subject
		}
		if link.Missing {
			length = "missing"
			a.hooks(subject).Warn(fmt.Errorf("the base %s is missing or has been changed; if it is elsewhere, name the place with --chain", cmp.Or(name, link.ID)))
		}
		fmt.Fprintf(out, row, role, link.ID, length, display.Escape(name))
	}
}

func (a *app) inspectEntry(out *bufio.Writer, src *archive.Source, subject, name string) error {
	pieces, err := archive.Pieces(context.Background(), src, name, new(a.hooks(subject)))
	if err == nil || len(pieces) > 0 {
		writePieces(out, name, pieces)
	}
	return errors.Join(err, out.Flush())
}

func writeSegments(out *bufio.Writer, segments []archive.Segment) {
	const row = "%7v %12v %10v  %-7v %8v %12v %12v %7v\n"
	fmt.Fprintf(out, row, "Segment", "Offset", "Length", "Method", "Records", "Size", "Packed", "Ratio")
	var sum archive.Segment
	for i, s := range segments {
		fmt.Fprintf(out, row, i+1, s.Offset, s.Length, s.Method, s.Records, s.Size, s.Packed, display.Percent(s.Packed, s.Size))
		sum.Length += s.Length
		sum.Records += s.Records
		sum.Size += s.Size
		sum.Packed += s.Packed
	}
	fmt.Fprintf(out, row, "Total", "", sum.Length, "", sum.Records, sum.Size, sum.Packed, display.Percent(sum.Packed, sum.Size))
}

func writePieces(out *bufio.Writer, name string, pieces []archive.Piece) {
	if len(pieces) == 0 {
		fmt.Fprintf(out, "%s has no data, and so no blocks.\n", display.Escape(name))
		return
	}
	fmt.Fprintf(out, "%s: %s\n", display.Escape(name), display.Count(len(pieces), "piece"))
	for i, p := range pieces {
		fmt.Fprintf(out, "\nPiece %d: %s from offset %s", i+1, display.Count(p.Size, "byte"), display.Grouped(p.Start))
		if p.Hole {
			fmt.Fprintln(out, ", a hole")
			continue
		}
		fmt.Fprintf(out, ", CRC-32 %08x\n  %v, in the segment at offset %d", p.CRC32, p.Method, p.Segment)
		if p.Copy {
			fmt.Fprint(out, ", shared with an earlier entry")
		}
		fmt.Fprintln(out)
		if p.Expanded > 0 {
			writeRecoding(out, &p)
		}
		for i, b := range p.Blocks {
			writeBlock(out, i+1, b)
		}
	}
}

func writeRecoding(out *bufio.Writer, p *archive.Piece) {
	fmt.Fprintf(out, "  Recoded: %s, which the blocks hold as %s\n", display.Count(len(p.Streams), "stream"), display.Count(p.Expanded, "byte"))
	for _, s := range p.Streams {
		place := "at " + display.Grouped(s.Offset)
		if s.IsInner {
			place = "within another"
		}
		fmt.Fprintf(out, "    %s of %s %s", s.Kind, display.Count(s.Length, "byte"), place)
		if s.Encoder == "" {
			fmt.Fprintf(out, ": coded anew in %s\n", display.Grouped(s.Kept))
		} else {
			fmt.Fprintf(out, ": %s of content and %s of corrections, predicted as %s\n", display.Grouped(s.Content), display.Grouped(s.Kept), s.Encoder)
		}
	}
}

func writeBlock(out *bufio.Writer, number int, b codec.Block) {
	fmt.Fprintf(out, "  Block %d: %s in %s (%s)", number, display.Count(b.Size, "byte"), display.Grouped(b.Packed),
		display.Percent(int64(b.Packed), int64(b.Size)))
	if b.Coder != "" {
		fmt.Fprintf(out, ", %s", b.Coder)
	}
	if b.Choices != "" {
		fmt.Fprintf(out, " (%s)", b.Choices)
	}
	if b.Matches > 0 {
		fmt.Fprintf(out, ", %s", display.Count(b.Matches, "match"))
	}
	if b.Filter != "" {
		fmt.Fprintf(out, ", %s call filter", b.Filter)
	}
	fmt.Fprintln(out)
	for i := range b.Streams {
		writeStream(out, &b.Streams[i])
	}
	for i := range b.Sets {
		writeTableSet(out, &b.Sets[i])
	}
}
