package build

import (
	"cmp"

	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/codec"
)

// level returns the level to pack with. 0 is the method's own default.
func (o Options) level() int { return cmp.Or(o.Level, o.DefaultLevel) }

// Settings returns what an archive that is packed with these options remembers.
func (o Options) Settings() frame.Settings {
	s := frame.Settings{Method: o.Method, NoSolid: o.NoSolid}
	switch o.Method { // the others have no levels
	case codec.LZ:
		s.Level = cmp.Or(o.level(), 3)
	case codec.Deflate:
		s.Level = cmp.Or(o.level(), 6)
	default:
	}
	return s
}

// Inherit fills in what the options leave open from the settings of an archive that
// is written anew. Asking for Dedup overrides its NoSolid, since they exclude each other.
func (o Options) Inherit(s frame.Settings) Options {
	if o.Level == 0 && (s.Level > 0 || o.Method == codec.Deflate) {
		o.Level = s.Level
	}
	o.NoSolid = o.NoSolid || s.NoSolid && !o.Dedup
	return o
}
