package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/format"
)

// newMountSandbox has an empty directory mnt, on which nothing stays mounted.
func newMountSandbox(t *testing.T) *sandbox {
	if strconv.IntSize < 64 {
		t.Skip("a 32-bit program can't mount")
	}
	dev, err := os.OpenFile("/dev/fuse", os.O_RDWR, 0)
	if err != nil {
		t.Skip("no FUSE:", err)
	}
	dev.Close()
	s := newSandbox(t)
	s.check(os.Mkdir(s.path("mnt"), 0o755))
	s.Cleanup(func() { _ = s.detach() }) // most tests have unmounted
	return s
}

// detach unmounts lazily: a process that a parallel test is starting may hold our open files for a moment.
func (s *sandbox) detach() error {
	if os.Getuid() == 0 {
		return unix.Unmount(s.path("mnt"), unix.MNT_DETACH)
	}
	return exec.Command("fusermount3", "-u", "-z", s.path("mnt")).Run()
}

// mountLine returns what the table of mounts has for mnt.
func (s *sandbox) mountLine() string {
	table, err := os.ReadFile("/proc/self/mounts")
	s.check(err)
	for line := range strings.Lines(string(table)) {
		if strings.Contains(line, " "+s.path("mnt")+" ") {
			return line
		}
	}
	return ""
}

// mount starts to serve mnt, and waits until it is ready.
func (s *sandbox) mount(args ...string) *process {
	s.Helper()
	return s.command(slices.Concat([]string{"mount"}, args, []string{"mnt"})...).mounts()
}

func (p *process) mounts() *process {
	p.s.Helper()
	watcher := &readyWatcher{out: &p.stderr, ready: make(chan struct{})}
	p.Stderr = watcher
	p.s.check(p.Start())
	select {
	case <-watcher.ready:
	case <-time.After(time.Minute):
		p.exits(0)
	}
	return p
}

// readyWatcher passes on all that a mount says, but for the line that it is ready.
type readyWatcher struct {
	out   io.Writer
	ready chan struct{}
}

func (w *readyWatcher) Write(b []byte) (int, error) {
	for line := range bytes.Lines(b) {
		if bytes.HasSuffix(line, []byte(": mounted on mnt\n")) {
			close(w.ready)
		} else {
			_, _ = w.out.Write(line)
		}
	}
	return len(b), nil
}

// unmounts checks how the process ends when its directory is unmounted.
func (p *process) unmounts(exitCode int) *process {
	p.s.Helper()
	p.s.check(p.s.detach())
	return p.exits(exitCode)
}

func (s *sandbox) sysStat(name string) *syscall.Stat_t { return s.stat(name).Sys().(*syscall.Stat_t) }

// buildArchive writes a.hfr from the entries that fill adds.
func (s *sandbox) buildArchive(opts *archive.WriterOptions, fill func(add func(h archive.Header, content string))) {
	var b bytes.Buffer
	w, err := archive.NewWriter(&b, opts)
	s.check(err)
	fill(func(h archive.Header, content string) { s.check(w.Add(&h, strings.NewReader(content))) })
	s.check(w.Close())
	s.write("a.hfr", b.String())
}

// flip damages the byte of a.hfr at an offset.
func (s *sandbox) flip(offset int) {
	b := []byte(s.read("a.hfr"))
	b[offset] ^= 0x55
	s.write("a.hfr", string(b))
}

