package convert

import (
	"errors"
	"fmt"

	"github.com/huffar/huffar/archive/internal/hfr/frame"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
)

// Repair writes the archive in src to dest as it was first written, and reports whether
// it was damaged. If dest holds src, it is rewritten only then.
func Repair(j *job.Job, src *medium.Input, dest medium.Destination, opts medium.Options) (repaired bool, err error) {
	in, err := src.Rereadable()
	if err != nil {
		return false, err
	}
	defer in.Close()
	r, err := frame.NewRepair(j, in)
	if err != nil {
		return false, err
	}
	inPlace := opts.IfUnchanged != nil
	if inPlace && r.Foreign > frame.MaxForeign {
		return false, errOtherData
	}
	if r.IsNeeded || !inPlace {
		err := medium.Write(j, dest, opts, func(out medium.Output) (medium.Outcome, error) {
			_, err := r.WriteTo(out)
			return medium.Outcome{}, err
		})
		if err != nil {
			return false, err
		}
	}
	if r.Foreign > frame.MaxForeign {
		j.Warn(errors.New("the file has other data beside the archive, which is left out"))
	} else if r.Foreign > 0 {
		j.Warn(fmt.Errorf("%d bytes that are no part of the archive are left out", r.Foreign))
	}
	return r.IsNeeded, nil
}
