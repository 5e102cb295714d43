package main

import (
	"fmt"
	"math"
	"strings"
)

// A target bounds a ratio. The zero target asks nothing.
type target struct {
	relation string
	bound    float64
}

func atLeast(bound float64) target { return target{"≥", bound} }
func atMost(bound float64) target  { return target{"≤", bound} }
func below(bound float64) target   { return target{"<", bound} }

func (t target) metBy(ratio float64) bool {
	switch t.relation {
	case "≥":
		return ratio >= t.bound
	case "≤":
		return ratio <= t.bound
	}
	return ratio < t.bound
}

type tally struct{ met, missed int }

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

func heading(title, method string) { fmt.Printf("\n## %s\n\n%s\n", title, method) }

// tableHead opens a table whose columns after the first few hold figures.
func tableHead(textColumns int, columns ...string) {
	fmt.Println()
	tableRow(columns...)
	fmt.Println("|" + strings.Repeat("---|", textColumns) + strings.Repeat("--:|", len(columns)-textColumns))
}

func tableRow(cells ...string) { fmt.Println("| " + strings.Join(cells, " | ") + " |") }

// targetsHead opens a table for the rows of [tally.compare].
func targetsHead(ours, theirs string) {
	tableHead(2, "Measure", "Input", ours, theirs, "Ratio", "Target", "Result")
}

// compare prints a row, and counts its result.
func (t *tally) compare(measure, input string, ours, theirs float64, show unit, goal target) {
	ratio := ours / theirs
	var wanted, result string
	if goal != (target{}) {
		wanted = fmt.Sprintf("%s %g", goal.relation, goal.bound)
		if goal.metBy(ratio) {
			result = "met"
			t.met++
		} else {
			result = "**missed**"
			t.missed++
		}
	}
	tableRow(measure, input, show(ours), show(theirs), fmt.Sprintf("%.3f", ratio), wanted, result)
}
