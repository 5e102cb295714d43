// Package archive reads and writes .hfr archives.
//
// There are two levels. [Pack], [Extract], [Verify], [List], [Cat], [Convert],
// [Update], [Remove], [Merge], [Repair] and [Mount] do a whole job on every core,
// continue after faults where they can, and report their progress through [Hooks].
// They read from a [Source], which may be a file, a pipe or a web address, and
// recover what they can from a damaged archive. [Writer], [Files] and [Reader] work
// entry by entry; a Reader is an [io/fs.FS].
//
// A nil pointer to options means the defaults.
package archive

import "github.com/huffar/huffar/format"

// FormatVersion is the version of the container that this package writes.
const FormatVersion = format.Version
