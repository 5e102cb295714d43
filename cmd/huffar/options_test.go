package main

import (
	"testing"
	"time"
)

func TestSizesTakeBinaryAndDecimalUnits(t *testing.T) {
	for text, want := range map[string]int64{
		"0": 0, "010": 10, "7B": 7, "2k": 2048, "2KiB": 2048, "2kB": 2000, "1.5G": 3 << 29, "1.1 MB": 1_100_000,
		"9223372036854775807": 1<<63 - 1,
	} {
		if got, err := parseSize(text); got != want || err != nil {
			t.Errorf("%q: %d, %v; want %d", text, got, err, want)
		}
	}
	for _, text := range []string{"", "M", "-1", "1.2.3", "5X", "5MBs", "1,5G", "1e3", "8E", "9223372036854775808"} {
		if got, err := parseSize(text); err == nil {
			t.Errorf("%q was taken for %d", text, got)
		}
	}
}

func TestTimesAreUTCUnlessTheySayOtherwise(t *testing.T) {
	want := time.Date(2026, 1, 31, 0, 0, 0, 0, time.UTC)
	for _, text := range []string{
		"2026-01-31", "2026-01-31 00:00", "2026-01-31T00:00:00Z", "2026-01-31t02:00:00+02:00", "2026-01-30 19:00:00 -0500",
		"2026-01-31 00:00:00 UTC", "@1769817600", "1769817600",
	} {
		if got, err := parseTime(text); !got.Equal(want) || err != nil {
			t.Errorf("%q: %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "@", "01/02/2026", "2026-02-30", "2026-01-31 00:00 CET"} {
		if got, err := parseTime(text); err == nil {
			t.Errorf("%q was taken for %v", text, got)
		}
	}
}
