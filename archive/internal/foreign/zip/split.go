package zip

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/foreign/stream"
	"github.com/huffar/huffar/archive/internal/foreign/volumes"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/format"
)

// A split zip is NAME.z01, NAME.z02 and so on, and last NAME.zip. Its offsets count from the start of a volume.

var errSplit = fmt.Errorf("%w: it is one part of a split zip; name its .zip file, with the other parts beside it", format.ErrNotArchive)

const maxVolumes = 1 << 16

// openSplit takes the last volume, which says how many come before it.
func openSplit(env member.Env, last *medium.Input, name string, earlier uint32) (member.Index, error) {
	extension := filepath.Ext(name)
	if !strings.HasPrefix(strings.ToLower(extension), ".z") || earlier > maxVolumes {
		return nil, errSplit
	}
	var parts []*medium.Input
	for i := range earlier {
		// The volumes of a .zipx are .zx01, and their case follows the last one's.
		volume := fmt.Sprintf("%s%s%s%02d", strings.TrimSuffix(name, extension), extension[:2], extension[min(4, len(extension)):], i+1)
		part, err := volumes.Open(env.Job, last, volume)
		if err != nil {
			return nil, volumes.Missing(volume, err)
		}
		parts = append(parts, part)
	}
	in, starts, err := volumes.Join(env.Job, append(parts, last))
	if err != nil {
		return nil, err
	}
	d, err := findDirectory(in, starts)
	if err != nil {
		return nil, stream.Classify(env.Job, err)
	}
	return list(env, in, d, false)
}

// openFromFirst finds the last volume from the first.
func openFromFirst(env member.Env, first *medium.Input) (member.Index, error) {
	extension := filepath.Ext(env.Name)
	name := strings.TrimSuffix(env.Name, extension) + map[string]string{".z01": ".zip", ".Z01": ".ZIP", ".zx01": ".zipx"}[extension]
	if len(name) < len(env.Name) {
		return nil, errSplit
	}
	last, err := volumes.Open(env.Job, first, name)
	if err != nil {
		return nil, volumes.Missing(name, err)
	}
	d, err := findDirectory(last, nil)
	if !errors.Is(err, errSplit) {
		return nil, errSplit
	}
	return openSplit(env, last, name, d.lastVolume)
}
