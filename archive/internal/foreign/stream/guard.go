package stream

import (
	"errors"
	"fmt"
	"io"
)

// Recovering calls a library's parser or decoder, and turns its panic into an error.
func Recovering(call func() error) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("its decoder failed: %v", p)
		}
	}()
	return call()
}

// Guard returns a library's reader with its errors translated, and with a panic or
// an endless run of empty reads as an error. translate may be nil.
func Guard(r io.Reader, translate func(error) error) io.Reader {
	return &guard{r: r, translate: translate}
}

// Failing returns a reader that only gives err.
func Failing(err error) io.Reader { return &guard{err: err} }

// A guard repeats its first error, since bufio.Reader and io.ReadFull may drop it.
type guard struct {
	r         io.Reader
	translate func(error) error
	err       error
}

func (g *guard) Read(p []byte) (n int, err error) {
	const maxEmptyReads = 1000
	if g.err != nil || len(p) == 0 {
		return 0, g.err
	}
	g.err = Recovering(func() (err error) {
		for range maxEmptyReads {
			if n, err = g.r.Read(p); n > 0 || err != nil {
				return err
			}
		}
		return io.ErrNoProgress
	})
	if g.err != nil && g.translate != nil {
		g.err = g.translate(g.err)
	}
	return n, g.err
}

// Exactly returns the next size bytes of r, and fails if there are fewer.
func Exactly(r io.Reader, size int64) io.Reader {
	limited := &io.LimitedReader{R: r, N: size}
	return Guard(limited, func(err error) error {
		if errors.Is(err, io.EOF) && limited.N > 0 {
			return io.ErrUnexpectedEOF
		}
		return err
	})
}
