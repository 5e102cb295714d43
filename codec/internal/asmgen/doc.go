// Package asmgen holds the programs that write the coders' amd64 assembly, one
// in each subfolder. It is a module of its own so that users of huffar do not
// depend on avo. Run "go generate ./..." here to regenerate everything.
package asmgen
