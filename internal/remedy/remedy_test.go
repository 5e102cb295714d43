package remedy

import (
	"errors"
	"fmt"
	"io/fs"
	"testing"
)

func TestRewordReplacesOnlyRemedies(t *testing.T) {
	inner := Errorf("%s can't be synced (%w); give %s", "the NoSync option.txt", fs.ErrInvalid, NoSync)
	err := fmt.Errorf("a.hfr: %w; %w", inner, Errorf("%s saves what it can", Extract))
	const want = "a.hfr: the NoSync option.txt can't be synced (invalid argument); give --no-sync; extracting it saves what it can"
	if got := Reword(err, map[Remedy]string{NoSync: "--no-sync"}); got != want || !errors.Is(err, fs.ErrInvalid) {
		t.Errorf("got %q", got)
	}
}
