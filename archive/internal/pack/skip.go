package pack

import (
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/huffar/huffar/archive/internal/disk"
	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/unixmode"
	"github.com/huffar/huffar/archive/internal/walk"
	"github.com/huffar/huffar/internal/remedy"
)

// isOutput reports whether f is the archive, or the one that it replaces. The ID
// alone would not do: some file systems give one to several files.
func (p *Packer) isOutput(f *walk.File) bool {
	hasID := func(output disk.Info) bool { return output.ID != disk.ID{} && output.ID == f.ID && f.Mode.IsRegular() }
	const clockSlack = time.Minute // a server may restamp the file by its own clock
	if hasID(p.output.File) && f.ModTime.After(p.output.File.ModTime.Add(-clockSlack)) {
		return true
	}
	_, base := disk.Split(f.Name)
	old := p.output.Replaces
	return hasID(old) && f.Size == old.Size && f.ModTime.Equal(old.ModTime) && (!f.Linked || base == p.output.Base)
}

// skipOutput is silent unless the archive was named as an input, as by a shell's *.
func (p *Packer) skipOutput(f *walk.File) error {
	switch named, alone := p.tree.IsRoot(f); {
	case alone && !p.stdin:
		return job.ErrorIn(f.Path(), errors.New("is both the input and the output"))
	case named:
		p.warn(f.Path(), errors.New("skipped: it is the output"))
	}
	return nil
}

// skipSpecial skips a FIFO, a device or a socket. One that was named is a
// fault, and ends the job if there is nothing else to pack.
func (p *Packer) skipSpecial(f *walk.File, storable bool) error {
	what := entry.DescribeType(f.Mode)
	why := fmt.Errorf("a %s can't be stored", what)
	if storable {
		why = remedy.Errorf("a %s is stored only with %s", what, remedy.Devices)
	}
	named, alone := p.tree.IsRoot(f)
	if !named {
		p.warn(f.Path(), fmt.Errorf("skipped: %w", why))
		return nil
	}
	err := job.ErrorIn(f.Path(), fmt.Errorf("%w; %w", why, walk.ErrStream))
	if alone && !p.stdin {
		return err
	}
	p.job.Fail(err)
	return nil
}

// warnOfUnstoredDir is for a directory that gives only its contents, as "." does.
func (p *Packer) warnOfUnstoredDir(f *walk.File) {
	const othersRead fs.FileMode = 0o004
	lost := fmt.Sprintf("mode %04o", unixmode.Bits(f.Mode))
	switch {
	case p.opts.Owner:
		lost = "owner and " + lost
	case f.Mode&othersRead != 0, p.opts.NormalModes:
		return
	}
	p.warn(f.Path(), fmt.Errorf("only its contents are stored, not the directory itself with its %s; to keep that, name it from the directory above", lost))
}
