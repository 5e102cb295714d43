package archive_test

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const module = "github.com/huffar/huffar/"

// layers lists the packages of archive/internal from the bottom up. A package may import
// its own subpackages and those of lower layers, but not its neighbours in a layer.
var layers = []string{
	"unixmode pattern sniff lru hfr/patch",
	"disk",
	"job place walk",
	"entry keys medium",
	"selection extract compare hfr/frame",
	"hfr/index",
	"hfr/segment",
	"foreign hfr/write hfr/read hfr/tree",
	"hfr/treefs pack mount hfr/snapshot",
	"hfr/change hfr/increment diff",
	"convert",
}

// forbidden says what a package and its subpackages must not import, though it lies below them.
var forbidden = map[string]string{
	"entry":            "disk pattern walk place",
	"medium":           "walk place",
	"keys":             "disk",
	"extract":          "medium keys",
	"compare":          "medium keys",
	"foreign":          "hfr extract compare",
	"foreign/member":   "selection",
	"foreign/stream":   "selection",
	"foreign/tar":      "selection",
	"foreign/zip":      "selection",
	"foreign/ar":       "selection",
	"foreign/rar":      "selection",
	"foreign/sevenzip": "selection",
	"foreign/cpio":     "selection",
}

// topLevel says which parts of the module each part may import, beside itself.
var topLevel = map[string]string{
	"internal": "",
	"format":   "",
	"spec":     "",
	"codec":    "internal/hugepages",
	"archive":  "internal format codec",
	"cmd":      "internal codec archive",
}

func within(pkg, parent string) bool { return pkg == parent || strings.HasPrefix(pkg, parent+"/") }

func withinAny(pkg, parents string) bool {
	return slices.ContainsFunc(strings.Fields(parents), func(parent string) bool { return within(pkg, parent) })
}

// brokenRule returns why from must not import to, or "".
func brokenRule(from, to string) string {
	top, _, _ := strings.Cut(from, "/")
	if !within(to, top) && !withinAny(to, topLevel[top]) {
		return "imports run from cmd to archive to format and codec"
	}
	if within(to, "archive/s3") && top != "cmd" && !within(from, "archive/s3") {
		return "only programs that ask for object storage link it"
	}
	if within(to, "archive/internal/medium/remote") && !withinAny(from, "archive/internal/medium archive/s3") {
		return "only a medium knows whether it is remote"
	}
	from, isInner := strings.CutPrefix(from, "archive/internal/")
	if !isInner || !within(to, "archive") {
		return ""
	}
	to = strings.TrimPrefix(to, "archive/internal/")
	for pkg, banned := range forbidden {
		if within(from, pkg) && withinAny(to, banned) {
			return pkg + " must not know " + banned
		}
	}
	fromLayer, fromRoot := layerOf(from)
	toLayer, toRoot := layerOf(to)
	switch {
	case fromLayer < 0 || toLayer < 0:
		return "each package needs a place in layers"
	case fromLayer <= toLayer && fromRoot != toRoot:
		return "a package imports only lower layers"
	}
	return ""
}

func layerOf(pkg string) (layer int, root string) {
	for layer, roots := range layers {
		for root := range strings.FieldsSeq(roots) {
			if within(pkg, root) {
				return layer, root
			}
		}
	}
	return -1, ""
}

// The files are parsed, so that the rules hold under every build tag.
func TestImportsFollowTheLayers(t *testing.T) {
	t.Parallel()
	root := os.DirFS("..")
	checked := 0
	for top := range topLevel {
		must(t, fs.WalkDir(root, top, func(name string, _ fs.DirEntry, err error) error {
			if err != nil || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
				return err
			}
			file, err := parser.ParseFile(token.NewFileSet(), "../"+name, nil, parser.ImportsOnly)
			if err != nil {
				return err
			}
			for _, spec := range file.Imports {
				imported, _ := strconv.Unquote(spec.Path.Value)
				if to, isOurs := strings.CutPrefix(imported, module); isOurs {
					checked++
					if rule := brokenRule(path.Dir(name), to); rule != "" {
						t.Errorf("%s imports %s, but %s", name, to, rule)
					}
				}
			}
			return nil
		}))
	}
	if checked == 0 {
		t.Error("no imports were found")
	}
}

func TestWrongImportsAreNoticed(t *testing.T) {
	const in = "archive/internal/"
	for _, pair := range [][2]string{
		{"codec", "format"}, {"archive", "archive/s3"}, {in + "entry", in + "disk"}, {in + "medium", in + "keys"},
		{in + "hfr/frame", in + "medium/remote"}, {in + "job", "archive"}, {in + "foreign/tar", in + "hfr/frame"}, {in + "new", in + "job"},
	} {
		if brokenRule(pair[0], pair[1]) == "" {
			t.Errorf("%s may import %s", pair[0], pair[1])
		}
	}
}
