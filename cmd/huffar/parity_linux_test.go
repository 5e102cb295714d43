package main

import (
	"slices"
	"strings"
	"testing"
)

// parityCase is a sandbox whose archives are all plain, or all encrypted to one key.
type parityCase struct {
	*sandbox
	writing, reading []string
}

func plainAndSealed(t *testing.T, test func(parityCase)) {
	t.Parallel()
	t.Run("plain", func(t *testing.T) { test(parityCase{sandbox: newSandbox(t)}) })
	t.Run("sealed", func(t *testing.T) {
		s := newSandbox(t)
		s.needs("ssh-keygen")
		s.shell("ssh-keygen -q -t ed25519 -N '' -f key").exits(0)
		test(parityCase{s, []string{"-R", "key.pub"}, []string{"-i", "key"}})
	})
}

// pack returns an archive of one file.
func (c parityCase) pack(name, content string, args ...string) string {
	c.write(name, content)
	return c.run(slices.Concat([]string{"pack", "-o-", name}, args, c.writing)...)
}

// fromEverywhere gives try a way to run a command on the content as a file, as a pipe and at an address.
func (c parityCase) fromEverywhere(content string, try func(huffar func(command string, args ...string) *process)) {
	c.write("a.hfr", content)
	for _, operand := range []string{"a.hfr", "-", c.serve(content).URL + "/a.hfr" + signature} {
		try(func(command string, args ...string) *process {
			if command != "repair" {
				args = slices.Concat(args, c.reading)
			}
			p := c.command(slices.Concat([]string{command, operand}, args)...)
			if operand == "-" {
				p.Stdin = strings.NewReader(content)
			}
			return p
		})
	}
}

func (p *process) prints(want string) {
	p.s.Helper()
	if got := p.stdout.String(); got != want {
		p.s.Errorf("%q prints %d bytes, %.40q; want %d, %.40q", p.Args, len(got), got, len(want), want)
	}
}

// wantUntouched runs each command that would replace a.hfr, and wants it to refuse.
func (c parityCase) wantUntouched(repairCode int, repairSays string) {
	c.Helper()
	before := c.read("a.hfr")
	c.command("repair", "a.hfr").exits(repairCode).says(repairSays)
	c.write("more", "more")
	c.command(slices.Concat([]string{"update", "a.hfr", "more"}, c.reading, c.writing)...).exits(3)
	c.command(slices.Concat([]string{"merge", "-f", "-o", "a.hfr", "a.hfr"}, c.reading, c.writing)...).exits(3)
	if c.read("a.hfr") != before {
		c.Error("the file has been replaced")
	}
}

func TestAnArchiveWrittenOverALongerOneIsTheArchive(t *testing.T) {
	plainAndSealed(t, func(c parityCase) {
		old, fresh := c.pack("old", noise(1, 900_000), "--parity", "5"), c.pack("new", "new content", "--parity", "5")
		both := fresh + old[len(fresh):]
		c.fromEverywhere(both, func(huffar func(string, ...string) *process) {
			huffar("list", "--names").exits(0).says("no part of the archive").prints("new\n")
			huffar("cat", "*").exits(0).prints("new content")
			huffar("extract", "-f", "-C", "out").exits(0)
			c.wantNames("out", "new")
			huffar("verify").exits(3).says("no part of the archive")
			huffar("repair", "-o-").exits(0).says("left out").prints(fresh)
		})
		c.command(append([]string{"cat", "a.hfr", "old"}, c.reading...)...).exits(1).says("no such entry")
		c.wantUntouched(1, "-o FILE")

		// The new archive is the one to repair, and the old one is not brought back if it is unfinished.
		c.write("a.hfr", strings.Repeat("\x00", 60)+both[60:])
		c.command("repair", "a.hfr", "-o-").exits(0).prints(fresh)
		unfinished := c.pack("new", noise(2, 60_000), "--parity", "5")[:20_000]
		c.write("a.hfr", unfinished+old[len(unfinished):])
		c.command("repair", "a.hfr").exits(3).says("earlier archive")
	})
}

