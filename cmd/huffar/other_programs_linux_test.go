package main

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"os"
	"strings"
	"testing"
)

func (s *sandbox) sh(script string) string {
	s.Helper()
	return s.program("sh", "-ec", script).exits(0).stdout.String()
}

func TestZerosAreAnEmptyTarOnlyAsTarWritesThem(t *testing.T) {
	s := newSandbox(t)
	for name, size := range map[string]int{"a.hfr": 300001, "b.hfr": 10240, "c.zip": 1024, "d.tar": 4096, "e.tar.gz": 10240, "f.hfr.previous": 10240, "g": 2 << 20} {
		s.write(name, strings.Repeat("\x00", size))
		for _, args := range [][]string{{"verify", name}, {"list", name}, {"extract", name, "-C", "out"}, {"convert", name, "out.zip"}} {
			s.command(args...).exits(3).says("only zeros")
		}
	}
	s.command("remove", "a.hfr", "x").exits(3).says("only zeros")
	s.program("sh", "-c", "cat a.hfr | huffar verify -").exits(3).says("only zeros")
	s.program("sh", "-c", "gzip < a.hfr > z.tgz; huffar verify z.tgz").exits(3).says("only zeros")
	s.sh("tar -cf empty.tar -T /dev/null; huffar verify empty.tar; gzip < empty.tar | huffar list -; head -c 1024 /dev/zero | huffar list -")
}

func TestAFileThatIsNoArchiveIsDescribed(t *testing.T) {
	s := newSandbox(t)
	for want, content := range map[string]string{
		"a text file":  prose(1, 50000),
		"an ISO image": strings.Repeat("\x00", 32768) + "\x01CD001\x01" + noise(1, 5000),
		"a PDF":        "%PDF-1.7\n" + noise(1, 100),
		"nor any":      noise(2, 1000),
	} {
		s.write("f", content)
		for _, command := range []string{"list f", "list - < f", "verify --stored-only f", "inspect f", "repair f", "convert f o.zip", "merge -o o.hfr f", "remove f x"} {
			p := s.program("sh", "-c", "cat f | huffar "+strings.Replace(command, " < f", "", 1)).exits(3).says(want)
			if strings.Contains(p.stderr.String(), "rule") {
				t.Errorf("%s names a rule: %s", command, &p.stderr)
			}
		}
	}
}

func TestAnIncrementalTarGetsAWarning(t *testing.T) {
	s := newSandbox(t)
	s.write("d/old", "text")
	for _, form := range []string{"gnu", "posix"} {
		s.sh("rm -f state; tar -H " + form + " -g state -cf 0.tar -C d .")
		s.command("extract", "0.tar", "-C", form).exits(0).says("renames and deletions are not applied", "tar -g")
		s.command("convert", "0.tar", form+".hfr").exits(0).says("tar -g")
	}
}

func TestATarEndsWithAWholeRecord(t *testing.T) {
	s := newSandbox(t)
	for i := range 3 {
		s.write(fmt.Sprint("d/", i), prose(byte(i), 7000*i+1))
	}
	s.sh("huffar pack -o a.tar d; huffar pack -o b.tgz d; gzip -d b.tgz")
	for _, name := range []string{"a.tar", "b.tar"} {
		if size := s.stat(name).Size(); size%10240 != 0 {
			t.Errorf("%s has %d bytes", name, size)
		}
		if s.sh("tar --delete -f "+name+" d/0; tar -xOf "+name) != s.read("d/1")+s.read("d/2") {
			t.Errorf("tar --delete has spoilt %s", name)
		}
	}
}

