package pattern

import (
	"errors"
	"io/fs"
	"strings"
	"testing"
)

func TestGlobMatchesWholeNames(t *testing.T) {
	for _, c := range []struct {
		pattern, name string
		want          bool
	}{
		{"*.go", "a.go", true},
		{"*.go", "d/a.go", false},
		{"*.go", "a.go.txt", false},
		{"d/*", "d/.hidden", true},
		{"d/*", "d/e/f", false},
		{"**/*.go", "a.go", true},
		{"**/*.go", "d/e/a.go", true},
		{"d/**", "d", false},
		{"d/**", "d/e/f", true},
		{"a/**/b", "a/b", true},
		{"a/**/b", "a/b/x/b", true},
		{"a**b", "a/b", false},
		{"caf?", "café", true},
		{"caf?", "caf\xe9", true},
		{"[\xe8]", "\xe9", false},
		{"[à-ü]", "é", true},
		{"a?b", "a/b", false},
		{"[!a-c]", "d", true},
		{"[]x]", "]", true},
		{`\*`, "*", true},
		{`\*`, "a", false},
		{"[a", "[a", false},
		{`a\`, `a\`, false},
	} {
		if got := Glob(c.pattern)(c.name); got != c.want {
			t.Errorf("Glob(%q)(%q) = %v", c.pattern, c.name, got)
		}
	}
}

func TestManyStarsFinish(t *testing.T) {
	if Glob(strings.Repeat("*a", 60) + "[b]")(strings.Repeat("a", 2000)) {
		t.Error("stars matched a name without the b")
	}
	if Glob(strings.Repeat("**/a/", 60) + "b")(strings.Repeat("a/", 1000) + "a") {
		t.Error("double stars matched a name without the b")
	}
}

func TestExcludesTakeTypedPatterns(t *testing.T) {
	rules, err := Excludes([]string{"*.{log,t{mp,emp}}", "!keep.log", "./top", "#*#", "{x}", `\{a,b}`, "q[{,}]", "build/"})
	if err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]bool{
		"d/a.log": true, "a.tmp": true, "a.temp": true, "a.t": false, "d/keep.log": false,
		"top": true, "d/top": false, "#a#": true, "{x}": true, "x": false,
		"{a,b}": true, "a": false, "q,": true, "build": false,
	} {
		if got := rules.Ignores(name, "", false); got != want {
			t.Errorf("Ignores(%q) = %v", name, got)
		}
	}
	if !rules.Ignores("d/build", "", true) {
		t.Error("build/ doesn't match a directory")
	}
}

func TestMalformedExcludesAreRefused(t *testing.T) {
	for _, pattern := range []string{"[a", `a\`, "[[:nope:]]", strings.Repeat("{a,b}", 40)} {
		if _, err := Excludes([]string{pattern}); !errors.Is(err, fs.ErrInvalid) {
			t.Errorf("%q: got %v", pattern, err)
		}
	}
}

func TestSuggesterPicksTheLikeliestName(t *testing.T) {
	names := []string{"README.md", "a", "old/util/main.go", "src/cmd/main.go", "src/mail.go", "src/parser.go"}
	for typed, want := range map[string]string{
		"readme.md":     "README.md",
		"src/praser.go": "src/parser.go",
		"src/parse.g":   "src/parser.go",
		"parser.go":     "src/parser.go",
		"cmd/main.go":   "src/cmd/main.go",
		"src/main.go":   "src/mail.go",
		"b":             "",
		"src/lexer.go":  "",
	} {
		s := NewSuggester(typed)
		for _, name := range names {
			s.Consider(name)
		}
		if got, ok := s.Best(); got != want || ok != (want != "") {
			t.Errorf("%q: got %q, %v; want %q", typed, got, ok, want)
		}
	}
}

func FuzzQuotedNameMatchesItself(f *testing.F) {
	for _, seed := range []string{"a/b", "**/[a-", "\xff{a,b}", `[[:alpha:]]\`, "é*"} {
		f.Add(seed)
	}
	quote := strings.NewReplacer(`\`, `\\`, "*", `\*`, "?", `\?`, "[", `\[`)
	f.Fuzz(func(t *testing.T, name string) {
		if rules, err := Excludes([]string{name}); err == nil {
			rules.Ignores(name, "", true)
		}
		if !Glob(quote.Replace(name))(name) {
			t.Errorf("%q doesn't match itself", name)
		}
	})
}
