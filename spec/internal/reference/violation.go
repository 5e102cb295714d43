// Package reference reads .hfr archives the way the pages in spec/ describe them, step for step.
// It shares no code with the product, holds everything in memory and makes no attempt to be fast.
// Start at [Read].
package reference

import "fmt"

// A Class is what a reader tells its user about an invalid archive.
type Class string

// The classes, spelt as in container.md.
const (
	Damaged     Class = "damaged"
	CutOff      Class = "cut off"
	NotArchive  Class = "not an archive"
	Newer       Class = "newer"
	Limit       Class = "limit"
	MissingBase Class = "missing base" // The archive is an increment, and can't be judged.
	WrongKey    Class = "wrong key"    // The archive is sealed, and can't be judged.
)

const noRule = "no rule"

// A Violation is a broken rule, or a wrong key. Every error from this package is one.
type Violation struct {
	Rule   string // such as "C7", "M3" or "H1"
	Detail string
	ID     ID  // If an increment breaks I12, the ID that it should have stated.
	Length int // If a stream breaks R11 or J10 by its length alone, a length that it could have had.
}

func (v *Violation) Error() string {
	return fmt.Sprintf("%s (%s): %s", v.Rule, ClassOf(v.Rule), v.Detail)
}

// ClassOf returns the class of a rule.
func ClassOf(rule string) Class {
	switch rule {
	case "C1":
		return NotArchive
	case "C2":
		return CutOff
	case "C5", "C6", "C9", "C27", "C31":
		return Newer
	case "C10", "C18", "C23", "C24", "C29", "C35", "S5", "I13":
		return Limit
	case "I11", "I14":
		return MissingBase
	case noRule:
		return WrongKey
	}
	return Damaged
}

func broken(rule, format string, args ...any) error {
	return &Violation{Rule: rule, Detail: fmt.Sprintf(format, args...)}
}

func wrongLength(rule string, stated, actual int) error {
	return &Violation{Rule: rule, Detail: fmt.Sprintf("a stream has %d bytes, not %d", actual, stated), Length: actual}
}
