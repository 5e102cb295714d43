package main

import (
	"fmt"
	"math"
	"strings"
)

// A unit prints a quantity.
type unit func(float64) string

func megabytes(bytes float64) string { return fmt.Sprintf("%.2f MB", bytes/1e6) }
func speed(perSecond float64) string { return fmt.Sprintf("%.0f MB/s", perSecond/1e6) }

func duration(seconds float64) string {
	if seconds < 1 {
		return threeDigits(seconds*1000) + " ms"
	}
	return threeDigits(seconds) + " s"
}

func threeDigits(v float64) string {
	return fmt.Sprintf("%.*f", max(0, 2-int(math.Log10(max(v, 1)))), v)
}

func ratio(ours, theirs float64) string { return fmt.Sprintf("%.2f", ours/theirs) }

// withRatio prints our figure, and its ratio to a peer's.
func withRatio(ours, theirs float64, show unit) string {
	return fmt.Sprintf("%s (%s)", show(ours), ratio(ours, theirs))
}

func heading(title, method string) { fmt.Printf("\n## %s\n\n%s\n", title, method) }

// tableHead opens a table whose columns after the first few hold figures.
func tableHead(textColumns int, columns ...string) {
	fmt.Println()
	tableRow(columns...)
	fmt.Println("|" + strings.Repeat("---|", textColumns) + strings.Repeat("--:|", len(columns)-textColumns))
}

func tableRow(cells ...string) { fmt.Println("| " + strings.Join(cells, " | ") + " |") }
