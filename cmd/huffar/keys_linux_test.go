package main

import (
	"bytes"
	"encoding/binary"
	"io"
	"os"
	"strings"
	"syscall"
	"testing"
	"unicode/utf16"

	"filippo.io/age"
	"filippo.io/age/armor"
	"filippo.io/age/plugin"

	"github.com/huffar/huffar/archive"
)

// cheapPassphrase spares a test the second that the program's own take.
func (s *sandbox) cheapPassphrase(text string) age.Recipient {
	r, err := age.NewScryptRecipient(text)
	s.check(err)
	r.SetWorkFactor(1)
	return r
}

// packFor writes an archive that holds the file f.
func (s *sandbox) packFor(name string, recipients ...age.Recipient) {
	s.Helper()
	s.write("f", "content")
	opts := &archive.PackOptions{Dir: s.dir}
	opts.Force = true
	opts.Encrypt = &archive.Encryption{Recipients: recipients}
	_, err := archive.PackFile(s.Context(), s.path(name), []string{"f"}, opts)
	s.check(err)
}

// newKey writes NAME and NAME.pub.
func (s *sandbox) newKey(name string) *age.X25519Identity {
	key, err := age.GenerateX25519Identity()
	s.check(err)
	s.write(name, "# created: 2026-01-31T12:00:00Z\n"+key.String()+"\n")
	s.write(name+".pub", key.Recipient().String()+"\n")
	return key
}

func (s *sandbox) newSSHKey(name, kind, passphrase string) {
	s.needs("ssh-keygen")
	s.program("ssh-keygen", "-q", "-t", kind, "-a", "1", "-N", passphrase, "-f", name).exits(0)
}

func asUTF16(text string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = binary.LittleEndian.AppendUint16(data, unit)
	}
	return string(data)
}

func TestAKeyFileIsNoNewPassphrase(t *testing.T) {
	s := newSandbox(t)
	s.write("f", "content")
	s.run("pack", "f")
	s.newKey("age")
	s.newSSHKey("ssh", "ed25519", "")
	s.write("wide", asUTF16("\ufeff"+s.read("ssh")))
	s.write("short", "\x01\xfe\x80\n"+noise(1, 60))
	for file, want := range map[string]string{"ssh": "-R", "ssh.pub": "-R", "age": "-R", "age.pub": "-R", "wide": "-R", "short": "3 of its 64 bytes"} {
		for _, command := range []string{
			"pack -o new.hfr f --passphrase-file", "pack -o - f --passphrase-file", "update new.hfr f --passphrase-file", "update f.hfr f --passphrase-file",
			"merge -o new.hfr f.hfr --passphrase-file", "convert f.hfr new.hfr --passphrase-file", "convert f.hfr new.hfr --new-passphrase-file",
		} {
			if p := s.command(append(strings.Fields(command), file)...).exits(1).says(want); p.stdout.Len() > 0 {
				t.Errorf("%q wrote something", p.Args)
			}
		}
	}
	s.wantNames(".", "age", "age.pub", "f", "f.hfr", "short", "ssh", "ssh.pub", "wide")

	s.packFor("old.hfr", s.cheapPassphrase("\x01\xfe\x80"))
	s.command("list", "old.hfr", "--passphrase-file", "short").exits(0).says("warning", "only its first line")
	s.packFor("old.hfr", s.cheapPassphrase("-----BEGIN OPENSSH PRIVATE KEY-----"))
	s.command("update", "-q", "old.hfr", "age.pub", "--passphrase-file", "ssh").exits(0).says("warning", "key file")
}

func TestEveryPublicKeyCountsOrIsRefused(t *testing.T) {
	s := newSandbox(t)
	s.write("f", "content")
	s.newKey("a")
	s.newSSHKey("b", "ed25519", "")
	s.newSSHKey("c", "ed25519", "")
	s.newSSHKey("ecdsa", "ecdsa", "")
	list := s.read("b.pub") + s.read("ecdsa.pub") + plugin.EncodeRecipient("token", []byte(noise(1, 33))) + "\n" + s.read("c.pub") + s.read("a.pub")
	s.command("pack", "f", "-r", list).exits(0).says("line 2", "ecdsa", "line 3", "plugin", "3 recipients")
	for _, key := range []string{"a", "b", "c"} {
		s.run("list", "f.hfr", "-i", key)
	}
	for _, seam := range []string{"", " "} {
		for _, second := range []string{"a.pub", "c.pub"} {
			s.command("pack", "-f", "f", "-r", strings.TrimSpace(s.read("b.pub"))+seam+s.read(second)).exits(2).says("several keys")
		}
	}

	s.write("wide.pub", asUTF16("\ufeff"+strings.ReplaceAll(s.read("c.pub"), "\n", "\r\n")))
	s.write("several", asUTF16(s.read("a")+s.read("ecdsa")+s.read("b")+s.read("c")))
	s.run("pack", "-f", "f", "-R", "wide.pub")
	s.command("list", "f.hfr", "-i", "several").exits(0).says("left out")
}

