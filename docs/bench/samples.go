package main

import (
	"archive/zip"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"filippo.io/age"

	"github.com/huffar/huffar/archive"
)

const (
	sampleFiles = 100_000
	sampleCache = 8 << 20
)

// samplesPart reads small files at random, as a program that samples a data set does.
func (b *bench) samplesPart() error {
	names, err := b.writeDataSet()
	if err != nil {
		return err
	}
	if _, err := b.shell("age-keygen -o key; age-keygen -y key >key.pub; zip -qr a.zip data"); err != nil {
		return err
	}
	heading("Single entries", fmt.Sprintf("%d files of 0.6 to 2.6 kB, cut from the %s and shuffled, are read at random through `fs.FS`, with the index warm and "+
		"a cache of %d MiB. CPU times are medians of %d alternating runs, with the ratio to `archive/zip` in brackets.", len(names), b.trees[0].name, sampleCache>>20, b.runs))
	tableHead(1, "Archive", "Size", "Fetched for each", "CPU for each")
	zipped, err := b.openSampled("a.zip", names)
	if err != nil {
		return err
	}
	defer zipped.file.Close()
	for _, flags := range []string{"--no-solid", "-m huffman", "-m store", "--no-solid -R key.pub", "--segment-size 64K", ""} {
		if err := b.sampleBeside(zipped, flags); err != nil {
			return err
		}
	}
	zipped.printRow("`archive/zip`", median(zipped.seconds))
	return b.sampleMounts(names)
}

// writeDataSet writes the files below data/, a thousand to a directory.
func (b *bench) writeDataSet() (names []string, err error) {
	text, err := concatenate(b.trees[0].path)
	if err != nil {
		return nil, err
	}
	random := rand.New(rand.NewPCG(1, 1))
	var contents [][]byte
	for rest := text; len(contents) < sampleFiles/b.shrink; {
		size := 600 + random.IntN(2000)
		if len(rest) < size { // the second time round, the cuts fall elsewhere
			rest = text
		}
		contents = append(contents, rest[:min(size, len(rest))])
		rest = rest[min(size, len(rest)):]
	}
	for i, j := range random.Perm(len(contents)) {
		name := fmt.Sprintf("data/%03d/%06d.txt", i/1000, i)
		if err := cmp.Or(os.MkdirAll(filepath.Dir(b.path(name)), 0o755), os.WriteFile(b.path(name), contents[j], 0o644)); err != nil {
			return nil, err
		}
		names = append(names, name)
	}
	return names, nil
}

// sampled is an archive whose reads are counted.
type sampled struct {
	file  *os.File
	size  int64
	fs    fs.FS
	names []string

	fetched atomic.Int64 // bytes
	reads   int
	seconds []float64 // of CPU time for one read, in each run
}

func (s *sampled) ReadAt(p []byte, offset int64) (int, error) {
	s.fetched.Add(int64(len(p)))
	return s.file.ReadAt(p, offset)
}

func (b *bench) openSampled(name string, names []string) (s *sampled, err error) {
	s = &sampled{names: names}
	s.file, err = os.Open(b.path(name))
	if err != nil {
		return nil, err
	}
	s.size, err = s.file.Seek(0, io.SeekEnd)
	if err == nil && strings.HasSuffix(name, ".zip") {
		s.fs, err = zip.NewReader(s, s.size)
	} else if err == nil {
		s.fs, err = b.newReader(archive.NewSource(s, s.size), strings.HasPrefix(name, "sealed"))
	}
	if err == nil {
		err = s.run(time.Second) // warms the index
	}
	s.fetched.Store(0)
	s.reads = 0
	s.seconds = nil
	return s, err
}

func (b *bench) newReader(src *archive.Source, isSealed bool) (fs.FS, error) {
	if isSealed {
		key, err := os.ReadFile(b.path("key"))
		identities, parseErr := age.ParseIdentities(strings.NewReader(string(key)))
		if err := cmp.Or(err, parseErr); err != nil {
			return nil, err
		}
		src.Unlock(identities...)
	}
	return src.ReaderWith(b.ctx, &archive.ReaderOptions{CacheSize: sampleCache})
}

