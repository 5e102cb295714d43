// Package console owns standard error, where messages and the progress bar share
// a terminal.
package console

import (
	"os"
	"strings"
	"sync"

	"golang.org/x/term"

	"github.com/huffar/huffar/cmd/huffar/internal/display"
)

// Console writes lines and at most one progress bar. It is safe for concurrent use.
type Console struct {
	file    *os.File
	secrets []string

	mu    sync.Mutex
	drawn int // the columns that the bar now covers
	line  []byte
}

// New returns a console on file that leaves the secrets out of every line.
func New(file *os.File, secrets []string) *Console {
	return &Console{file: file, secrets: secrets}
}

// IsTerminal reports whether f is a terminal.
func IsTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

// Redact returns text without the secrets.
func (c *Console) Redact(text string) string {
	for _, secret := range c.secrets {
		text = strings.ReplaceAll(text, secret, "")
	}
	return text
}

// Println writes text, escaped, as one line in place of the bar, which returns
// below it.
func (c *Console) Println(text string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.line = append(display.AppendEscaped(c.appendErase(c.line[:0]), c.Redact(text)), '\n')
	c.flush()
}

// draw puts bar, which is width columns wide, in place of the one before it.
func (c *Console) draw(bar string, width int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !mayDraw(c.file) {
		c.drawn = 0 // another program has the line now
		return
	}
	c.line = append(append(c.line[:0], '\r'), bar...)
	c.line = append(c.line, strings.Repeat(" ", max(0, min(c.drawn, c.columns())-width))...)
	// With the cursor at the start, another program's line covers the bar
	// instead of following it.
	c.line = append(c.line, '\r')
	c.drawn = width
	c.flush()
}

func (c *Console) erase() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.eraseLocked()
}

func (c *Console) eraseLocked() {
	c.line = c.appendErase(c.line[:0])
	if len(c.line) > 0 {
		c.flush()
	}
}

// appendErase uses spaces, which need no support from the terminal.
func (c *Console) appendErase(b []byte) []byte {
	if c.drawn == 0 || !mayDraw(c.file) {
		c.drawn = 0
		return b
	}
	b = append(b, "\r"+strings.Repeat(" ", min(c.drawn, c.columns()))+"\r"...)
	c.drawn = 0
	return b
}

// columns returns how much of a line can be used. Writing in the last column
// makes some terminals wrap.
func (c *Console) columns() int {
	if width, _, err := term.GetSize(int(c.file.Fd())); err == nil && width > 0 {
		return width - 1
	}
	return 79
}

func (c *Console) flush() {
	_, _ = c.file.Write(c.line) // there is nowhere to report this, and the work matters more
}
