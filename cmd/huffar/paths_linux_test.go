package main

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

// These tests are about what pack takes from the disk, and under which names.

// packs runs a script that writes a.hfr, which must hold just the given names.
func (s *sandbox) packs(script, names string) *process {
	s.Helper()
	p := s.shell("rm -f a.hfr; " + script).exits(0)
	if got := strings.Join(strings.Fields(s.run("list", "--names", "a.hfr")), " "); got != names {
		s.Errorf("%s\npacks %s\nwant  %s", script, got, names)
	}
	return p
}

// silently checks that there was no warning.
func (p *process) silently() *process {
	p.s.Helper()
	if strings.Contains(p.stderr.String(), "warning") {
		p.s.Errorf("%q warns:\n%s", p.Args, &p.stderr)
	}
	return p
}

// withMounts returns a script whose mounts nobody else sees, and which end with it.
func (s *sandbox) withMounts(script string) string {
	if exec.Command("unshare", "-rm", "mount", "-t", "tmpfs", "none", s.dir).Run() != nil {
		s.Skip("no mount namespaces here")
	}
	return "unshare -rm sh -ec '" + script + "'"
}

func TestNamedInputThatIsNotStoredIsAnError(t *testing.T) {
	s := newSandbox(t)
	s.needs("bash")
	s.shell("mkfifo fifo; echo a >f").exits(0)
	for _, args := range []string{"<(seq 1000)", "f <(seq 9)", "--follow --devices <(seq 9)", "/dev/stdin <f", "fifo", "/dev/null"} {
		s.program("bash", "-c", "huffar pack -o a.hfr "+args).exits(1).says("--stdin-name")
		s.wantNames(".", "f", "fifo")
	}
	s.program("bash", "-c", "huffar compare <(seq 9)").exits(1)
	s.command("pack", "-o", "a.hfr", "f", "fifo").exits(1).says("fifo", "--devices", "--stdin-name", "packed 1 entry")
}

func TestNamedLinkIsStoredWithAWarning(t *testing.T) {
	s := newSandbox(t)
	s.shell("mkdir v1; echo a >v1/f; ln -s v1 cur; ln -s v1/f latest; ln -s nowhere dangling").exits(0)
	s.packs("huffar pack -o a.hfr cur", "cur").says("warning", "cur/", "--follow")
	s.packs("huffar pack -o a.hfr latest", "latest").says("warning", "--follow")
	s.packs("huffar pack -o a.hfr cur/", "cur cur/f").silently()
	s.command("pack", "-o", "b.hfr", ".", "cur/").exits(1).says("both be stored")
	s.packs("huffar pack -o a.hfr --follow cur", "cur cur/f").silently()
	s.packs("huffar pack -o a.hfr latest v1/f dangling", "dangling latest v1/f").silently()
}

func TestPackingTheContentsOfAPrivateDirectoryWarns(t *testing.T) {
	s := newSandbox(t)
	s.shell("mkdir -m 700 pg; mkdir -m 755 www; touch pg/f www/f").exits(0)
	s.packs("huffar pack -o a.hfr -C pg .", "f").says("warning", "0700")
	s.packs("huffar pack -o a.hfr -C www . --owner", "f").says("warning", "owner")
	s.packs("huffar pack -o a.hfr -C www .", "f").silently()
	s.packs("huffar pack -o a.hfr pg --owner", "pg pg/f").silently()
}

func TestDirectoryWithTheInodeOfOneAboveIsStoredWhole(t *testing.T) {
	s := newSandbox(t)
	s.shell("mkdir -p d/sub; touch d/f").exits(0)
	for _, options := range []string{"", "--follow"} {
		s.packs(s.withMounts("mount --bind d d/sub; huffar pack -o a.hfr d "+options), "d d/f d/sub d/sub/f d/sub/sub").silently()
	}
}

func TestOneFileSystemKeepsOnlyTheMountPoint(t *testing.T) {
	s := newSandbox(t)
	s.shell("mkdir -p d/mnt; touch d/f").exits(0)
	const pack = "mount -t tmpfs none d/mnt; touch d/mnt/g; huffar pack -o a.hfr --one-file-system "
	s.packs(s.withMounts(pack+"d"), "d d/f d/mnt")
	s.packs(s.withMounts(pack+"d d/mnt"), "d d/f d/mnt d/mnt/g")
}

