package main

import (
	"regexp"
	"strings"
	"testing"
)

// writeChain packs three versions of d as mon.hfr, tue.hfr and wed.hfr.
func (s *sandbox) writeChain(writing, reading string) {
	s.shell(`mkdir d; echo 1 >d/f; echo same >d/g; huffar pack d -o mon.hfr ` + writing + `
		echo 22 >d/f; huffar pack d -o tue.hfr --base mon.hfr ` + writing + ` ` + reading + `
		echo 333 >d/f; huffar pack d -o wed.hfr --base tue.hfr ` + writing + ` ` + reading).exits(0)
}

func TestNoCommandTakesABaseAwayFromAnIncrementBesideIt(t *testing.T) {
	s := newSandbox(t)
	s.writeChain("", "")
	s.shell("huffar pack d -o other.hfr --parity 5; mkdir links; ln -s ../mon.hfr links/latest.hfr").exits(0)
	mon, tue := s.read("mon.hfr"), s.read("tue.hfr")
	for command, increment := range map[string]string{
		"pack -f d -o mon.hfr": "tue", "pack -f d -o links/latest.hfr": "tue", "pack -f d -o mon.hfr --to tar": "tue",
		"update mon.hfr d": "tue", "remove mon.hfr d/g": "tue", "merge -f --last-wins -o mon.hfr mon.hfr other.hfr": "tue",
		"convert -f other.hfr mon.hfr": "tue", "convert -f mon.hfr mon.hfr --to zip": "tue", "repair -f other.hfr -o mon.hfr": "tue",
		"pack -f d -o tue.hfr": "wed", "pack -f d -o tue.hfr --base mon.hfr": "wed",
	} {
		s.command(strings.Fields(command)...).exits(1).says("the base of", increment+".hfr")
	}
	if s.read("mon.hfr") != mon || s.read("tue.hfr") != tue {
		t.Error("a base has changed")
	}
	s.wantNames(".", "d", "links", "mon.hfr", "other.hfr", "tue.hfr", "wed.hfr")

	s.write("links/good.hfr", mon)
	s.write("mon.hfr", "XXXX"+mon[4:]) // it still serves as a base
	s.command("pack", "-f", "d", "-o", "mon.hfr").exits(1).says("the base of tue.hfr")
	s.run("convert", "-f", "links/good.hfr", "mon.hfr")
}

func TestABaseMayBeReplacedIfItsIncrementsStayReadable(t *testing.T) {
	s := newSandbox(t)
	s.writeChain("", "")
	for _, command := range []string{
		"convert -f mon.hfr mon.hfr -l 5", "update mon.hfr --parity 5 d/g", "pack -f d -o wed.hfr --base tue.hfr",
		"convert tue.hfr whole.hfr",
	} {
		s.command(append(strings.Fields(command), "-q")...).exits(0).silently()
	}
	s.command("pack", "-qf", "d", "-o", "tue.hfr").exits(0).silently() // whole.hfr stands in for it
	s.command("update", "-q", "mon.hfr", "d").exits(0).silently()      // nothing needs it any more
	if got := s.run("cat", "wed.hfr", "d/f", "d/g"); got != "333\nsame\n" {
		t.Errorf("the last increment has %q", got)
	}
}

func TestEncryptedIncrementsGuardTheirBaseOrGetAWarning(t *testing.T) {
	s := newSandbox(t)
	s.newKey("key")
	s.writeChain("-R key.pub", "-i key")
	s.command("update", "mon.hfr", "d", "-i", "key", "-R", "key.pub").exits(1).says("the base of tue.hfr")
	s.command("convert", "-qf", "mon.hfr", "mon.hfr", "-i", "key", "-R", "key.pub").exits(0).silently()
	s.shell("cp mon.hfr d/saved").exits(0)
	s.command("pack", "-qf", "d", "-o", "mon.hfr", "-R", "key.pub").exits(0).says("warning", "tue.hfr")
	s.shell("mv d/saved mon.hfr").exits(0)
	s.command("convert", "-qf", "mon.hfr", "mon.hfr", "-i", "key", "--decrypt").exits(0).says("warning", "tue.hfr", "--keep-base")
}

func TestInspectAndDiffKnowAnIncrementsBases(t *testing.T) {
	s := newSandbox(t)
	s.writeChain("", "")
	chain := regexp.MustCompile(`\nArchive [0-9a-f]{64} +\d+  wed.hfr\nBase +([0-9a-f]{64}) +\d+  tue.hfr\nBase +[0-9a-f]{64} +(\d+|missing)  mon.hfr\n$`)
	found := chain.FindStringSubmatch(s.run("inspect", "wed.hfr"))
	s.run("convert", "tue.hfr", "d/flat.hfr")
	if found == nil || found[2] == "missing" || !strings.Contains(s.run("inspect", "d/flat.hfr"), found[1]) {
		t.Fatalf("inspect shows %q", found)
	}
	s.differences("wed.hfr", "replace d/f")
	s.differences("- --chain . --checksum <tue.hfr", "replace d/f")
	s.differences("tue.hfr d/flat.hfr --checksum", "")
	s.shell("cat wed.hfr | huffar diff - --chain .").exits(1).says("1 replaced")
	s.command("diff", "mon.hfr").exits(2).says("mon.hfr", "no increment")

	s.shell("rm mon.hfr").exits(0)
	p := s.command("inspect", "wed.hfr").exits(0).says("mon.hfr is missing", "--chain")
	if found = chain.FindStringSubmatch(p.stdout.String()); found == nil || found[2] != "missing" {
		t.Errorf("inspect shows %s", &p.stdout)
	}
	s.command("diff", "wed.hfr").exits(1).says("mon.hfr", "--chain")
}
