package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"filippo.io/age"
	"golang.org/x/sys/unix"
)

// These are the promises of docs/safety.md that fit no other test.

func TestAChangedArchiveKeepsItsAccessListAndLeavesItsOtherNamesAlone(t *testing.T) {
	s := newSandbox(t)
	s.shell("touch a b; huffar pack a; ln a.hfr other.hfr").exits(0)
	if err := unix.Setxattr(s.path("a.hfr"), accessListName, []byte(accessList), 0); err != nil {
		t.Skip("no access lists here:", err)
	}
	before := s.read("a.hfr")
	for _, args := range []string{"update a.hfr b", "remove a.hfr b", "merge -f -o a.hfr a.hfr"} {
		s.run(strings.Fields(args)...)
		got := make([]byte, len(accessList))
		if _, err := unix.Getxattr(s.path("a.hfr"), accessListName, got); string(got) != accessList {
			t.Errorf("after %s, the access list is %q (%v)", args, got, err)
		}
		if s.read("other.hfr") != before {
			t.Errorf("%s has written into the old file", args)
		}
	}
}

func TestDamageThatParityMendsIsReadPastButNotChanged(t *testing.T) {
	s := newSandbox(t)
	s.write("a", noise(1, 50_000))
	s.shell("touch b c; huffar pack --parity 5 -o a.hfr a b").exits(0)
	whole := s.read("a.hfr")
	for _, offset := range []int{20_000, len(whole) - 5} {
		s.write("a.hfr", whole)
		s.flip(offset)
		damaged := s.read("a.hfr")
		for _, args := range []string{"update a.hfr c", "remove a.hfr b", "merge -f -o a.hfr a.hfr"} {
			s.command(strings.Fields(args)...).exits(exitDamaged)
		}
		if s.read("a.hfr") != damaged {
			t.Error("a damaged archive was replaced")
		}
	}
	if got := s.command("list", "--names", "a.hfr").exits(0).says("parity").stdout.String(); got != "a\nb\n" {
		t.Errorf("listed %q", got)
	}
}

func TestParityAndKeysCostFewMoreRequests(t *testing.T) {
	s := newSandbox(t)
	identity, err := age.GenerateX25519Identity()
	s.check(err)
	s.write("key", identity.String())
	s.write("d/a", "wanted")
	s.write("d/large", noise(1, 6<<20))
	requests := func(write []string, read ...string) int64 {
		server := s.serve(s.run(slices.Concat([]string{"pack", "-o-", "d"}, write)...))
		if got := s.run(slices.Concat([]string{"cat", server.URL + "/a.hfr" + signature, "d/a"}, read)...); got != "wanted" {
			t.Errorf("with %q, got %q", write, got)
		}
		return server.requests.Load()
	}
	plain, parity, keys := requests(nil), requests([]string{"--parity=5"}), requests([]string{"-r", identity.Recipient().String()}, "-i", "key")
	if parity > plain+2 || keys > plain+1 {
		t.Errorf("%d requests; %d with parity, and %d with keys", plain, parity, keys)
	}
}

func TestTheDocumentedSignatureNoticesAnotherArchive(t *testing.T) {
	s := newSandbox(t)
	s.needs("ssh-keygen")
	page, err := os.ReadFile("../../docs/safety.md")
	s.check(err)
	commands := regexp.MustCompile(`ssh-keygen -Y .*`).FindAllString(strings.ReplaceAll(string(page), "~/.ssh/", ""), -1)
	sign, verify := commands[0], commands[1]
	s.shell(`ssh-keygen -q -t ed25519 -N '' -f id_ed25519; echo "me@example.com $(cat id_ed25519.pub)" >allowed_signers
		touch a b; huffar pack -o backup.hfr a; ` + sign + "; " + verify).exits(0)
	s.shell("huffar pack -f -o backup.hfr b; " + verify).exits(255).says("verification failed")
}

func TestAMountOutlivesItsArchivesName(t *testing.T) {
	s := newMountSandbox(t)
	s.shell("echo old >f; huffar pack -o a.hfr f").exits(0)
	p := s.mount("a.hfr")
	s.shell("echo newer >f; huffar pack -f -o a.hfr f").exits(0)
	if got := s.read("mnt/f"); got != "old\n" {
		t.Errorf("read %q", got)
	}
	p.unmounts(0)
}

func TestOnlyWhoMountedCanEnter(t *testing.T) {
	s := newMountSandbox(t)
	s.needsRoot()
	s.shell("chmod 755 . ..; touch f; huffar pack -o a.hfr f").exits(0)
	listAsAnother := func() *process {
		ls := s.program("ls", "mnt")
		ls.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 12, Gid: 34}}
		return ls
	}
	listAsAnother().exits(0)
	p := s.mount("a.hfr")
	listAsAnother().exits(2).says("Permission denied")
	p.unmounts(0)
}

func TestAMountsReadsFailWhileItsServerLacksTheArchive(t *testing.T) {
	s := newMountSandbox(t)
	s.write("f", noise(1, 200_000)) // more than the first reply brings
	content := s.run("pack", "-o-", "f")
	const gone, same, changed = 0, 1, 2
	var state atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if state.Load() == gone {
			http.NotFound(w, r)
			return
		}
		w.Header().Set("ETag", fmt.Sprintf(`"%d"`, state.Load()))
		http.ServeContent(w, r, "", time.Time{}, strings.NewReader(content))
	}))
	defer server.Close()
	state.Store(same)
	p := s.mount(server.URL)
	for _, failing := range []int64{changed, gone} {
		state.Store(failing)
		s.shell("cat mnt/f").exits(1).says("Input/output error")
	}
	state.Store(same)
	if s.read("mnt/f") != s.read("f") {
		t.Error("the file differs")
	}
	p.unmounts(1).says("changed on the server")
}