func TestAChangeOfReadersIsWarnedOfEvenWhenQuiet(t *testing.T) {
	s := newSandbox(t)
	a, b := s.newKey("a").Recipient(), s.newKey("b").Recipient()
	s.newKey("c")
	s.write("words", "open sesame")
	for _, command := range []string{"update x.hfr a", "remove x.hfr f", "merge -f -o x.hfr x.hfr", "convert -f x.hfr x.hfr", "convert -f -l 2 x.hfr x.hfr"} {
		s.packFor("x.hfr", a, b)
		s.command(strings.Fields(command + " -q -i a -R a.pub -R b.pub")...).exits(0).silently()
		s.packFor("x.hfr", a, b)
		s.command(strings.Fields(command+" -q -i a -R a.pub -R a.pub")...).exits(0).says("warning", "from 2 to 1")
	}
	s.packFor("x.hfr", a, b)
	s.command("update", "-q", "x.hfr", "f", "-i", "a", "-R", "a.pub").exits(0).silently() // nothing is written
	s.command("update", "-q", "x.hfr", "a", "-i", "a", "-R", "b.pub", "-R", "c.pub").exits(0).says("-i no longer opens")
	s.packFor("x.hfr", a)
	s.command("update", "-n", "x.hfr", "f", "-i", "a", "-R", "a.pub", "--passphrase-file", "words").exits(0).says("had no passphrase")
}

func TestAPassphraseOpensInAnyEncodingAndKeepsItsSpelling(t *testing.T) {
	s := newSandbox(t)
	const composed, decomposed = "caf\u00e9 cr\u00e8me", "cafe\u0301 cre\u0300me"
	wide := asUTF16("\ufeff" + decomposed + "\r\n")
	undecoded, _, _ := strings.Cut(wide, "\n")
	s.write("wide", wide)
	for _, written := range []string{decomposed, undecoded, composed} {
		s.packFor("x.hfr", s.cheapPassphrase(written))
		s.command("list", "x.hfr", "--passphrase-file", "wide").exits(0).silently()
	}
	s.run("update", "x.hfr", "wide", "--passphrase-file", "wide")
	src, err := archive.OpenSource(s.path("x.hfr"))
	s.check(err)
	defer src.Close()
	exact, _ := age.NewScryptIdentity(composed)
	src.Unlock(exact)
	_, err = archive.Verify(t.Context(), src, nil)
	s.check(err)
}

func TestAProtectedKeyIsDecryptedOnlyIfNeeded(t *testing.T) {
	s := newSandbox(t)
	s.packFor("a.hfr", s.newKey("a").Recipient())
	s.packFor("b.hfr", s.newKey("b").Recipient())
	s.newSSHKey("ssh", "ed25519", "key words")
	s.write("words", "key words\n")
	s.write("wrong", "other words\n")
	var encrypted, armored bytes.Buffer
	w, err := age.Encrypt(&encrypted, s.cheapPassphrase("key words"))
	s.check(err)
	_, _ = io.WriteString(w, s.read("b"))
	s.check(w.Close())
	w = armor.NewWriter(&armored)
	_, _ = w.Write(encrypted.Bytes())
	s.check(w.Close())

	for _, file := range []string{encrypted.String(), armored.String()} {
		s.write("b.age", file)
		s.run("list", "a.hfr", "-i", "ssh", "-i", "b.age", "-i", "a")
		s.run("list", "b.hfr", "-i", "ssh", "-i", "b.age", "--passphrase-file", "words")
		s.command("list", "b.hfr", "-i", "b.age").exits(1).says("b.age: the key is protected")
		s.command("list", "b.hfr", "-i", "b.age", "--passphrase-file", "wrong").exits(1).says("b.age: wrong passphrase")
	}
	p, term := s.typeInto([]string{"list", "b.hfr", "-p", "-i", "ssh", "-i", "b.age"}, "key words\n")
	p.exits(0)
	if shown := term.finish(); shown != "Passphrase for b.age: \n" {
		t.Errorf("the terminal shows %q", shown)
	}
}

