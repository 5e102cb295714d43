package disk

import (
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// BirthTime returns when a file was made, if its file system tells.
func BirthTime(f *os.File) (time.Time, bool) {
	var st unix.Stat_t
	err := unix.Fstat(int(f.Fd()), &st)
	return time.Unix(st.Btim.Unix()), err == nil && st.Btim.Sec > 0
}
