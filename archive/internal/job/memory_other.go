//go:build !linux && !darwin && !windows

package job

import "math"

func systemMemory() int64 { return math.MaxInt64 }
