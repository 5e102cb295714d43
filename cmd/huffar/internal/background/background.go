// Package background lets a command return while its work goes on.
//
// Go can't fork, so the program runs itself again with the same arguments. That
// child has the terminal and standard input, and so can ask for a passphrase or
// report a failure, until it detaches. Its standard output is a pipe to the
// parent, on which it writes one byte when it detaches.
package background

import "os"

// childVariable is set in the child's environment.
const childVariable = "HUFFAR_BACKGROUND_CHILD"

// IsChild reports whether Start has started this process.
func IsChild() bool { return os.Getenv(childVariable) != "" }
