//go:build !linux && !darwin

package disk

import (
	"os"
	"time"
)

// BirthTime is known only on Linux and macOS. Windows gives a file that replaces
// another the birth time of that.
func BirthTime(*os.File) (time.Time, bool) { return time.Time{}, false }
