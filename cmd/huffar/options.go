package main

import (
	"errors"
	"math/big"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/cmdline"
	"github.com/huffar/huffar/cmd/huffar/internal/gctune"
	"github.com/huffar/huffar/codec"
)

const (
	defaultLevel = 3
	maxThreads   = 1024
)

// withCommon adds the options that every command on data takes.
func (a *app) withCommon(flags ...cli.Flag) []cli.Flag {
	return append(flags,
		&cli.GenericFlag{Name: "threads", Aliases: []string{"j"}, Usage: "use N threads (default, or 0: all cores)",
			Value: cmdline.Int(&a.threads, 0, maxThreads)},
		&cli.GenericFlag{Name: "memory", Usage: "use fewer threads rather than more than SIZE of memory", Value: cmdline.Func("SIZE", a.setMemory)},
		&cli.BoolFlag{Name: "quiet", Aliases: []string{"q"}, Usage: "show no progress bar and no closing summary", Destination: &a.quiet},
		&cli.BoolFlag{Name: "verbose", Aliases: []string{"v"}, Usage: "name each entry on standard error, and show every message", Destination: &a.verbose})
}

// withReading is withCommon for a command that reads an archive and writes none.
func (a *app) withReading(flags ...cli.Flag) []cli.Flag {
	return a.withCommon(slices.Concat(flags, []cli.Flag{a.chainFlag()}, a.keys.readingFlags())...)
}

func (a *app) setMemory(text string) (err error) {
	a.memory, err = parseSize(text)
	if err == nil && a.memory < 1<<20 {
		return errors.New("give a size with its unit, such as 500M or 2G")
	}
	gctune.Limit(a.memory)
	return err
}

// writingFlags returns the options of every command that writes an archive.
func writingFlags(w *archive.WriterOptions, f *archive.FileOptions) []cli.Flag {
	return []cli.Flag{
		&cli.BoolFlag{Name: "force", Aliases: []string{"f"}, Usage: "replace an existing output", Destination: &f.Force},
		&cli.GenericFlag{Name: "method", Aliases: []string{"m"}, Usage: "lz (default), dense, huffman, deflate or store",
			Value: cmdline.Choice("METHOD", &w.Method, codec.ParseMethod, "lz", "dense", "huffman", "deflate", "store")},
		levelFlag(&w.Level),
		&cli.BoolFlag{Name: "dedup", Usage: "store equal stretches of files once, however far apart", Destination: &w.Dedup},
		&cli.BoolFlag{Name: "recode", Usage: "also shrink zip, gzip, PDF, PNG and JPEG files; they extract slowly", Destination: &w.Recode},
		&cli.BoolFlag{Name: "no-solid", Usage: "let no entry lean on the data of another", Destination: &w.NoSolid},
		&cli.GenericFlag{Name: "segment-size", Usage: "from 16K to 64M; small makes one entry cheap to read, large makes the archive smaller",
			Value: cmdline.Func("SIZE", func(s string) error {
				size, err := parseSize(s)
				if err == nil && (size < 16<<10 || size > 64<<20) {
					return errors.New("give a size from 16K to 64M, with its unit")
				}
				w.SegmentSize = int(size)
				return err
			})},
		&cli.BoolFlag{Name: "no-verify", Usage: "do not decode and compare each block before writing it", Destination: &w.NoVerify},
		&cli.BoolFlag{Name: "no-sync", Usage: "do not wait for the archive to reach the disk", Destination: &f.NoSync},
	}
}

// levelFlag sets the level to its default, and returns the option that changes it.
func levelFlag(level *int) cli.Flag {
	*level = defaultLevel
	return &cli.GenericFlag{Name: "level", Aliases: []string{"l"}, Usage: "from 1 (fastest) to 9 (smallest); default 3, or 6 for tar.gz and zip",
		Value: cmdline.Int(level, 1, 9)}
}

// parseSize reads a number of bytes with the units of GNU tools: K and KiB are
// 1024, kB is 1000, and so on up to E.
func parseSize(s string) (int64, error) {
	errSize := errors.New("give a size such as 1000000, 500M, 1.5GiB or 2GB")
	unit := strings.TrimLeft(s, "0123456789.")
	size, ok := new(big.Rat).SetString(s[:len(s)-len(unit)])
	if !ok {
		return 0, errSize
	}
	unit = strings.ToLower(strings.TrimPrefix(unit, " "))
	if unit != "" && unit != "b" {
		power := strings.IndexByte("kmgtpe", unit[0]) + 1
		base := map[string]int64{"": 1024, "i": 1024, "ib": 1024, "b": 1000}[unit[1:]]
		if power == 0 || base == 0 {
			return 0, errSize
		}
		for range power {
			size.Mul(size, big.NewRat(base, 1))
		}
	}
	whole := new(big.Int).Quo(size.Num(), size.Denom())
	if !whole.IsInt64() {
		return 0, errors.New("it must be under 8 EiB")
	}
	return whole.Int64(), nil
}

// parseTime reads a date and time, or seconds since 1970. A time without a zone
// is UTC, so that one command gives the same archive everywhere.
func parseTime(s string) (time.Time, error) {
	if seconds, err := strconv.ParseInt(strings.TrimPrefix(s, "@"), 10, 64); err == nil {
		return time.Unix(seconds, 0), nil
	}
	s = strings.Replace(strings.ToUpper(s), " ", "T", 1)
	for _, clock := range []string{"T15:04:05", "T15:04", ""} {
		for _, zone := range []string{"", "Z07:00", "Z0700", " Z07:00", " Z0700", " UTC"} {
			if t, err := time.Parse(time.DateOnly+clock+zone, s); err == nil {
				return t, nil
			}
		}
	}
	return time.Time{}, errors.New("give a time such as 2026-01-31, 2026-01-31T12:00:00Z or @1769860800")
}

// sourceDateEpoch returns the time in SOURCE_DATE_EPOCH, or nil if it is not set.
func sourceDateEpoch() (*time.Time, error) {
	value := os.Getenv("SOURCE_DATE_EPOCH")
	if value == "" {
		return nil, nil
	}
	seconds, err := strconv.ParseInt(value, 10, 64)
	if err != nil {
		return nil, cmdline.Usagef("SOURCE_DATE_EPOCH is '%s', but must be a whole number of seconds since 1970", value)
	}
	return new(time.Unix(seconds, 0)), nil
}