func TestPatternsMatchPathsAsTypedOrWarn(t *testing.T) {
	s := newSandbox(t)
	s.shell("mkdir -p home/u/.cache 'a[1]/tmp' other; touch home/u/f home/u/.cache/x").exits(0)
	for _, args := range []string{
		"$PWD/home/u --exclude $PWD/home/u/.cache", "$PWD/home/u/ --exclude $PWD/home//u/./.cache/", `$PWD/home/u --exclude "$PWD/home/*/.cache"`,
		"-C other ../home/u --exclude ../home/u/.cache", "$PWD/home/u --exclude u/.cache --exclude u/.cache/x",
		"-T - --exclude $PWD/home/u/.cache <<E\n$(find $PWD/home/u)\nE",
	} {
		s.packs("huffar pack -o a.hfr "+args, "u u/f").silently()
	}
	s.packs("huffar pack -o a.hfr 'a[1]' --exclude 'a[1]/tmp'", "a[1]").silently()
	const all = "home/u home/u/.cache home/u/.cache/x home/u/f"
	s.packs("huffar pack -o a.hfr home/u --exclude '*.none'", all).silently()
	s.packs(`huffar pack -o a.hfr home/u --exclude 'u\.cache'`, all).says("warning", "/ separates")
	s.packs("huffar pack -o a.hfr home/u --exclude '*/.cache/*'", all).says("warning", "'*/.cache/*' matches nothing", "'**/.cache/*'")
	for _, command := range []string{"list a.hfr", "cat a.hfr home", "extract a.hfr -f -C out", "extract - -f -C out <a.hfr", "remove -n a.hfr home"} {
		s.shell("huffar "+command+" --exclude $PWD/home/u/.cache").exits(0).says("warning", "matches nothing")
		s.shell("huffar " + command + " --exclude home/u/.cache").exits(0).silently()
	}

	// What lies above the path is no part of any name.
	s.packs("huffar pack -o a.hfr $PWD/home/u --exclude '**/home/**' --exclude home", "u u/.cache u/.cache/x u/f")
	s.packs("huffar pack -o a.hfr home --exclude home", "").says("warning", "excluded")
}

func TestPatternsComeFromListsInOrder(t *testing.T) {
	s := newSandbox(t)
	s.shell("mkdir d; touch d/a.key d/b.key d/c 'd/#c#' d/caf$(printf 'e\\314\\201')").exits(0)
	s.write("list", "\ufeff# keys [old/new\r\n*.key \r\n\r\n#*#\r\ncaf\u00e9\r\n")
	s.packs("huffar pack -o a.hfr d --exclude-from list --exclude '!b.key'", "d d/b.key d/c").silently()
	s.packs("echo c | huffar pack -o a.hfr d --exclude '!b.key' --exclude-from list --exclude-from -", "d").silently()
	s.run("pack", "d")
	if got := s.run("list", "--names", "d.hfr", "--exclude-from", "list"); got != "d\nd/c\n" {
		t.Errorf("listed %q", got)
	}
	s.command("pack", "-f", "d", "--exclude-from", "missing").exits(1).says("missing")
	s.command("list", "-", "--exclude-from", "-").exits(2).says("standard input cannot be both")
}

func TestListsFromFindKeepTheirTree(t *testing.T) {
	s := newSandbox(t)
	s.shell("mkdir -p src/a src/b; touch src/a/1.jpg src/b/2.jpg src/b/x.key").exits(0)
	s.packs("find $PWD/src -name '*.jpg' | huffar pack -o a.hfr -T -", "1.jpg 2.jpg").says("warning", "--full-paths")
	s.packs("find $PWD/src -name '1.jpg' | huffar pack -o a.hfr -T -", "1.jpg").says("warning", "--full-paths")
	s.packs("huffar pack -o a.hfr $(find $PWD/src -name '*.jpg')", "1.jpg 2.jpg").says("warning", "--full-paths")
	whole := s.dir[1:] + "/src/"
	s.packs("find $PWD/src -name '*.jpg' | huffar pack -o a.hfr -T - --full-paths", whole+"a/1.jpg "+whole+"b/2.jpg").silently()
	s.packs("huffar pack -o a.hfr -C src/a ../b/2.jpg --full-paths", "b/2.jpg").silently()

	const tree = "src src/a src/a/1.jpg src/b src/b/2.jpg"
	s.packs("find $PWD/src -depth | huffar pack -o a.hfr -T -", tree+" src/b/x.key").silently()
	s.packs("huffar pack -o a.hfr src $PWD/src/b", tree+" src/b/x.key").silently()
	for _, start := range []string{"src", "./src", "$PWD/src"} {
		s.packs("find "+start+" ! -name '*.key' | huffar pack -o a.hfr --no-recursion -T -", tree).silently()
		s.packs("find "+start+" ! -name '*.key' | huffar pack -o a.hfr -T -", tree+" src/b/x.key").says("src/b/x.key is not in the list", "--no-recursion")
	}
	s.packs("echo src | huffar pack -o a.hfr -T -", tree+" src/b/x.key").silently()
}

