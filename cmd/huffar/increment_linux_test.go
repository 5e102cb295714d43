package main

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

// packWeek leaves mon.hfr, tue.hfr and wed.hfr, of which the last shows d.
func (s *sandbox) packWeek(options string) {
	s.write("d/table", noise(1, 200_000))
	s.write("d/sub/notes", prose(2, 3000))
	s.shell(`huffar pack ` + strings.ReplaceAll(options, "-i key", "") + ` -o mon.hfr d
		echo more >> d/table; mv d/sub d/moved; huffar pack ` + options + ` --base mon.hfr -o tue.hfr d
		echo again >> d/table; ln d/table d/link; huffar pack ` + options + ` --base tue.hfr -o wed.hfr d`).exits(0)
}

func TestEveryCommandSeesTheWholeTreeOfAnIncrement(t *testing.T) {
	s := newSandbox(t)
	s.packWeek("")
	if size := s.stat("tue.hfr").Size() + s.stat("wed.hfr").Size(); size > 2000 {
		t.Errorf("the increments have %d bytes", size)
	}
	server := httptest.NewServer(http.FileServer(http.Dir(s.dir)))
	defer server.Close()
	s.shell(`mkdir far; cp wed.hfr far; U=` + server.URL + `
		huffar convert wed.hfr flat.hfr; huffar merge -o merged.hfr wed.hfr; huffar convert wed.hfr w.tar; huffar convert wed.hfr w.zip
		huffar convert --base mon.hfr w.tar rebased.hfr
		for a in wed.hfr $U/wed.hfr "--chain . far/wed.hfr" "--chain tue.hfr far/wed.hfr" "--chain $U far/wed.hfr" "--chain $U/tue.hfr far/wed.hfr" \
			flat.hfr merged.hfr w.tar rebased.hfr; do
			huffar verify --against . $a; huffar cat $a d/link | cmp - d/table
		done
		huffar cat w.zip d/link | cmp - d/table
		cat wed.hfr | huffar extract --chain . - -C out; test out/d/link -ef out/d/table
		rm mon.hfr tue.hfr; huffar verify --stored-only wed.hfr; huffar verify flat.hfr merged.hfr`).exits(0)
	s.wantSameTrees("d", "out/d")
}

func TestAMountedIncrementShowsTheWholeTree(t *testing.T) {
	s := newMountSandbox(t)
	s.packWeek("")
	s.shell("mkdir m; huffar mount --background wed.hfr m; trap 'fusermount3 -u m' EXIT; diff -r d m/d; test m/d/link -ef m/d/table").exits(0)
}

func TestAWrongBaseIsAnErrorAndDeliversNothing(t *testing.T) {
	s := newSandbox(t)
	s.packWeek("")
	s.shell("mv mon.hfr renamed; huffar verify wed.hfr; mkdir far; mv renamed far").exits(0)
	s.command("extract", "wed.hfr", "-C", "out").exits(1).says("the base of tue.hfr, mon.hfr, is missing", "--chain")
	s.shell("huffar pack -o mon.hfr d; huffar list --chain far wed.hfr").exits(0)
	s.command("extract", "wed.hfr", "-C", "out").exits(1).says("mon.hfr", "another archive", "--chain")
	s.shell("echo text > mon.hfr; huffar cat wed.hfr d/table").exits(1).says("mon.hfr", "--chain")
	s.shell("huffar list - < wed.hfr").exits(1).says("tue.hfr", "--chain")
	s.wantNames(".", "d", "far", "mon.hfr", "tue.hfr", "wed.hfr")
}

func TestWhatWouldSpoilAChainIsRefused(t *testing.T) {
	s := newSandbox(t)
	s.packWeek("")
	s.write("phrase", "a long passphrase")
	s.command("update", "wed.hfr", "d").exits(1).says("pack --base")
	s.command("remove", "wed.hfr", "d/link").exits(1).says("pack --base")
	s.command("pack", "-f", "--base", "wed.hfr", "-o", "mon.hfr", "d").exits(1).says("could then never be read")
	s.command("convert", "-f", "--base", "wed.hfr", "tue.hfr", "tue.hfr").exits(1).says("could then never be read")
	s.command("pack", "--base", "wed.hfr", "--passphrase-file", "phrase", "-o", "x.hfr", "d").exits(1).says("encrypted throughout")
	s.command("pack", "--base", "nothing.hfr", "-o", "x.hfr", "d").exits(1).says("nothing.hfr")
	s.command("convert", "--keep-base", "mon.hfr", "x.hfr").exits(1).says("no increment")
	s.command("pack", "--base", "wed.hfr", "-o", "x.zip", "d").exits(2)
	s.command("pack", "--base", "", "-o", "x.hfr", "d").exits(2)
	s.shell("head -c 300 mon.hfr > cut.hfr; huffar pack --base cut.hfr -o x.hfr d").exits(3).says("can't be a base")
	s.run("verify", "wed.hfr", "--against", ".")
	s.wantNames(".", "cut.hfr", "d", "mon.hfr", "phrase", "tue.hfr", "wed.hfr")
}