func TestMountShowsTheTreeAsPacked(t *testing.T) {
	s := newMountSandbox(t)
	for i := range 150 {
		s.write(fmt.Sprintf("d/%d/%03d", i%3, i), prose(byte(i), i*i))
	}
	s.write("d/large", prose(1, 5<<20))
	s.write("d/\xff \n", "an odd name")
	s.shell(`cd d; mkdir empty; ln 1/001 0/again; ln 1/001 third; ln -s 1/001 link; ln -s /nowhere dangling; mkfifo fifo
		chmod 4751 2/002; chmod 1777 empty; chmod 400 1/004`).exits(0)
	s.setTime("d/2/005", time.Unix(-86400, 123456789))
	s.run("pack", "--devices", "d")
	p := s.mount("d.hfr")

	s.wantSameTrees("d", "mnt/d")
	if line := s.mountLine(); !strings.HasPrefix(line, "d.hfr ") || !strings.Contains(line, " fuse.huffar ro,nosuid,nodev") {
		t.Errorf("mounted as %q", line)
	}
	file := s.sysStat("mnt/d/1/001")
	for _, name := range []string{"1/001", "0/again", "third"} {
		if got := s.sysStat("mnt/d/" + name); got.Ino != file.Ino || got.Nlink != 3 {
			t.Errorf("%s has inode %d with %d links, want %d with 3", name, got.Ino, got.Nlink, file.Ino)
		}
	}
	if other := s.sysStat("mnt/d/1/004"); other.Ino == file.Ino || other.Nlink != 1 {
		t.Errorf("another file has inode %d with %d links", other.Ino, other.Nlink)
	}
	if err := os.WriteFile(s.path("mnt/d/new"), nil, 0o644); !errors.Is(err, syscall.EROFS) {
		t.Errorf("writing gives %v", err)
	}
	if _, err := os.Stat(s.path("mnt/d/missing")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing name gives %v", err)
	}
	s.shell("test -x mnt/d/2/002; test ! -x mnt/d/1/001; test ! -w mnt/d/1/001").exits(0)
	p.unmounts(0).silently()
}

func TestMountShowsHolesOwnersAttributesAndImpliedDirectories(t *testing.T) {
	s := newMountSandbox(t)
	const piece = 4 << 20 // the writer makes holes of whole pieces
	sparse := strings.Repeat("a", piece) + strings.Repeat("\x00", 2*piece) + strings.Repeat("b", piece) + strings.Repeat("\x00", piece)
	s.buildArchive(nil, func(add func(archive.Header, string)) {
		add(archive.Header{Name: "a/b/c/sparse", Mode: 0o644}, sparse)
		add(archive.Header{Name: "a/b/tagged", Owner: &archive.Owner{UID: 4321, GID: 8765}, Xattrs: []archive.Xattr{
			{Name: "security.capability", Value: "all"}, {Name: "user.note", Value: "a\x00b"}}}, "mode 0")
		add(archive.Header{Name: "a/device", Type: archive.TypeCharDevice, Mode: 0o666, Major: 240, Minor: 300}, "")
		add(archive.Header{Name: "a/" + strings.Repeat("n", 5000)}, "")
	})
	p := s.mount("a.hfr")

	s.wantNames("mnt/a", "b", "device")
	s.wantNames("mnt/a/b", "c", "tagged")
	if s.read("mnt/a/b/c/sparse") != sparse || s.sysStat("mnt/a/b/c/sparse").Blocks != 2*piece/512 {
		t.Errorf("the sparse file is wrong, or takes %d blocks", s.sysStat("mnt/a/b/c/sparse").Blocks)
	}
	f, err := os.Open(s.path("mnt/a/b/c/sparse"))
	s.check(err)
	for _, c := range []struct {
		whence     int
		from, want int64 // -1 for ENXIO
	}{
		{unix.SEEK_HOLE, 0, piece}, {unix.SEEK_DATA, 5, 5}, {unix.SEEK_DATA, piece, 3 * piece}, {unix.SEEK_HOLE, 2 * piece, 2 * piece},
		{unix.SEEK_HOLE, 3 * piece, 4 * piece}, {unix.SEEK_DATA, 4 * piece, -1}, {unix.SEEK_HOLE, 5 * piece, -1},
	} {
		got, err := f.Seek(c.from, c.whence)
		if errors.Is(err, syscall.ENXIO) {
			got = -1
		}
		if got != c.want {
			t.Errorf("%+v gives %d, %v", c, got, err)
		}
	}
	f.Close()

	tagged, room := s.path("mnt/a/b/tagged"), make([]byte, 100)
	if n, err := unix.Listxattr(tagged, room); err != nil || string(room[:n]) != "user.note\x00" {
		t.Errorf("the attributes are %q, %v", room, err)
	}
	if n, err := unix.Getxattr(tagged, "user.note", room); err != nil || string(room[:n]) != "a\x00b" {
		t.Errorf("the attribute is %q, %v", room, err)
	}
	if _, err := unix.Getxattr(tagged, "security.capability", room); !errors.Is(err, unix.ENODATA) {
		t.Errorf("a capability gives %v", err)
	}
	if stat := s.sysStat("mnt/a/b/tagged"); stat.Uid != 4321 || stat.Gid != 8765 || s.read("mnt/a/b/tagged") != "mode 0" {
		t.Errorf("the owner is %d:%d", stat.Uid, stat.Gid)
	}
	if device := s.sysStat("mnt/a/device"); device.Rdev != unix.Mkdev(240, 300) || device.Mode != unix.S_IFCHR|0o666 {
		t.Errorf("the device is %+v", device)
	}
	p.unmounts(1).says("its name is too long")
}

