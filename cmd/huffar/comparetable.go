package main

import (
	"bufio"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/huffar/huffar/cmd/huffar/internal/display"
)

// mbps returns the speed, in millions of input bytes a second, of work that took d.
func (t trial) mbps(d time.Duration) float64 {
	return float64(t.stats.Size) / 1e6 / max(d, time.Microsecond).Seconds()
}

func writeTrialsJSON(out *bufio.Writer, trials []trial) {
	for _, t := range trials {
		fmt.Fprintf(out, `{"method":"%s","size":%d,"packed":%d,"pack_mbps":%.6g,"unpack_mbps":%.6g}`+"\n",
			t.name, t.stats.Size, t.stats.Packed, t.mbps(t.packTime), t.mbps(t.unpackTime))
	}
}

// writeTrials draws one chart for the size and one for each speed.
func writeTrials(out *bufio.Writer, trials []trial) {
	fmt.Fprintf(out, "Input: %s. Every round trip was checked.\n", contentSummary(trials[0].stats))
	writeChart(out, trials, "Packed size (share of input)", func(t trial) (float64, string) {
		return float64(t.stats.Packed), fmt.Sprintf("%s %8s", display.Bytes(t.stats.Packed), "("+display.Percent(t.stats.Packed, t.stats.Size)+")")
	})
	writeChart(out, trials, "Pack speed", func(t trial) (float64, string) { return speed(t.mbps(t.packTime)) })
	writeChart(out, trials, "Unpack speed", func(t trial) (float64, string) { return speed(t.mbps(t.unpackTime)) })
}

func speed(mbps float64) (float64, string) {
	if mbps < 100 {
		return mbps, strconv.FormatFloat(mbps, 'g', 3, 64) + " MB/s"
	}
	return mbps, display.Grouped(int64(mbps+0.5)) + " MB/s"
}

func writeChart(out *bufio.Writer, trials []trial, title string, measure func(trial) (float64, string)) {
	const barWidth = 28
	baseline, _ := measure(trials[slices.IndexFunc(trials, func(t trial) bool { return t.name == "deflate" })])
	most := 0.0
	for _, t := range trials {
		value, _ := measure(t)
		most = max(most, value)
	}
	fmt.Fprintf(out, "\n%-36s  vs deflate\n", title)
	for _, t := range trials {
		value, text := measure(t)
		ratio := "-"
		if baseline > 0 {
			ratio = fmt.Sprintf("%.2f×", value/baseline)
		}
		fmt.Fprintf(out, "  %-15s %18s  %10s  %s\n", t.name, text, ratio, display.Bar(value/most, barWidth))
	}
}