func TestAChainIsEncryptedThroughoutOrNotAtAll(t *testing.T) {
	s := newSandbox(t)
	s.needs("age-keygen")
	s.packWeek("")
	s.shell(`age-keygen -o key; age-keygen -y key > pub; mkdir sent
		huffar convert -R pub mon.hfr sent/mon.hfr
		for day in tue wed; do huffar convert --keep-base -R pub - sent/$day.hfr < $day.hfr; done
		huffar pack -i key -R pub --base sent/wed.hfr -o sent/thu.hfr d
		huffar verify -i key --against . sent/thu.hfr; huffar cat -i key --chain sent - d/link < sent/wed.hfr | cmp - d/link
		! grep -q mon.hfr sent/tue.hfr
		huffar merge -i key -R pub -o merged.hfr sent/thu.hfr; huffar verify -i key merged.hfr`).exits(0)
	s.command("pack", "-i", "key", "--base", "sent/wed.hfr", "-o", "x.hfr", "d").exits(1).says("must be too")
	s.command("merge", "-i", "key", "-o", "x.hfr", "sent/thu.hfr").exits(1)
	s.command("convert", "-i", "key", "sent/thu.hfr", "x.hfr").exits(1)
	s.shell("cp mon.hfr sent; huffar list -i key sent/wed.hfr").exits(1).says("not encrypted")
}

func TestAnIncrementKeepsWhatCannotBeRead(t *testing.T) {
	s := newUnprivilegedSandbox(t)
	s.shell(`mkdir -p d/closed; echo 1 > d/closed/x; echo 2 > d/private; echo 3 > d/skipped; huffar pack -o mon.hfr d
		echo changed > d/private; echo 4 > d/new; chmod 0 d/closed d/private`).exits(0)
	s.command("pack", "--base", "mon.hfr", "--exclude", "skipped", "-o", "tue.hfr", "d").exits(1).says("d/closed: permission denied", "d/private: permission denied")
	s.shell("chmod 700 d/closed").exits(0)
	if got := s.run("cat", "tue.hfr", "d"); got != "1\n4\n2\n" {
		t.Errorf("the increment has %q", got)
	}
	s.command("pack", "--base", "mon.hfr", "-o", "part.hfr", "d/new").exits(0).says("outside the paths")
}

func TestDamagedContentOfTheBaseIsStoredAgain(t *testing.T) {
	s := newSandbox(t)
	s.packWeek("")
	s.command("verify", "-q", "wed.hfr", "--against", ".").exits(0).saysNothing()
	s.shell("printf damage | dd of=mon.hfr bs=1 seek=100000 conv=notrunc").exits(0)
	s.command("extract", "wed.hfr", "-C", "out").exits(3).says("d/table: ", "lost", "in the base mon.hfr")
	s.wantSameTrees("d/moved", "out/d/moved")
	s.command("pack", "--checksum", "--base", "wed.hfr", "-o", "thu.hfr", "d").exits(3).says("is stored whole")
	s.shell("huffar cat thu.hfr d/table | cmp - d/table").exits(0)
}

func TestAnIncrementIsPackedLikeItsBase(t *testing.T) {
	s := newSandbox(t)
	s.write("dump", noise(1, 100_000))
	s.shell(`for how in "-m deflate --parity 2" --no-solid; do rm -f *.hfr
			huffar pack $how -o mon.hfr --stdin-name dump - < dump
			for day in tue:"" wed:"$how"; do (cat dump; seq 300) | huffar pack ${day#*:} --base mon.hfr -o ${day%%:*}.hfr --stdin-name dump -; done
			cmp tue.hfr wed.hfr; huffar cat tue.hfr dump > got; (cat dump; seq 300) | cmp - got
			wc -c < tue.hfr >> sizes
		done; test $(head -1 sizes) -lt 20000; test $(tail -1 sizes) -gt 100000`).exits(0)
}

func TestTimesThatPackageManagersSetHideNoChange(t *testing.T) {
	s := newSandbox(t)
	s.shell(`for v in 1 2; do mkdir $v; echo $v > $v/version; touch -d 1985-10-26 $v/version; done; sleep 0.05
		huffar pack -C 1 -o 1.hfr .; huffar pack --base 1.hfr -C 2 -o 2.hfr .; huffar cat 2.hfr version | cmp - 2/version`).exits(0)
}
