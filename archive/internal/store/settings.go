package store

import "github.com/huffar/huffar/archive/internal/hfr/frame"

// Settings returns how the archive was packed, and whether that was with slices.
// It must be called before the archive is read.
func (a *Archive) Settings() (_ frame.Settings, sliced bool) {
	return a.frames.Settings(), a.frames.WillBeSliced()
}