func TestPromptsComeLastAndOnlyOnceForAPassphraseThatCanBeChecked(t *testing.T) {
	s := newSandbox(t)
	s.packFor("f.hfr", s.cheapPassphrase("sesame"))
	for command, code := range map[string]int{
		"pack missing": 1, "pack f": 1, "pack f -o missing/x.hfr": 1, "pack f -o x.tar": 2, "pack missing -o x.zip": 1, "update new.hfr missing": 1,
		"remove missing.hfr f": 1, "merge -o x.hfr missing.hfr": 1, "convert missing.hfr x.hfr": 1, "list missing.hfr": 1,
		"convert f.hfr f --to hfr": 1, "convert -l 2 f.hfr f --to hfr": 1, "merge -o f f.hfr": 1, "update f.hfr missing": 1, "extract f.hfr -C f": 1,
		"verify f.hfr --against missing": 1,
	} {
		p, term := s.typeInto(strings.Fields(command + " -p"))
		s.check(sendEOF(term))
		p.exits(code)
		if shown := term.finish(); strings.Contains(shown, "Passphrase") {
			t.Errorf("%s shows %q", command, shown)
		}
	}
	p, _ := s.typeInto([]string{"remove", "-n", "-p", "f.hfr", "f"}, "sesame\n")
	p.exits(0)
}

// sendEOF ends a prompt that should not have come.
func sendEOF(term *terminal) error {
	_, err := io.WriteString(term.keys, "\x04")
	return err
}

func TestPromptsTakeTurnsAndAlwaysRestoreTheTerminal(t *testing.T) {
	s := newSandbox(t)
	s.packFor("x.hfr", s.cheapPassphrase("sesame"))
	term, p := s.newTerminal(80), s.shell("huffar cat -p x.hfr f | (huffar cat -p x.hfr f; cat)")
	p.ExtraFiles = []*os.File{term.device}
	p.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: true, Ctty: 3}
	s.check(p.Start())
	for i := range 2 {
		s.eventually("a prompt", func() bool { return strings.Count(term.text(), ": ") > i })
		_, err := io.WriteString(term.keys, "sesame\n")
		s.check(err)
	}
	p.exits(0)
	if echoes, shown := s.echoes(term), term.finish(); !echoes || shown != "Passphrase: \nPassphrase: \n" {
		t.Errorf("echo is %t, and the terminal shows %q", echoes, shown)
	}

	for _, command := range []string{"list -p x.hfr", "pack -p f"} {
		for _, signal := range []syscall.Signal{syscall.SIGTERM, syscall.SIGQUIT} {
			p, term := s.typeInto(strings.Fields(command), "")
			s.check(p.Process.Signal(signal))
			if p.Wait() == nil || !s.echoes(term) {
				t.Errorf("after %v, %s ends with %v, and echo is %t", signal, command, p.ProcessState, s.echoes(term))
			}
		}
	}
	s.wantNames(".", "f", "x.hfr")
}

func TestNoMessageQuotesASecret(t *testing.T) {
	s := newSandbox(t)
	s.write("f", "content")
	s.newSSHKey("ssh", "ed25519", "")
	ageKey := s.newKey("age").String()
	for _, secret := range []string{ageKey, strings.ToLower(ageKey), plugin.EncodeIdentity("token", []byte(noise(1, 32))), s.read("ssh")} {
		s.write("secret", secret)
		for _, args := range [][]string{
			{"pack", "f", "-r", secret}, {"pack", "f", "-R", secret}, {"pack", "f", "--passphrase-file", secret}, {"list", "f", "-i", secret},
			{"list", secret}, {"pack", "f", "-R", "secret"}, {"list", "f", "-i", "secret"}, {"pack", "-o", "x.hfr", "-T", "secret"},
		} {
			p := s.command(args...)
			if p.Run() == nil || strings.Contains(p.stderr.String(), secret[50:65]) {
				t.Errorf("%q says %s", args, &p.stderr)
			}
		}
	}
	if p := s.command("pack", "f", "-r", "open sesame").exits(2); strings.Contains(p.stderr.String(), "sesame") {
		t.Errorf("it says %s", &p.stderr)
	}
}
