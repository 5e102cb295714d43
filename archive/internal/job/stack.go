package job

// growStack gives a new goroutine the stack that coding a segment needs, in one
// step. Left to itself the stack doubles several times, deep in the codec, and each
// time the runtime has to look up every function on it.
//
//go:noinline
func growStack(never bool) {
	if never {
		largeResult()
	}
}

//go:noinline
func largeResult() (_ [24 << 10]byte) { return }