func TestEachDirectoryHoldsForThePathsAfterIt(t *testing.T) {
	s := newSandbox(t)
	s.shell("mkdir a b c; echo a >a/conf; echo b >b/conf; touch b/x c/y top; echo conf >1; echo x >2").exits(0)
	for _, args := range []string{"-C a conf -C b x", "-C a -T 1 --directory b -T 2", "-Ca conf -Cb -- x"} {
		s.packs("huffar pack -o a.hfr "+args, "conf x").silently()
		if got := s.run("cat", "a.hfr", "conf"); got != "a\n" {
			t.Errorf("%s: conf holds %q", args, got)
		}
	}
	s.packs("huffar pack -o a.hfr conf -C b x", "conf x").silently()
	s.packs("huffar pack -o a.hfr top -C b x -C c y", "top x y").silently()
	s.packs("huffar pack -o a.hfr -C b . -C c .", "conf x y").silently()
	s.packs("huffar pack -o a.hfr -C a -C b x", "x").says("warning: -C a")
	s.packs("huffar pack -o b.hfr -o a.hfr top", "top").says("warning", "b.hfr")
	s.shell("huffar extract a.hfr -C one -C two").exits(0).says("warning", "'one'")
	s.shell("huffar pack -o c.hfr -C a . -C b .").exits(1).says("both be stored as \"conf\"")
}

func TestCachesAreKnownByTheirSignature(t *testing.T) {
	s := newSandbox(t)
	s.write("d/cache/CACHEDIR.TAG", "Signature: 8a477f597d28d172789f06886806bc55\n# made by a build\n")
	s.write("d/cache/sub/object", "")
	s.write("d/notes/CACHEDIR.TAG", "what is this file for?")
	s.write("d/notes/precious", "")
	s.packs("huffar pack -o a.hfr d --exclude-caches", "d d/cache d/cache/CACHEDIR.TAG d/notes d/notes/CACHEDIR.TAG d/notes/precious")
}

func TestGitignoreAgreesWithGitInEveryKindOfCheckout(t *testing.T) {
	t.Parallel()
	for kind, script := range map[string]string{
		"linked exclude":   "git init r; echo '*.key' >rules; ln -sf ../../../rules r/.git/info/exclude",
		"ignorecase":       "git init r; git -C r config core.ignoreCase true; echo '*.KEY' >r/.git/info/exclude; echo SUB/B.txt >r/.gitignore",
		"included config":  "git init r; git -C r config include.path more; printf '[Core]\\n excludesFile = \"../my rules\" ; note\\n' >r/.git/more; echo '*.key' >'my rules'",
		"empty .git":       "git init r; echo '*.key' >r/.gitignore; mkdir -p r/sub/.git",
		"separate git dir": "git init --separate-git-dir store r; echo '*.key' >store/info/exclude",
		"linked .git":      "git init r; mv r/.git store; ln -s ../store r/.git; echo '*.key' >store/info/exclude",
		"worktree": "git init main; git -C main -c user.name=n -c user.email=e commit --allow-empty -m m; git -C main worktree add ../r\n" +
			"echo '*.key' >main/.git/info/exclude",
	} {
		t.Run(kind, func(t *testing.T) {
			s := newSandbox(t)
			s.needs("git")
			s.prepare = func(cmd *exec.Cmd) { cmd.Env = append(cmd.Env, "HOME="+s.dir, "GIT_CONFIG_NOSYSTEM=1") }
			s.shell(script + "; mkdir -p r/sub; touch r/a.key r/a.txt r/sub/b.key r/sub/b.txt r/sub/c.txt").exits(0)
			for _, dir := range []string{"r", "r/sub"} {
				want := strings.Fields(s.shell("git -C " + dir + " ls-files --others --exclude-standard").exits(0).stdout.String())
				got := strings.Fields(s.shell("huffar pack -o- --gitignore --exclude .git -C " + dir + " . | huffar list --names -").exits(0).stdout.String())
				got = slices.DeleteFunc(got, func(name string) bool { return name == "sub" })
				if !slices.Equal(got, want) || strings.Contains(strings.Join(want, " "), ".key") {
					t.Errorf("in %s, packed %q, and git has %q", dir, got, want)
				}
			}
		})
	}
}

func TestATarOfAPrivateDirectoryWarnsThatItsModeIsLost(t *testing.T) {
	s := newSandbox(t)
	s.shell("mkdir -m 755 d; touch d/a; tar -C d -cf open.tar .; chmod 700 d; tar -C d -cf private.tar .").exits(0)
	s.command("extract", "private.tar", "-C", "one").exits(0).says("warning", "0700")
	s.command("convert", "private.tar", "private.hfr").exits(0).says("warning", "0700")
	s.command("list", "private.tar").exits(0).silently()
	s.command("extract", "open.tar", "-C", "two").exits(0).silently()
}
