//go:build unix

package pattern

import (
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

var (
	treeNames = []string{"a", "b", "ab", "a.c", "b ", "#a", "!b", "[a]", "{a,b}", "-", "7", "ж", `a\`}
	ruleAtoms = []string{
		"a", "b", "a", "b", ".c", "*", "*", "?", "[ab]", "[!a]", "[^a-b]", "[b-a]", "[]-]", "[a-]", "[a/]", "[", `[\a]`,
		"[[:digit:]]", "[[:punct:]]", "[[:x:]]", "[[:a]", `\`, `\ `, " ", "#", `\#`, `\!`, `\[a]`, "{a,b}", "ж",
	}
)

func pick(rng *rand.Rand, from ...string) string { return from[rng.IntN(len(from))] }

func randomGitignore(rng *rand.Rand) string {
	text := pick(rng, "", "", "\ufeff")
	for range rng.IntN(6) {
		parts := make([]string, 1+rng.IntN(2)*rng.IntN(3))
		for i := range parts {
			parts[i] = pick(rng, ruleAtoms...) + pick(rng, "", "", pick(rng, ruleAtoms...))
			if rng.IntN(6) == 0 {
				parts[i] = pick(rng, "**", "***")
			}
		}
		text += pick(rng, "", "", "!") + pick(rng, "", "", "/") + strings.Join(parts, "/") +
			pick(rng, "", "", "/", "  ") + pick(rng, "\n", "\r\n")
	}
	return strings.TrimSuffix(text, pick(rng, "", "\n"))
}

// growTree fills dir, and notes for each file whether rules ignore it.
func growTree(t *testing.T, rng *rand.Rand, root, dir string, rules *Rules, dirIgnored bool, ignored map[string]bool) {
	write := func(base, content string) {
		name := dir + "/" + base
		if err := os.WriteFile(filepath.Join(root, name), []byte(content), fs.ModePerm); err != nil {
			t.Fatal(err)
		}
		ignored[name] = dirIgnored || rules.Ignores(name, "", false)
	}
	if err := os.Mkdir(filepath.Join(root, dir), fs.ModePerm); err != nil {
		t.Fatal(err)
	}
	text := randomGitignore(rng)
	rules = rules.With(dir, Lines([]byte(text)))
	write(".gitignore", text)
	for i, base := range treeNames {
		if name := dir + "/" + base; i < 3 && strings.Count(dir, "/") < 3 && rng.IntN(3) == 0 {
			growTree(t, rng, root, name, rules, dirIgnored || rules.Ignores(name, "", true), ignored)
		} else {
			write(base, "")
		}
	}
}

func TestRulesAgreeWithGit(t *testing.T) {
	if _, err := exec.LookPath("git"); err != nil {
		t.Skip("git is not installed")
	}
	root := t.TempDir()
	git := func(args ...string) string {
		cmd := exec.Command("git", args...)
		cmd.Dir, cmd.Env = root, []string{"HOME=" + root, "GIT_CONFIG_NOSYSTEM=1"}
		out, err := cmd.Output()
		if err != nil {
			t.Fatalf("git %v: %v", args, err)
		}
		return string(out)
	}
	git("init", "-q")
	rng := rand.New(rand.NewPCG(1, 2))
	ignored := map[string]bool{}
	for i := range 100 {
		growTree(t, rng, root, fmt.Sprint("tree", i), nil, false, ignored)
	}
	kept := map[string]bool{}
	for name := range strings.SplitSeq(git("ls-files", "-z", "--others", "--exclude-per-directory=.gitignore"), "\x00") {
		kept[name] = true
	}
	if len(kept) < len(ignored)/10 || len(kept) > len(ignored)*9/10 {
		t.Errorf("git keeps %d of %d files, which tests too little", len(kept), len(ignored))
	}
	for name, ours := range ignored {
		if ours == kept[name] {
			for dir := filepath.Dir(name); dir != "."; dir = filepath.Dir(dir) {
				text, _ := os.ReadFile(filepath.Join(root, dir, ".gitignore"))
				t.Logf("%s: %q", dir, text)
			}
			t.Fatalf("%q: ignored is %v, and git disagrees", name, ours)
		}
	}
}
