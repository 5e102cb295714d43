//go:build !purego

package cpu

import (
	"io/fs"
	"maps"
	"os"
	"regexp"
	"strings"
	"testing"
)

func TestTheFeaturesCheckedAreThoseThatTheAssemblyUses(t *testing.T) {
	kernel := regexp.MustCompile(`// Requires: (.*)\nTEXT ·(\w+)`)
	used := map[string]Kernel{}
	codec := os.DirFS("../..")
	err := fs.WalkDir(codec, ".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, "_amd64.s") {
			return err
		}
		text, err := fs.ReadFile(codec, path)
		for _, match := range kernel.FindAllStringSubmatch(string(text), -1) {
			family := AVX2
			if strings.HasSuffix(match[2], "AVX512") {
				family = AVX512
			}
			for name := range strings.SplitSeq(match[1], ", ") {
				if first, seen := used[name]; !seen || family < first {
					used[name] = family
				}
			}
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	for _, universal := range []string{"CMOV", "MMX+", "SSE", "SSE2"} {
		delete(used, universal)
	}
	checked := map[string]Kernel{}
	for _, f := range features {
		checked[f.name] = f.family
	}
	if !maps.Equal(used, checked) {
		t.Errorf("the assembly uses\n%v, and we check for\n%v", used, checked)
	}
}

func TestAMissingFeatureRulesOutItsFamily(t *testing.T) {
	for _, f := range features {
		defer func(present bool) { *f.present = present }(*f.present)
		*f.present = true
	}
	if got := best(); got != AVX512 {
		t.Errorf("with every feature the choice is %v", got)
	}
	for _, f := range features {
		*f.present = false
		if got, want := best(), f.family-1; got != want {
			t.Errorf("without %s the choice is %v, want %v", f.name, got, want)
		}
		*f.present = true
	}
}
