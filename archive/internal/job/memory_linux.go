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
	root := os.DirFS("/")
	return min(machine, cgroupLimit(root), rlimitLeft(root, syscall.RLIMIT_AS, 0), rlimitLeft(root, syscall.RLIMIT_DATA, 5))
}

// rlimitLeft returns what ulimit -v or -d leaves for the heap. The runtime has
// reserved much address space already; that is a field of /proc/self/statm.
func rlimitLeft(root fs.FS, resource, statmField int) int64 {
	const heapArena = 64 << 20 // the heap grows by this much at a time
	var limit syscall.Rlimit
	if err := syscall.Getrlimit(resource, &limit); err != nil || limit.Cur > math.MaxInt64 {
		return math.MaxInt64
	}
	var pages int64
	statm, _ := fs.ReadFile(root, "proc/self/statm") // without it, nothing counts as used
	if fields := strings.Fields(string(statm)); statmField < len(fields) {
		pages, _ = strconv.ParseInt(fields[statmField], 10, 64)
	}
	return max(int64(limit.Cur)-pages*int64(os.Getpagesize())-heapArena, heapArena)
}

// cgroupLimit returns the lowest limit of the process's control group and those
// above it. A container may see only its own group, at the top, under any name.
func cgroupLimit(root fs.FS) int64 {
	lowest := int64(math.MaxInt64)
	groups, _ := fs.ReadFile(root, "proc/self/cgroup") // without it there is no limit
	for line := range strings.Lines(string(groups)) {
		_, rest, _ := strings.Cut(strings.TrimSpace(line), ":")
		controllers, group, _ := strings.Cut(rest, ":")
		top := "sys/fs/cgroup"
		files := []string{"memory.max", "memory.high"} // past high, the process is throttled
		switch {
		case strings.Contains(controllers, "memory"): // version 1
			top = "sys/fs/cgroup/memory"
			files = []string{"memory.limit_in_bytes"}
		case controllers != "":
			continue
		}
		for dir := path.Join(top, path.Clean("/"+group)); len(dir) >= len(top); dir = path.Dir(dir) {
			for _, file := range files {
				text, _ := fs.ReadFile(root, path.Join(dir, file))
				if limit, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil {
					lowest = min(lowest, limit)
				}
			}
		}
	}
	return lowest
}
