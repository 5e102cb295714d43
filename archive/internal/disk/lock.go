package disk

import (
	"errors"
	"os"
)

// ErrLocked says that another process holds the lock.
var ErrLocked = errors.New("is locked")

// Locked is a file that is open for reading, and that nobody else can lock.
type Locked struct {
	File *os.File
	lock *os.File // may be File
}

// EndReading closes File where an open file could not be replaced. The lock is still held.
func (l *Locked) EndReading() {
	if l.File != l.lock {
		l.File.Close()
	}
}

// Close releases the file and its lock.
func (l *Locked) Close() error {
	l.EndReading()
	return l.lock.Close()
}