func TestMountServesParallelReadersFromASmallCache(t *testing.T) {
	s := newMountSandbox(t)
	// The second half of each file is a stretch of another, and they are added in no order.
	const files, half = 24, 600_000
	contents := make([]string, files)
	s.buildArchive(&archive.WriterOptions{Dedup: true, Level: 1}, func(add func(archive.Header, string)) {
		for _, i := range rand.New(rand.NewPCG(1, 1)).Perm(files) {
			contents[i] = noise(byte(i), 2*half) + noise(byte(i/2), half)[i:]
			add(archive.Header{Name: fmt.Sprintf("%02d", i), Mode: 0o644}, contents[i])
		}
	})
	p := s.mount("a.hfr", "--cache", "12M")
	var readers sync.WaitGroup
	for reader := range 8 {
		readers.Go(func() {
			random := rand.New(rand.NewPCG(uint64(reader), 2))
			for i := reader % 4; i < files; i += 4 {
				f, err := os.Open(s.path(fmt.Sprintf("mnt/%02d", i)))
				if err != nil {
					t.Error(err)
					return
				}
				offset := reader / 4 * random.IntN(len(contents[i]))
				got, err := io.ReadAll(io.NewSectionReader(f, int64(offset), 1<<30))
				if string(got) != contents[i][offset:] {
					t.Errorf("file %d is wrong from %d on: %v", i, offset, err)
				}
				f.Close()
			}
		})
	}
	readers.Wait()
	p.unmounts(0).silently()
}

func TestMountCountsLargeSegmentsAgainstItsMemory(t *testing.T) {
	s := newMountSandbox(t)
	s.write("large", strings.Repeat("x", 15<<20))
	s.run("pack", "-l", "6", "-o", "a.hfr", "large")
	s.command("mount", "a.hfr", "mnt", "--memory", "64M").exits(1).says("mounting needs 94 MiB")
	p := s.mount("a.hfr", "--memory", "94M")
	if s.read("mnt/large") != s.read("large") {
		t.Error("the file differs")
	}
	p.unmounts(0)
}

func TestMountNamesADamagedFileAndServesTheRest(t *testing.T) {
	s := newMountSandbox(t)
	for i := range 20 {
		s.write(fmt.Sprintf("d/%02d", i), noise(byte(i), 5000))
	}
	s.run("pack", "d", "-o", "a.hfr")
	s.flip(strings.Index(s.read("a.hfr"), s.read("d/12")) + 100)
	p := s.mount("a.hfr")

	// One thread reads in order, so the damaged file is among those that would be pushed.
	tar := s.shell("mkdir out; tar -cf - -C mnt d | tar -xf - -C out; cat mnt/d/12").exits(1).says("Input/output error")
	for i := range 20 {
		if name := fmt.Sprintf("d/%02d", i); i != 12 && s.read("out/"+name) != s.read(name) {
			t.Errorf("%s is wrong: %s", name, &tar.stderr)
		}
	}
	if p.unmounts(3).says("a.hfr: d/12: ", "lost"); strings.Count(p.stderr.String(), "\n") != 1 {
		t.Errorf("the mount said:\n%s", &p.stderr)
	}
}

func TestMountNeedsNoWholeIndex(t *testing.T) {
	t.Parallel()
	for _, part := range []string{"nothing", "page", "footer"} {
		t.Run(part, func(t *testing.T) {
			s := newMountSandbox(t)
			var names []string
			s.buildArchive(nil, func(add func(archive.Header, string)) {
				for i := range 1500 { // three pages
					names = append(names, fmt.Sprintf("%04d%s", i, strings.Repeat("x", 240)))
					add(archive.Header{Name: "deep/" + strings.Repeat("y", 200) + "/" + names[i]}, names[i])
				}
			})
			whole, exitCode := s.read("a.hfr"), 3
			switch pages := strings.SplitAfter(whole, format.Marker+string(rune(format.PageFrame))); part {
			case "page":
				s.flip(len(pages[0]) + len(pages[1]) + format.HeadSize)
			case "footer":
				s.write("a.hfr", whole[:len(whole)-10])
			default:
				exitCode = 0
			}
			p := s.mount("a.hfr")
			dir := "mnt/deep/" + strings.Repeat("y", 200)
			s.wantNames(dir, names...)
			for i := 0; i < len(names); i += 107 {
				if s.read(dir+"/"+names[i]) != names[i] {
					t.Errorf("file %d is wrong", i)
				}
			}
			p.unmounts(exitCode)
		})
	}
}

