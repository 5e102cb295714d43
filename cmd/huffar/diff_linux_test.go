package main

import (
	"fmt"
	"strings"
	"testing"
)

// differences runs diff, which must exit 1 if it prints anything and 0 otherwise.
func (s *sandbox) differences(args, want string) *process {
	s.Helper()
	p := s.shell("huffar diff " + args).exits(min(1, len(want)))
	if got := strings.ReplaceAll(strings.TrimSpace(p.stdout.String()), "\n", ", "); got != want {
		s.Errorf("diff %s prints %q, want %q\n%s", args, got, want, &p.stderr)
	}
	return p
}

// writeTwoVersions makes the trees old and new, in which only t/time has another time.
func (s *sandbox) writeTwoVersions() {
	s.shell(`mkdir -p old/t/gone old/t/kind; cd old/t
		for f in same size content mode time gone/f kind/f a.b; do echo "text of $f" >$f; done
		: >empty; ln same twin; ln -s same link; ln -s same target
		cd ../..; cp -a old new; cd new/t
		echo more >>size; echo 'TEXT of content' >content; chmod 600 mode; ln -sf mode target
		rm -r gone kind; echo file >kind; mkdir a; echo new >a/f
		cd ../..; find old new -exec touch -h -d @1700000000 {} +; touch -d @1700000100 new/t/time`).exits(0)
}

const twoVersionsDiffer = "add t/a, add t/a/f, replace t/content, remove t/gone, remove t/gone/f, replace t/kind, remove t/kind/f, " +
	"touch t/mode, replace t/size, replace t/target, touch t/time"

func TestDiffGivesOneAnswerForAllFormatsAndDirectories(t *testing.T) {
	s := newSandbox(t)
	s.writeTwoVersions()
	forms := []string{"", ".hfr", ".tar.gz", ".zip"}
	for _, form := range forms[1:] {
		s.run("pack", "-C", "old", ".", "-o", "old"+form)
		s.run("pack", "-C", "new", ".", "-o", "new"+form)
	}
	for i, a := range forms {
		for j, b := range forms {
			option := []string{"", " --checksum"}[(i+j)%2]
			s.differences("old"+a+" old"+b+option, "").silently()
			s.differences("old"+a+" new"+b+option, twoVersionsDiffer)
		}
	}
	s.shell("cat old.tar.gz | huffar diff - old.hfr && cat old.hfr | huffar diff old - --checksum").exits(0)
	s.shell("huffar pack -o old/self.hfr -C old . && huffar diff old/self.hfr old").exits(0)
}

func TestDiffSelectsNamesThatEitherSideHas(t *testing.T) {
	s := newSandbox(t)
	s.writeTwoVersions()
	s.run("pack", "-C", "old", ".", "-o", "old.hfr")
	s.differences("-q old.hfr new t/a t/gone/f t/same", "add t/a, add t/a/f, remove t/gone/f").silently()
	s.differences("-q new old.hfr '**/f' --exclude t/gone --exclude t/a", "add t/kind/f").silently()
	s.command("diff", "old.hfr", "new", "t/sane").exits(1).says("t/sane: no such entry; did you mean t/same?")
	s.command("diff", "old.hfr", "old/t").exits(1).says("give its parent and its name: old t")

	type entry struct {
		Name, Type string
		Size       int64
	}
	rows := decodeLines[struct {
		Action, Name string
		Old, New     *entry
	}](s, s.command("diff", "--json", "old.hfr", "new", "t/size", "t/a/f").exits(1).stdout.String())
	if got := fmt.Sprint(rows[0].Action, rows[0].Old, rows[0].New, rows[1].Name, rows[1].Old, rows[1].New); got != "add<nil> &{t/a/f file 4}t/size&{t/size file 13} &{t/size file 18}" {
		t.Errorf("the rows are %s", got)
	}
}

func TestDiffWithChecksumSeesThroughEqualCRCs(t *testing.T) {
	s := newSandbox(t)
	s.write("a/f", "plumless")
	s.write("b/f", "buckeroo")
	s.shell("touch -r a/f b/f; huffar pack -C a f -o a.hfr; huffar pack -C b f -o b.hfr").exits(0)
	s.differences("a.hfr b.hfr", "")
	s.differences("a.hfr b.hfr --checksum", "replace f")
	s.differences("a.hfr b --checksum", "replace f")
}

func TestDiffJudgesHardLinksByTheirGroups(t *testing.T) {
	s := newSandbox(t)
	s.needs("tar")
	s.shell(`mkdir d; cd d; echo text >a; ln a b; ln a c; cp -p a x; huffar pack -o ../d.hfr .; tar -cf ../reversed.tar x c b a`).exits(0)
	s.differences("d.hfr reversed.tar", "")
	s.shell("rm d/a").exits(0)
	s.differences("d.hfr d", "remove a")
	s.shell("ln -f d/b d/x").exits(0)
	s.differences("d.hfr d", "remove a, replace x")
}

func TestDiffNeverTakesWhatItCannotReadForGone(t *testing.T) {
	s := newSandbox(t)
	s.write("d/a", noise(1, 5<<20))
	s.write("d/z", "text")
	s.run("pack", "-C", "d", ".", "-o", "d.hfr")
	whole := s.read("d.hfr")
	s.write("cut.hfr", whole[:1<<20])
	s.write("flipped.hfr", whole[:1000]+"damage"+whole[1006:])
	for _, args := range []string{"d.hfr cut.hfr", "cut.hfr d", "d flipped.hfr --checksum"} {
		if p := s.shell("huffar diff " + args).exits(3); p.stdout.Len() > 0 || !strings.Contains(p.stderr.String(), ".hfr: ") {
			t.Errorf("diff %s prints %s%s", args, &p.stdout, &p.stderr)
		}
	}
	s.command("diff", "d.hfr", "d/z").exits(3).says("d/z: ")
	s.command("diff", "d.hfr", "missing").exits(1).says("missing")
}

func TestDiffNeverTakesAnUnreadableFileForGone(t *testing.T) {
	s := newUnprivilegedSandbox(t)
	s.shell("mkdir -p e/private; echo text | tee e/secret >e/private/f; huffar pack -C e . -o e.hfr; chmod 0 e/secret e/private").exits(0)
	if p := s.command("diff", "e.hfr", "e").exits(1).says("e/private: permission denied", "e/secret: permission denied"); strings.Contains(p.stdout.String(), "re") {
		t.Errorf("it prints %s", &p.stdout)
	}
}