// run reads random files for about this long.
func (s *sampled) run(length time.Duration) error {
	before, reads := cpuSeconds(), 0
	for start := time.Now(); time.Since(start) < length; reads++ {
		if _, err := fs.ReadFile(s.fs, s.names[rand.IntN(len(s.names))]); err != nil {
			return err
		}
	}
	s.reads += reads
	s.seconds = append(s.seconds, (cpuSeconds()-before)/float64(reads))
	return nil
}

// cpuSeconds returns the time that all threads of this process have run for.
func cpuSeconds() float64 {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // it fails only for a bad argument
	return float64(usage.Utime.Nano()+usage.Stime.Nano()) / 1e9
}

func microseconds(seconds float64) string { return threeDigits(seconds*1e6) + " µs" }

func (s *sampled) printRow(label string, peerSeconds float64) {
	fetched := threeDigits(float64(s.fetched.Load())/float64(s.reads)/1000) + " kB"
	tableRow(label, megabytes(float64(s.size)), fetched, withRatio(median(s.seconds), peerSeconds, microseconds))
}

func (b *bench) sampleBeside(zipped *sampled, flags string) error {
	name, label := "a.hfr", "`"+flags+"`"
	if strings.Contains(flags, "-R") {
		name, label = "sealed.hfr", "`--no-solid`, encrypted"
	} else if flags == "" {
		label = "Default"
	}
	if _, err := b.shell("$H pack -f data -o " + name + " " + flags); err != nil {
		return err
	}
	ours, err := b.openSampled(name, zipped.names)
	if err != nil {
		return err
	}
	defer ours.file.Close()
	for range b.runs {
		if err := cmp.Or(ours.run(300*time.Millisecond), zipped.run(300*time.Millisecond)); err != nil {
			return err
		}
	}
	ours.printRow(label, median(zipped.seconds[len(zipped.seconds)-b.runs:]))
	return nil
}

func (b *bench) sampleMounts(names []string) error {
	_, err := b.shell("$H pack -f data -o a.hfr --segment-size 128K; mksquashfs data a.sqfs -keep-as-directory -no-progress -comp zstd -Xcompression-level 3 -b 128K; mkdir mnt")
	if err != nil {
		return err
	}
	var ours, peer []float64
	for range b.runs {
		ourSeconds, err := b.sampleMount(names, b.huffar, "mount", "-q", "--cache", strconv.Itoa(sampleCache), "a.hfr", "mnt")
		peerSeconds, peerErr := b.sampleMount(names, "squashfuse_ll", "-f", "a.sqfs", "mnt")
		if err := cmp.Or(err, peerErr); err != nil {
			return err
		}
		ours = append(ours, ourSeconds)
		peer = append(peer, peerSeconds)
	}
	fmt.Printf("\nThrough a mount, with segments and blocks of 128 KiB, a random file costs the daemon %s of CPU time, and `squashfuse_ll` %s.\n",
		withRatio(median(ours), median(peer), microseconds), microseconds(median(peer)))
	return nil
}

// sampleMount returns the CPU time that a daemon takes for a random file which the kernel has not seen.
func (b *bench) sampleMount(names []string, command ...string) (seconds float64, err error) {
	daemon := exec.CommandContext(b.ctx, command[0], command[1:]...)
	daemon.Dir = b.scratch
	if err := daemon.Start(); err != nil {
		return 0, err
	}
	defer func() {
		_, unmountErr := b.shell(unmount)
		err = errors.Join(err, unmountErr, daemon.Wait())
	}()
	if _, err := b.shell("timeout 10 sh -c 'until [ -d mnt/data ]; do sleep 0.02; done'"); err != nil {
		return 0, err
	}
	order := slices.Clone(names)
	rand.Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] })
	warmUp, count := len(order)/100, len(order)/25
	for i, name := range order[:warmUp+count] {
		if i == warmUp {
			seconds = -runSeconds(daemon.Process.Pid)
		}
		if _, err := os.ReadFile(b.path("mnt/" + name)); err != nil {
			return 0, err
		}
	}
	return (seconds + runSeconds(daemon.Process.Pid)) / float64(count), nil
}

// runSeconds returns the time that a process's threads have run for.
func runSeconds(pid int) (seconds float64) {
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", pid)) // the pattern is valid
	for _, thread := range threads {
		var nanoseconds float64
		text, _ := os.ReadFile(thread) // a thread may have ended
		_, _ = fmt.Sscan(string(text), &nanoseconds)
		seconds += nanoseconds / 1e9
	}
	return seconds
}