func TestMountUsesKeysAndParity(t *testing.T) {
	s := newMountSandbox(t)
	s.needs("ssh-keygen")
	s.write("d/f", noise(1, 300_000))
	s.shell("ssh-keygen -q -t ed25519 -N '' -f key; huffar pack d -o a.hfr -R key.pub --parity 10").exits(0)
	s.flip(100_000)
	s.command("mount", "--background", "a.hfr", "mnt").exits(1).says("-i FILE")
	p := s.mount("a.hfr", "-i", "key")
	s.wantSameTrees("d", "mnt/d")
	p.unmounts(0).says("warning", "parity")
}

func TestMountFetchesOnlyWhatIsRead(t *testing.T) {
	s := newMountSandbox(t)
	s.write("d/a", "small")
	s.write("d/large", noise(1, 20<<20))
	server := s.serve(s.run("pack", "-m", "store", "-o-", "d"))
	p := s.mount(server.URL + "/a.hfr" + signature)
	if server.requests.Load() != 1 || strings.Contains(s.mountLine(), "s3cr3t") {
		t.Errorf("mounted in %d requests as %s", server.requests.Load(), s.mountLine())
	}
	if s.read("mnt/d/a") != "small" || server.sent.Load() > 5<<20 {
		t.Errorf("one small file took %d bytes", server.sent.Load())
	}
	if s.read("mnt/d/large") != s.read("d/large") || server.sent.Load() > 21<<20 {
		t.Errorf("all took %d bytes", server.sent.Load())
	}
	p.unmounts(0).silently()
}

func TestSignalUnmountsWhileFilesAreOpen(t *testing.T) {
	s := newMountSandbox(t)
	s.write("f", "content")
	p := s.command("mount", "-", "mnt")
	p.Stdin = strings.NewReader(s.run("pack", "-o-", "f"))
	p.mounts()
	f, err := os.Open(s.path("mnt/f"))
	s.check(err)
	defer f.Close()
	if got := s.read("mnt/f"); got != "content" {
		t.Errorf("read %q", got)
	}
	p.diesBy(syscall.SIGTERM)
	s.wantNames("mnt")
}

func TestBackgroundMountIsReadyOnReturn(t *testing.T) {
	s := newMountSandbox(t)
	s.needs("fusermount3")
	s.write("photos/f", "content")
	s.run("pack", "photos")
	// Waiting for the shell includes the end of its pipes, which the server must not hold.
	examples := strings.SplitAfter(new(app).mountCommand().UsageText, "photos.hfr mnt\n")
	s.shell(examples[0]).exits(0).says("photos.hfr: mounted on mnt")
	if got := s.shell("cat mnt/photos/f").exits(0).stdout.String(); got != "content" {
		t.Errorf("read %q", got)
	}
	s.command("mount", "photos.hfr", "mnt").exits(1).says("mounted there already")
	s.shell(examples[1]).exits(0)
	s.wantNames("mnt")
}

func TestMountRefusesWhatCannotWork(t *testing.T) {
	s := newMountSandbox(t)
	s.write("mnt/sub/f", "no archive")
	s.shell("huffar pack mnt -o a.hfr; cp a.hfr mnt/sub; ln -s mnt/sub/a.hfr link.hfr").exits(0)
	for _, c := range []struct {
		args     string
		exitCode int
		message  string
	}{
		{"a.hfr missing", 1, "mount missing: no such file"},
		{"a.hfr link.hfr", 1, "not a directory"},
		{"link.hfr mnt", 1, "would hide the archive"},
		{"missing.hfr mnt", 1, "no such file"},
		{"/dev/null mnt", 3, "/dev/null"},
		{"a.hfr mnt --memory 30M", 1, "mounting needs 56 MiB"},
		{"a.hfr mnt --cache much", 2, "give a size"},
	} {
		for _, command := range []string{"mount ", "mount --background "} {
			s.command(strings.Fields(command + c.args)...).exits(c.exitCode).says(c.message)
		}
	}
	if line := s.mountLine(); line != "" {
		t.Errorf("left %s", line)
	}
}
