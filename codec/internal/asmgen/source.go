package main

import (
	"errors"
	"go/ast"
	"go/build"
	"go/constant"
	"go/parser"
	"go/token"
	"go/types"
	"log"
	"path/filepath"
	"strings"

	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// field is the offset of a struct's field, as go_asm.h names it: type_field.
type field string

// at returns the field of the struct at base.
func (f field) at(base Register) Mem { return Mem{Symbol: Symbol{Name: string(f)}, Base: base} }

// element returns element i of the field, an array of 32-bit numbers.
func (f field) element(base, i Register) Mem { return f.at(base).Idx(i, 4) }

// Constants shape loops and tables, so the generator needs their values. It reads
// them from the Go source.
var (
	reach         = constantOf("lz/sampled", "reach")
	chunkSize     = constantOf("lz/sampled", "chunkSize")
	repeatStarts  = constantOf("lz/sampled", "repeatStarts")
	literalCost   = constantOf("lz/sampled", "literalCost")
	matchCost     = constantOf("lz/sampled", "matchCost")
	offsetBitCost = constantOf("lz/sampled", "offsetBitCost")
	repeatCost    = constantOf("lz/sampled", "repeatCost")

	minMatch      = constantOf("lz/seq", "MinMatch")
	maxMatch      = constantOf("lz/seq", "MaxMatch")
	history       = constantOf("lz/seq", "History")
	runClasses    = constantOf("lz/seq", "RunClasses")
	lengthClasses = constantOf("lz/seq", "LengthClasses")
	offsetClasses = constantOf("lz/seq", "offsetClasses")
	groupSize     = constantOf("lz/seq", "group")
	runLimits     = constantOf("lz/seq", "runLimits")
	lengthLimits  = constantOf("lz/seq", "lengthLimits")

	opCall    = constantOf("lz/calls", "opCall")
	opStore   = constantOf("lz/calls", "opStore")
	opLoad    = constantOf("lz/calls", "opLoad")
	opLEA     = constantOf("lz/calls", "opLEA")
	modRMMask = constantOf("lz/calls", "modRMMask")
	modRMRIP  = constantOf("lz/calls", "modRMRIP")
	siteSize  = constantOf("lz/calls", "siteSize")
	wideStep  = constantOf("lz/calls", "wideStep")

	shortBits    = constantOf("lanes", "shortBits")
	stride       = constantOf("lanes", "stride")
	spreadStep   = constantOf("lanes", "spreadStep")
	scoutCount   = constantOf("lanes", "scoutCount")
	scoutStrides = constantOf("lanes", "scoutStrides")
	laneCount    = constantOf("lanes", "laneCount")
	quad         = constantOf("lanes", "quad")
	roundSymbols = constantOf("lanes", "roundSymbols")
	roundReach   = constantOf("lanes", "roundReach")
	emptyCursor  = constantOf("lanes", "emptyCursor")
	minQueued    = constantOf("lanes", "minQueued")
	maxQueued    = constantOf("lanes", "maxQueued")

	maxLength    = constantOf("prefix", "MaxLength")
	longestBits  = constantOf("prefix", "longestBits")
	maxTokenCode = constantOf("prefix", "maxTokenCode")
	contextCount = constantOf("prefix", "contextCount")
	atStart      = constantOf("prefix", "atStart")
	tallySize    = constantOf("prefix", "tallySize")
	tallyCovered = constantOf("prefix", "tallyCovered")
	tallyContext = constantOf("prefix", "tallyContext")
	tallyDrop    = constantOf("prefix", "tallyDrop")
	tallyStop    = constantOf("prefix", "pastSymbols") | constantOf("prefix", "spaceFull")
)

const internal = "github.com/huffar/huffar/codec/internal/"

var known = importer{}

func constantOf(dir, name string) int {
	p, err := known.Import(internal + dir)
	check(err)
	if c, ok := p.Scope().Lookup(name).(*types.Const); ok && c.Val().Kind() == constant.Int {
		value, _ := constant.Int64Val(c.Val())
		return int(value)
	}
	log.Fatalf("package %s has no integer constant %s", dir, name)
	return 0
}

// importer reads the coders' packages as far as their constants need. It follows
// no imports from elsewhere, and overlooks the errors that come of that.
type importer map[string]*types.Package

func (known importer) Import(path string) (*types.Package, error) {
	dir, ours := strings.CutPrefix(path, internal)
	if !ours {
		return nil, errors.ErrUnsupported
	}
	if known[path] != nil {
		return known[path], nil
	}
	target := build.Default
	target.GOARCH = "amd64"
	// The assembly may be missing or half written, so only the list of Go files counts.
	listed, _ := target.ImportDir(filepath.Join("..", dir), 0)
	positions := token.NewFileSet()
	var files []*ast.File
	for _, name := range listed.GoFiles {
		file, err := parser.ParseFile(positions, filepath.Join(listed.Dir, name), nil, 0)
		if err != nil {
			return nil, err
		}
		files = append(files, file)
	}
	config := types.Config{Importer: known, IgnoreFuncBodies: true, Error: func(error) {}}
	known[path], _ = config.Check(path, positions, files, nil)
	return known[path], nil
}
