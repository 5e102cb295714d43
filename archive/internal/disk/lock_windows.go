package disk

import (
	"errors"
	"os"

	"golang.org/x/sys/windows"
)

// OpenLocked is documented beside its Unix twin. Here an open file can't be
// replaced, so the lock is a second file, which the system removes with its handle.
func OpenLocked(name string) (*Locked, error) {
	lockName := name + ".huffar-lock"
	path, err := windows.UTF16PtrFromString(lockName)
	if err != nil {
		return nil, err
	}
	const attributes = windows.FILE_ATTRIBUTE_HIDDEN | windows.FILE_FLAG_DELETE_ON_CLOSE
	handle, err := windows.CreateFile(path, windows.GENERIC_WRITE, 0, nil, windows.OPEN_ALWAYS, attributes, 0)
	if errors.Is(err, windows.ERROR_SHARING_VIOLATION) || errors.Is(err, windows.ERROR_DELETE_PENDING) {
		return nil, ErrLocked
	}
	if err != nil {
		return nil, &os.PathError{Op: "lock", Path: name, Err: err}
	}
	lock := os.NewFile(uintptr(handle), lockName)
	f, err := os.Open(name)
	if err != nil {
		lock.Close()
		return nil, err
	}
	return &Locked{File: f, lock: lock}, nil
}
