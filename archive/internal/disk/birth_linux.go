package disk

import (
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// BirthTime returns when a file was made, if its file system tells.
func BirthTime(f *os.File) (time.Time, bool) {
	var st unix.Statx_t
	err := unix.Statx(int(f.Fd()), "", unix.AT_EMPTY_PATH, unix.STATX_BTIME, &st)
	return time.Unix(st.Btime.Sec, int64(st.Btime.Nsec)), err == nil && st.Mask&unix.STATX_BTIME != 0 && st.Btime.Sec > 0
}