func TestAnArchiveInsideADamagedTarIsNotTakenForIt(t *testing.T) {
	plainAndSealed(t, func(c parityCase) {
		c.needs("tar")
		c.write("inner.hfr", c.pack("f", noise(1, 100_000), "--parity", "20"))
		tar := c.shell("tar -c inner.hfr").exits(0).stdout.String()
		for _, damaged := range []string{tar[2000:], strings.Repeat("\x00", 512) + tar[512:]} {
			c.write("a.hfr", damaged)
			c.wantUntouched(3, "lies inside it")
		}
		c.fromEverywhere(strings.Repeat("\x00", 4096)+tar[4096:], func(huffar func(string, ...string) *process) {
			huffar("list", "--names").exits(3).says("lies inside it, from offset 512").prints("")
			huffar("cat", "*").exits(3).prints("")
			huffar("convert", "-", "--to", "tar").exits(3).prints("")
			huffar("repair", "-o-").exits(3).prints("")
		})
	})
}

func TestRepairInPlaceKeepsOtherData(t *testing.T) {
	plainAndSealed(t, func(c parityCase) {
		whole := c.pack("f", noise(1, 200_000), "--parity", "10")
		other := noise(2, 20_000)
		for _, content := range []string{whole + other, whole[:50_000] + other + whole[50_000:], c.pack("f", "no parity") + other} {
			c.write("a.hfr", content)
			c.wantUntouched(1, "-o FILE")
		}
		c.write("a.hfr", whole+other)
		c.command(slices.Concat([]string{"convert", "-f", "a.hfr", "a.hfr", "-l", "7"}, c.reading, c.writing)...).exits(1).says("other data")
		c.write("a.hfr", whole+strings.Repeat("\x00", 999)+c.pack("g", "a second archive"))
		c.wantUntouched(3, "another archive")

		c.write("a.hfr", whole+"a few bytes")
		c.command("repair", "a.hfr").exits(0).says("11 bytes")
		if c.read("a.hfr") != whole {
			c.Error("a few bytes are not trimmed")
		}
	})
}

func TestPaddingCostsOnlyAWarning(t *testing.T) {
	plainAndSealed(t, func(c parityCase) {
		for _, whole := range []string{c.pack("f", "content"), c.pack("f", "content", "--parity", "5")} {
			c.fromEverywhere(whole+strings.Repeat("\x00", 10*10240-len(whole)), func(huffar func(string, ...string) *process) {
				huffar("list", "--names").exits(0).says("warning", "zeros").prints("f\n")
				huffar("cat", "f").exits(0).says("warning").prints("content")
				huffar("extract", "-f", "-C", "out").exits(0).says("warning")
				huffar("verify").exits(3).says("can be repaired", "huffar repair")
			})
			c.command("verify", "--stored-only", "a.hfr").exits(3).says("can be repaired")
			c.run("repair", "a.hfr")
			if c.read("a.hfr") != whole {
				c.Error("the padding is not trimmed")
			}
		}
	})
}

func TestConvertUsesParityWhenTheStartIsLost(t *testing.T) {
	c := parityCase{sandbox: newSandbox(t)}
	whole := c.pack("f", noise(1, 100_000), "--parity", "20")
	c.write("whole.hfr", whole)
	want := c.run("convert", "whole.hfr", "-", "--to", "tar")
	c.fromEverywhere(noise(2, 4096)+whole[4096:len(whole)-10], func(huffar func(string, ...string) *process) {
		huffar("convert", "-", "--to", "tar").exits(0).says("warning").prints(want)
	})
}

func TestBackgroundMountLetsGoOfInheritedDescriptors(t *testing.T) {
	s := newMountSandbox(t)
	s.needs("flock")
	s.write("f", "content")
	s.run("pack", "f", "-o", "a.hfr")
	for _, archive := range []string{"a.hfr", "/dev/fd/7 7<a.hfr", "- <a.hfr"} {
		s.shell("flock lock sh -c 'huffar mount --background " + archive + " mnt'; flock -n lock cat mnt/f").exits(0).prints("content")
		s.check(s.detach())
	}
}
