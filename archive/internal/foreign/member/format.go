package member

import (
	"io"

	"github.com/huffar/huffar/archive/internal/entry"
	"github.com/huffar/huffar/archive/internal/foreign/codepage"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
)

// A Scanner parses a sequential format, such as tar, from a stream.Reader.
type Scanner interface {
	// Next skips what is left of the previous member, and returns the next one, or
	// io.EOF after the last. It reports to the job any damage that it can get past.
	Next() (*Member, error)
}

// An Index is an open archive of a format that lists its members, such as zip.
type Index interface {
	// Locate gets all members, in the order listed, before any is read. It may
	// complete their Offset and End.
	Locate(members []*Member)
	// NewReader returns a Reader for one goroutine, whose decoders may use the budget.
	NewReader(memory job.Budget) Reader
	// Serial reports whether the members should go through one Reader, in order:
	// because they share solid blocks, or a decoder may need all of the budget.
	Serial(members []*Member) bool
	// Solid reports whether reading a member may mean decoding others before it.
	Solid() bool
}

// A Reader reads the members of an Index.
type Reader interface {
	// Open returns m's data, which is valid until the next call. Until Release, the
	// members come in stored order, and none ends after runEnd.
	Open(m *Member, runEnd int64) (io.Reader, error)
	// Release ends a run of members, and any request that is open for it.
	Release()
}

// Env is what a format needs to open an Index.
type Env struct {
	Job      *job.Job
	Encoding *codepage.Page // of names that are not marked as Unicode; nil to guess
	Detail   Detail
	Memory   job.Budget
	Name     string       // of the archive's file, without its directory; "" if unknown
	Unnamed  entry.Header // stands in for a name or a time that a member lacks
	Keys     keys.Policy
	// Add takes each member as it is listed. An error from it ends the listing.
	Add func(*Member) error
}

// The faults of an encrypted member.
var (
	ErrNoPassphrase    = keys.Error("it is encrypted, and no passphrase was given")
	ErrWrongPassphrase = keys.Error("wrong passphrase")
)

// Passphrase returns the spellings to try, at least one. It may ask the user.
func (e Env) Passphrase() ([]string, error) {
	spellings, err := e.Keys.Passphrase()
	if err == nil && len(spellings) == 0 {
		err = ErrNoPassphrase
	}
	return spellings, err
}

// BlameKey is for data that was decrypted with a key which nothing has confirmed. It takes damage for a wrong passphrase.
func BlameKey(err error) error {
	if job.IsDamage(err) {
		return keys.Error("wrong passphrase, or else the archive is damaged")
	}
	return err
}
