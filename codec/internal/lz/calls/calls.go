// Package calls rewrites the relative addresses in machine code as absolute
// ones, so that all references to one function or variable look alike.
//
// A filter works on one block in place. It decodes no instructions, and is
// reversible on any bytes.
package calls

// Kind names a filter. Its values are those stored in block headers.
type Kind uint8

// The filters.
const (
	None Kind = iota
	X86
	ARM64
)

// String returns the processor's name, or nothing for None.
func (k Kind) String() string { return [...]string{None: "", X86: "x86-64", ARM64: "arm64"}[k] }

// Filter holds the working memory of the filters.
type Filter struct {
	x86 x86Filter
}

// Apply filters a block that starts at the given position in its piece.
func (f *Filter) Apply(k Kind, block []byte, position int) { f.run(k, block, uint32(position), 1) }

// Undo reverses Apply.
func (f *Filter) Undo(k Kind, block []byte, position int) {
	f.run(k, block, uint32(position), ^uint32(0))
}

// run adds sign times its own position to each address.
func (f *Filter) run(k Kind, block []byte, position, sign uint32) {
	switch k {
	case X86:
		f.x86.run(block, position, sign)
	case ARM64:
		done := runARM64Wide(block, position, sign)
		runARM64(block[done:], position+uint32(done), sign)
	}
}
