package walk

import (
	"maps"
	"strings"
	"testing"
)

const sampleConfig = "\ufeff# top\r\n[Core] IgnoreCase\r\n\texcludesFile = \"a #b\\\\c\" ; note\n[remote \"x\"]\n\tignorecase = false\n"

func TestSettingsAreReadAsGitWritesThem(t *testing.T) {
	want := map[string]string{"core.ignorecase": "true", "core.excludesfile": `a #b\c`, `remote "x".ignorecase`: "false"}
	if got := maps.Collect(settings([]byte(sampleConfig))); !maps.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func FuzzNoTextSpoilsTheSettingsAfterIt(f *testing.F) {
	f.Add(sampleConfig)
	f.Add("[\"\\")
	f.Fuzz(func(t *testing.T, text string) {
		got := maps.Collect(settings([]byte(strings.Join([]string{text, "", "[core]", "ignorecase = last"}, "\n"))))
		if got["core.ignorecase"] != "last" {
			t.Errorf("got %q", got)
		}
	})
}