func TestSparseEntriesKeepLongNamesInPython(t *testing.T) {
	s := newSandbox(t)
	s.needs("python3")
	names := []string{"d/" + strings.Repeat("long", 40), "d/short", "d/été"}
	for _, name := range names {
		s.write(name, strings.Repeat("\x00", 1<<20)+"end")
	}
	s.sh("huffar pack d; huffar convert --sparse d.hfr d.tar")
	want := strings.Join(names, "\n") + "\n"
	for _, list := range []string{
		`python3 -X utf8 -c 'import tarfile; [print(m.name) for m in tarfile.open("d.tar") if m.sparse]'`,
		"tar --quoting-style=literal -tf d.tar | tail -n 3",
	} {
		if got := s.sh(list); got != want {
			t.Errorf("%s gives\n%s", list, got)
		}
	}
}

func TestABackslashInAUnixZipIsPartOfTheName(t *testing.T) {
	s := newSandbox(t)
	s.needs("zip")
	s.write(`d/a\x2db.mount`, "unit")
	s.sh("cd d; zip -qrX ../unix.zip .; cd ..; huffar extract unix.zip -C unix")
	s.wantNames("unix", `a\x2db.mount`)

	// Libraries claim Unix on Windows too.
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for name, mode := range map[string]os.FileMode{`top/windows\file`: 0o666, `top/unix\file`: 0o644} {
		h := &zip.FileHeader{Name: name}
		h.SetMode(mode)
		_, err := w.CreateHeader(h)
		s.check(err)
	}
	s.check(w.Close())
	s.write("library.zip", b.String())
	s.run("extract", "library.zip")
	s.wantNames("top", `unix\file`, "windows")
}

func TestAZipPasses4GiBWithoutZip64(t *testing.T) {
	s := newSandbox(t)
	f, err := os.Create(s.path("big.zip"))
	s.check(err)
	defer f.Close()
	le := binary.LittleEndian
	var directory []byte
	var offset int64
	members := []struct {
		name, text string
		hole       int64
	}{{"a", "first", 0}, {"b", "", 5 << 30}, {"c", "middle", 0}, {"d", "", 3 << 30}, {"e", "last", 0}}
	for _, m := range members {
		size := int64(len(m.text)) + m.hole
		shared := le.AppendUint32([]byte("\x0a\x00\x00\x00\x00\x00\x00\x00\x21\x00"), crc32.ChecksumIEEE([]byte(m.text)))
		shared = append(le.AppendUint32(le.AppendUint32(shared, uint32(size)), uint32(size)), 1, 0, 0, 0)
		_, err := f.WriteAt(fmt.Appendf(nil, "PK\x03\x04%s%s%s", shared, m.name, m.text), offset)
		s.check(err)
		directory = fmt.Appendf(directory, "PK\x01\x02\x15\x00%s%s%s%s", shared, make([]byte, 10), le.AppendUint32(nil, uint32(offset)), m.name)
		offset += 31 + size
	}
	end := le.AppendUint32(le.AppendUint32([]byte("PK\x05\x06\x00\x00\x00\x00\x05\x00\x05\x00"), uint32(len(directory))), uint32(offset))
	_, err = f.WriteAt(append(append(directory, end...), 0, 0), offset)
	s.check(err)

	if got := s.run("cat", "big.zip", "a", "c", "e"); got != "firstmiddlelast" {
		t.Errorf("got %q", got)
	}
	for i, e := range decodeLines[struct{ Size int64 }](s, s.run("list", "--json", "big.zip")) {
		if want := members[i].hole + int64(len(members[i].text)); e.Size != want {
			t.Errorf("%s has %d bytes, want %d", members[i].name, e.Size, want)
		}
	}
}

func TestANameThatPromisesAZipGetsAWarning(t *testing.T) {
	s := newSandbox(t)
	s.write("d/f", "text")
	for _, name := range []string{"f.whl", "f.DOCX", "f.apk", "f.epub"} {
		s.command("pack", "-o", name, "d").exits(0).says("warning", "--to zip")
	}
	s.command("update", "g.jar", "d").exits(0).says("--to zip")
	if p := s.command("pack", "-qf", "-o", "f.whl", "--to", "zip", "d").exits(0); p.stderr.Len() > 0 {
		t.Errorf("with --to zip: %s", &p.stderr)
	}
}
