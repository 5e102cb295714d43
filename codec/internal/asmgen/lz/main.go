// Command lz writes the assembly of the lz method, one package at a time. Each
// kernel has a portable twin in that package, which says what it computes. The
// constants here repeat those beside the twins, and tests hold the two together.
package main

//go:generate go run . -pkg seq -out ../../lz/seq/kernels_amd64.s -stubs ../../lz/seq/kernels_amd64.go
//go:generate go run . -pkg marks -out ../../lz/marks/kernels_amd64.s -stubs ../../lz/marks/kernels_amd64.go
//go:generate go run . -pkg calls -out ../../lz/calls/kernels_amd64.s -stubs ../../lz/calls/kernels_amd64.go
//go:generate go run . -pkg sampled -out ../../lz/sampled/kernels_amd64.s -stubs ../../lz/sampled/kernels_amd64.go

import (
	"flag"
	"log"

	. "github.com/mmcloughlin/avo/build"
)

var packages = map[string][]func(){
	"seq":     {classify, pack, expand, func() { copyBatch(avx2) }, func() { copyBatch(avx512) }},
	"marks":   {listAVX2, listAVX512},
	"calls":   {markSites, rewrite, markSitesAVX512, rewriteAVX512},
	"sampled": {markAVX2, markAVX512, probes, extendAVX2, extendAVX512, linkers, settle},
}

func main() {
	flag.Parse()
	kernels, ok := packages[flag.Lookup("pkg").Value.String()]
	if !ok {
		log.Fatal("-pkg must name one of the packages under lz")
	}
	ConstraintExpr("!purego")
	for _, kernel := range kernels {
		kernel()
	}
	Generate()
}
