// Command lanes writes the assembly of the Huffman stream coder.
package main

import "github.com/mmcloughlin/avo/build"

func main() {
	build.ConstraintExpr("!purego")
	build.Generate()
}
