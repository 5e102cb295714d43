package console

import (
	"io"
	"os"
	"os/signal"
	"strings"
	"sync/atomic"
	"time"
	"unicode/utf8"

	"github.com/schollz/progressbar/v3"

	"github.com/huffar/huffar/cmd/huffar/internal/display"
)

const (
	drawInterval = 100 * time.Millisecond
	rateSamples  = 50 // the rate is that of the last five seconds
)

// CanShowBar reports whether the console is a terminal that can redraw a line.
func (c *Console) CanShowBar() bool { return IsTerminal(c.file) && os.Getenv("TERM") != "dumb" }

// StartProgress prints a line of progress on each SIGUSR1, and withBar also shows
// a bar, until stop is called. Workers call update, which only stores its
// arguments; a total of 0 means unknown.
func (c *Console) StartProgress(label string, withBar bool) (update func(done, total int64), stop func()) {
	m := &meter{label: label, started: time.Now()}
	var ticks <-chan time.Time
	if withBar {
		ticks = time.Tick(drawInterval)
	}
	stopping := make(chan struct{})
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		defer c.erase()
		asked := make(chan os.Signal, 1)
		if len(progressSignals) > 0 {
			signal.Notify(asked, progressSignals...) // it starts a thread, which the job need not wait for
			defer signal.Stop(asked)
		}
		for {
			select {
			case <-stopping:
				return
			case <-asked:
				c.Println("huffar: " + m.sinceStart().text())
			case <-ticks:
				m.drawOn(c)
			}
		}
	}()
	return m.update, func() {
		close(stopping)
		<-stopped
	}
}

// meter holds a job's progress. Only update may be called concurrently.
type meter struct {
	label       string
	started     time.Time
	done, total atomic.Int64
	recent      []sample
	gauge       gauge
}

func (m *meter) update(done, total int64) {
	m.done.Store(done)
	m.total.Store(total)
}

func (m *meter) sinceStart() progress {
	done := m.done.Load()
	return progress{m.label, done, m.total.Load(), float64(done) / time.Since(m.started).Seconds()}
}

func (m *meter) drawOn(c *Console) {
	if m.recent == nil {
		m.recent = []sample{{at: m.started}}
		m.gauge = newGauge()
	}
	first := m.recent[0]
	now := sample{time.Now(), m.done.Load()}
	m.recent = append(m.recent[max(0, len(m.recent)-rateSamples+1):], now)
	if now.done == 0 { // the program that feeds this one may be asking something
		return
	}
	rate := float64(max(0, now.done-first.done)) / now.at.Sub(first.at).Seconds()
	line := progress{m.label, now.done, m.total.Load(), rate}.line(m.gauge, c.columns())
	c.draw(line, utf8.RuneCountInString(line))
}

type sample struct {
	at   time.Time
	done int64
}

type progress struct {
	label       string
	done, total int64
	rate        float64 // bytes a second
}

// text returns the progress as a line for a log.
func (p progress) text() string {
	text := p.label + " " + display.Bytes(p.done)
	if p.total > 0 {
		text += " of " + display.Bytes(max(p.done, p.total))
	}
	return text + ", " + display.Bytes(int64(p.rate)) + "/s" + p.timeLeft(", ", " left")
}

// line lays the progress out in at most the given columns, and drops the label,
// the total and then the gauge as room runs out.
func (p progress) line(g gauge, columns int) string {
	const (
		gaugeFrame   = len(" 100% || ")
		wideFigures  = len("12.3 MB of 12.3 GB, 12.3 MB/s, 12m34s left")
		shortFigures = len("12.3 MB 12.3 MB/s 12m34s")
	)
	done := display.Bytes(p.done)
	rate := display.Bytes(int64(p.rate)) + "/s"
	var text string
	if p.total <= 0 {
		text = p.text()
	} else if room := columns - len(p.label) - gaugeFrame - wideFigures; room >= 10 {
		text = g.draw(p, p.label+" ", min(room, 40)) + " " + done + " of " + display.Bytes(max(p.done, p.total)) + ", " + rate + p.timeLeft(", ", " left")
	} else if room := columns - gaugeFrame - shortFigures; room >= 4 {
		text = g.draw(p, "", room) + " " + done + " " + rate + p.timeLeft(" ", "")
	} else {
		text = done + " " + rate + p.timeLeft(" ", "")
	}
	runes := []rune(text)
	return string(runes[:min(len(runes), columns)])
}

// gauge renders the bar, for the console to write. It counts thousandths and stops at
// 999, because a progressbar that reaches its total never moves again, while a job's
// total may come late, grow or be exceeded.
type gauge struct{ bar *progressbar.ProgressBar }

const gaugeSteps = 1000

func newGauge() gauge {
	return gauge{progressbar.NewOptions(gaugeSteps, progressbar.OptionSetWriter(io.Discard), progressbar.OptionSetPredictTime(false))}
}

// draw returns the label, the percentage and a bar of the given width.
func (g gauge) draw(p progress, label string, width int) string {
	progressbar.OptionSetWidth(width)(g.bar) // the terminal may have been resized
	step := min(gaugeSteps*float64(p.done)/float64(p.total), gaugeSteps-1)
	_ = g.bar.Set(int(step)) // fails only past its total
	g.bar.Describe(label)    // renders, even if the percentage is the same
	return strings.Trim(strings.TrimRight(g.bar.String(), " "), "\r")
}

func (p progress) timeLeft(before, after string) string {
	const longest = 1000 * 3600
	seconds := float64(p.total-p.done) / p.rate
	if !(seconds > 0 && seconds < longest) {
		return ""
	}
	left := time.Duration(seconds+1) * time.Second
	if left >= time.Hour {
		return before + strings.TrimSuffix(left.Round(time.Minute).String(), "0s") + after
	}
	return before + left.String() + after
}
