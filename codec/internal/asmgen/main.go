// Command asmgen writes the coders' amd64 assembly, one package at a time. It is a
// module of its own so that users of huffar do not depend on avo. Run "go generate"
// here to regenerate everything.
//
// Each kernel is declared in its package's kernels_amd64.go, beside the name of
// the portable twin that says what it computes. The comments here say how.
package main

//go:generate go run . -out ../prefix/kernels_amd64.s
//go:generate go run . -out ../lanes/kernels_amd64.s
//go:generate go run . -out ../lz/seq/kernels_amd64.s
//go:generate go run . -out ../lz/marks/kernels_amd64.s
//go:generate go run . -out ../lz/calls/kernels_amd64.s
//go:generate go run . -out ../lz/sampled/kernels_amd64.s
//go:generate go run . -out ../recode/jpeg/kernels_amd64.s

import (
	"bytes"
	"flag"
	"log"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	. "github.com/mmcloughlin/avo/build"
)

var packages = map[string]func(){
	"prefix":  prefixKernels,
	"lanes":   lanesKernels,
	"seq":     seqKernels,
	"marks":   marksKernels,
	"calls":   callsKernels,
	"sampled": sampledKernels,
	"jpeg":    jpegKernels,
}

func main() {
	flag.Parse()
	dir, file := filepath.Split(flag.Lookup("out").Value.String())
	kernels, ok := packages[filepath.Base(dir)]
	if !ok {
		log.Fatal("-out must name a file in a package that has kernels")
	}
	check(os.Chdir(dir))
	Package(".")
	ConstraintExpr("!purego")
	kernels()
	Generate()

	text, err := os.ReadFile(file)
	check(err)
	checkRegisters(string(text))
	// The header defines each [field]. avo has no way to include it.
	check(os.WriteFile(file, bytes.Replace(text, []byte("#include "), []byte("#include \"go_asm.h\"\n#include "), 1), 0o644))
}

// checkRegisters stops at a vector register above 15 in a kernel that is not for
// AVX-512. avo hands those out when the others run short, and the assembler then
// silently takes an encoding that only AVX-512 has.
func checkRegisters(assembly string) {
	high := regexp.MustCompile(`\b[XYZ](1[6-9]|[23]\d)\b`)
	for kernel := range strings.SplitSeq(assembly, "TEXT ·") {
		name, _, _ := strings.Cut(kernel, "(")
		if register := high.FindString(kernel); register != "" && !strings.HasSuffix(name, z.name) {
			log.Fatalf("%s needs too many vector registers: it uses %s", name, register)
		}
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
