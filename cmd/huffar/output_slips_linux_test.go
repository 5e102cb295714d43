package main

import (
	"strings"
	"testing"
)

func TestAnIncrementIsNeverCopiedOverItsOwnBase(t *testing.T) {
	s := newSandbox(t)
	s.writeChain("", "")
	// same.hfr and back.hfr show the tree of mon.hfr, and so have its ID.
	s.shell(`mkdir far; mv wed.hfr far; huffar convert mon.hfr same.hfr --base mon.hfr
		huffar convert mon.hfr back.hfr --base tue.hfr; cp tue.hfr far`).exits(0)
	mon := s.read("mon.hfr")
	for _, increment := range []string{"same.hfr", "back.hfr", "far/tue.hfr"} {
		s.command("repair", "-f", increment, "-o", "mon.hfr").exits(1).says("left as it is", "base")
		s.command("convert", "-f", "--keep-base", increment, "mon.hfr").exits(1).says("left as it is", "base")
	}
	s.shell("mkdir alone; cp mon.hfr alone; huffar repair -f tue.hfr -o alone/mon.hfr").exits(1).says("needs it as a base")
	if s.read("mon.hfr") != mon || s.read("alone/mon.hfr") != mon {
		t.Error("the base has changed")
	}
	s.shell("cp same.hfr far; huffar repair -qf same.hfr -o far/same.hfr").exits(0).silently()
}

func TestReplacingAnArchiveTellsOfOtherReaders(t *testing.T) {
	s := newSandbox(t)
	s.newKey("key")
	s.newKey("other")
	s.shell("echo 1 >f; huffar pack f -o plain.hfr; huffar pack f -o locked.hfr -R key.pub").exits(0)
	for command, warning := range map[string]string{
		"pack f -o x.hfr":          "was encrypted",
		"pack f -o x.hfr --to tar": "was encrypted",
		"convert plain.hfr x.hfr":  "was encrypted",
		"merge plain.hfr -o x.hfr": "was encrypted",

		"convert x.hfr x.hfr -i key -R other.pub":               "-i no longer opens",
		"pack f -o x.hfr --base locked.hfr -i key -R other.pub": "-i no longer opens",

		"pack f -o x.hfr -R key.pub":           "",
		"convert x.hfr x.hfr -i key --decrypt": "",
	} {
		s.write("x.hfr", s.read("locked.hfr"))
		p := s.command(append(strings.Fields(command), "-qf")...).exits(0)
		if warning == "" {
			p.silently()
		} else {
			p.says(warning)
		}
	}
}

func TestASecretsFileIsNeverTheOutput(t *testing.T) {
	s := newSandbox(t)
	s.newKey("key")
	s.shell("echo secret >pw; ln -s pw link; huffar pack key.pub -R key.pub -o x.hfr").exits(0)
	s.command("pack", "-f", "key.pub", "--passphrase-file", "pw", "-o", "link").exits(2).says("cannot be the output")
	s.command("convert", "-f", "x.hfr", "key", "-i", "key", "--decrypt", "--to", "tar").exits(2).says("cannot be the output")
}

func TestUpdateNamesAForgottenPrefix(t *testing.T) {
	s := newSandbox(t)
	s.shell("mkdir d; echo 1 >d/f; echo 2 >g; huffar pack d --prefix app/v1; cp d.hfr e.hfr").exits(0)
	s.command("update", "-q", "d.hfr", "d").exits(0).says("--prefix app/v1")
	s.command("update", "-q", "e.hfr", "g").exits(0).silently()
}

func TestMergingInPlaceKeepsAnArchiveThatItEmpties(t *testing.T) {
	s := newSandbox(t)
	s.write("dump", noise(1, 1000))
	s.shell("huffar pack dump -o all.hfr; : >dump; huffar pack dump -o new.hfr").exits(0)
	s.command("merge", "-f", "--last-wins", "-o", "all.hfr", "all.hfr", "new.hfr").exits(0).says("all.hfr.previous")
}

// 7z and rar take -pSECRET. Read as a cluster, that could show the help and exit 0.
func TestAPassphraseAfterItsLetterIsRefusedAndNotQuoted(t *testing.T) {
	s := newSandbox(t)
	s.write("f", "1")
	for _, secret := range []string{"hunter2", "Victor", "monkey", "secret"} {
		p := s.command("pack", "-p"+secret, "f").exits(2).says("passphrase is asked for")
		if strings.Contains(p.stderr.String(), secret[1:]) {
			t.Errorf("the message quotes the secret: %s", &p.stderr)
		}
	}
}
