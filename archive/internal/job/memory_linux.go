package job

import (
	"io/fs"
	"math"
	"os"
	"path"
	"strconv"
	"strings"
	"syscall"
)

func systemMemory() int64 {
	var info syscall.Sysinfo_t
	machine := int64(math.MaxInt64)
	if err := syscall.Sysinfo(&info); err == nil {
		machine = int64(info.Totalram) * int64(info.Unit)
	}
	return min(machine, cgroupLimit(os.DirFS("/")))
}

// cgroupLimit returns the lowest limit of the process's control group and those
// above it. A container may see only its own group, at the top, under any name.
func cgroupLimit(root fs.FS) int64 {
	lowest := int64(math.MaxInt64)
	groups, _ := fs.ReadFile(root, "proc/self/cgroup") // without it there is no limit
	for line := range strings.Lines(string(groups)) {
		_, rest, _ := strings.Cut(strings.TrimSpace(line), ":")
		controllers, group, _ := strings.Cut(rest, ":")
		top, file := "sys/fs/cgroup", "memory.max"
		switch {
		case strings.Contains(controllers, "memory"): // version 1
			top, file = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
		case controllers != "":
			continue
		}
		for dir := path.Join(top, path.Clean("/"+group)); len(dir) >= len(top); dir = path.Dir(dir) {
			text, _ := fs.ReadFile(root, path.Join(dir, file))
			if limit, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil {
				lowest = min(lowest, limit)
			}
		}
	}
	return lowest
}
