package main

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
)

func (s *sandbox) needs(programs ...string) {
	for _, name := range programs {
		if _, err := exec.LookPath(name); err != nil {
			s.Skip(name, "is not installed")
		}
	}
}

// writeExampleFiles makes the files that the examples speak of.
func (s *sandbox) writeExampleFiles() {
	s.write("photos/notes.txt", prose(1, 2000))
	s.write("photos/2025/lake.jpg", noise(1, 2000))
	s.write("project/main.go", prose(2, 2000))
	s.shell("tar -czf old.tar.gz project").exits(0)
}

func TestEveryExampleInTheHelpWorks(t *testing.T) {
	s := newSandbox(t)
	s.needs("bash", "tar")
	s.writeExampleFiles()
	for _, c := range new(app).program().Commands {
		help := s.run(c.Name, "--help")
		if c.UsageText == "" {
			t.Errorf("%s has no example", c.Name)
		}
		for line := range strings.Lines(c.UsageText) {
			line = strings.TrimSpace(line)
			if !strings.Contains(help, line) {
				t.Errorf("the help of %s lacks %q", c.Name, line)
			}
			if c.Name != "completion" && c.Name != "man" && c.Name != "mount" { // these need programs of their own
				s.program("bash", "-o", "pipefail", "-c", line).exits(0)
			}
		}
	}
}

func TestReferenceAndManualNameEveryOption(t *testing.T) {
	s := newSandbox(t)
	reference, err := os.ReadFile("../../docs/cli.md")
	s.check(err)
	manual := strings.ReplaceAll(s.run("man"), `\-`, "-")
	for _, c := range new(app).program().Commands {
		for _, option := range regexp.MustCompile(`(?m)^  (?:-., |    )(--[a-z-]+)`).FindAllStringSubmatch(s.run("help", c.Name), -1) {
			if !strings.Contains(string(reference), option[1]) || !strings.Contains(manual, option[1]) {
				t.Errorf("%s %s is missing from docs/cli.md or the manual", c.Name, option[1])
			}
		}
	}
}

func TestManualFormatsWithoutWarnings(t *testing.T) {
	s := newSandbox(t)
	s.needs("groff")
	p := s.shell("huffar man | groff -man -ww -Tascii -P-cbou").exits(0)
	if p.stderr.Len() > 0 || !strings.Contains(p.stdout.String(), "-o, --output FILE") {
		t.Errorf("%s%s", &p.stderr, &p.stdout)
	}
}

func TestShellsCompleteCommandsOptionsAndValues(t *testing.T) {
	t.Parallel()
	for shell, script := range map[string]string{
		"bash": `source <(huffar completion bash); COMP_WORDS=($LINE); COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _huffar; echo "${COMPREPLY[@]}"`,
		"fish": `huffar completion fish | source; complete -C "$LINE" | cut -f1`,
	} {
		t.Run(shell, func(t *testing.T) {
			s := newSandbox(t)
			s.needs(shell)
			for line, want := range map[string]string{
				"huffar ext": "extract", "huffar unpack a.hfr --sk": "--skip-existing", "huffar pack -m hu": "huffman", "huffar completion z": "zsh",
			} {
				p := s.program(shell, "-c", script)
				p.Env = append(p.Env, "LINE="+line, "HOME="+s.dir)
				if got := strings.TrimSpace(p.exits(0).stdout.String()); got != want {
					t.Errorf("%q completes to %q, want %q", line, got, want)
				}
			}
		})
	}
	t.Run("zsh", func(t *testing.T) {
		s := newSandbox(t)
		s.needs("zsh")
		s.program("zsh", "-fec", `autoload compinit; compinit -uD; source <(huffar completion zsh); [[ $_comps[huffar] == _huffar ]]`).exits(0)
	})
}
