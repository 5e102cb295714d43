// Package spec has no code. Its tests write the conformance vectors from the pages beside it, and check that the
// reference reader and the product agree on those and on fuzzed input. To write the vectors anew, run
//
//	go test ./spec -run TestVectorFiles -update
package spec
