package archive_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"filippo.io/age"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/codec"
)

var healing = []item{file("a", noise(1, 150000)), file("b", prose(2, 90000)), file("c", noise(3, 250000)), file("copy", prose(2, 90000))}

// randomDamage does one of the things that 10% of parity makes up for in an archive of healing.
func randomDamage(random *rand.Rand, original []byte) (b []byte, what string) {
	b = slices.Clone(original)
	burst := len(b) / 20
	switch at := random.IntN(len(b) - burst); random.IntN(6) {
	case 0:
		return b[:len(b)-1-random.IntN(burst)], "the end cut off"
	case 1:
		at = []int{0, len(b) - burst}[random.IntN(2)]
		fallthrough
	case 2:
		copy(b[at:], noise(9, burst))
		return b, fmt.Sprint("a burst at ", at)
	case 3:
		return slices.Insert(b, at, []byte(noise(9, 1+random.IntN(9000)))...), fmt.Sprint("bytes inserted at ", at)
	case 4:
		return slices.Delete(b, at, at+1+random.IntN(9000)), fmt.Sprint("bytes removed at ", at)
	}
	for range 5 {
		b[random.IntN(len(b))]++
	}
	return b, "five changed bytes"
}

func TestDamageWithinTheParityCostsNothing(t *testing.T) {
	random, out := rand.New(rand.NewPCG(1, 1)), t.TempDir()
	remote := func(b []byte) *archive.Source { return (&rangeServer{content: b}).open(t) }
	for _, opts := range []*archive.WriterOptions{{Parity: 10}, encrypted(archive.WriterOptions{Parity: 10})} {
		original := build(t, opts, healing...)
		for trial := range 16 {
			b, what := randomDamage(random, original)
			withoutKey := []func([]byte) *archive.Source{asFile, asPipe, asFile, remote}[trial%4]
			open := withoutKey
			if opts.Encrypt != nil {
				open = func(b []byte) *archive.Source { return unlocked(withoutKey(b)) }
			}

			var whole bytes.Buffer
			if mended, err := archive.Repair(ctx, withoutKey(b), &whole, nil); !mended || !bytes.Equal(whole.Bytes(), original) {
				t.Fatalf("trial %d, %s: not repaired: %v", trial, what, err)
			}
			for _, storedOnly := range []bool{false, true} {
				hooks := archive.Hooks{Fail: func(err error) {
					if !errors.Is(err, archive.ErrRepairable) {
						t.Errorf("trial %d, %s: verify reports %v", trial, what, err)
					}
				}}
				_, err := archive.Verify(ctx, open(b), &archive.VerifyOptions{Hooks: hooks, StoredOnly: storedOnly})
				wantError(t, err, archive.ErrRepairable)
			}

			var warnings []error
			hooks := archive.Hooks{Warn: func(err error) { warnings = append(warnings, err) }}
			_, err := archive.Extract(ctx, open(b), out, &archive.ExtractOptions{ReadOptions: archive.ReadOptions{Hooks: hooks}, Force: true})
			if err != nil || len(warnings) != 1 || !errors.Is(warnings[0], archive.ErrRepairable) {
				t.Fatalf("trial %d, %s: extract gives %v, and warns %v", trial, what, err, warnings)
			}
			wantContents(t, onDisk(t, out), contentsOf(healing...))

			r, err := open(b).Reader(ctx)
			must(t, err)
			read, err := fs.ReadFile(r, "c")
			must(t, errors.Join(err, r.Close()))
			if got, err := cat(open(b), "c"); err != nil || got != healing[2].text || got != string(read) {
				t.Fatalf("trial %d, %s: cat gives %d bytes and a Reader %d: %v", trial, what, len(got), len(read), err)
			}
		}
	}
}

func TestDamageBeyondTheParityCostsNoMoreThanWithout(t *testing.T) {
	var items []item
	for i := range 20 {
		items = append(items, file(fmt.Sprint("f", i), noise(uint64(i), 20000)))
	}
	random, out := rand.New(rand.NewPCG(2, 2)), t.TempDir()
	with, without := build(t, &archive.WriterOptions{Parity: 5}, items...), build(t, nil, items...)
	for trial := range 18 {
		at, length := 100+random.IntN(300000), 30000+random.IntN(60000)
		damage := []func([]byte) []byte{
			func(b []byte) []byte { return slices.Replace(b, at, at+length, make([]byte, length)...) },
			func(b []byte) []byte { return slices.Delete(b, at, at+length) },
			func(b []byte) []byte { return b[:at] },
		}[trial%3]
		open := []func([]byte) *archive.Source{asFile, asPipe}[trial%2]
		lostWithout, _, _ := salvage(t, open(damage(slices.Clone(without))), out, contentsOf(items...))
		lost, _, err := salvage(t, open(damage(slices.Clone(with))), out, contentsOf(items...))
		if err == nil || slices.ContainsFunc(lost, func(name string) bool { return !slices.Contains(lostWithout, name) }) {
			t.Fatalf("trial %d: %q are lost with parity, and %q without: %v", trial, lost, lostWithout, err)
		}
		var written bytes.Buffer
		_, err = archive.Repair(ctx, open(damage(slices.Clone(with))), &written, nil)
		_, verifyErr := archive.Verify(ctx, open(damage(slices.Clone(with))), nil)
		if !errors.Is(err, archive.ErrDamaged) || written.Len() > 0 || verifyErr == nil || errors.Is(verifyErr, archive.ErrRepairable) {
			t.Fatalf("trial %d: repair writes %d bytes and gives %v, and verify %v", trial, written.Len(), err, verifyErr)
		}
	}
}

// badSector is a disk on which one sector can't be read.
type badSector struct {
	content []byte
	offset  int64
}

func (d badSector) ReadAt(p []byte, offset int64) (int, error) {
	if offset < d.offset+4096 && offset+int64(len(p)) > d.offset {
		return 0, syscall.EIO
	}
	return bytes.NewReader(d.content).ReadAt(p, offset)
}

func TestAReadErrorIsALostSector(t *testing.T) {
	b := build(t, &archive.WriterOptions{Parity: 5}, healing...)
	for _, sector := range []int{0, 50, len(b)/4096 - 3, len(b) / 4096} {
		src := archive.NewSource(badSector{b, int64(sector) * 4096}, int64(len(b)))
		missing, _, err := salvage(t, src, t.TempDir(), contentsOf(healing...))
		got, catErr := cat(src, "c")
		var whole bytes.Buffer
		_, repairErr := archive.Repair(ctx, src, &whole, nil)
		if err := errors.Join(err, catErr, repairErr); err != nil || missing != nil || got != healing[2].text || !bytes.Equal(whole.Bytes(), b) {
			t.Errorf("sector %d: %q are missing: %v", sector, missing, err)
		}
		_, err = archive.Verify(ctx, src, nil)
		wantError(t, err, archive.ErrRepairable)
	}
}

func TestVerifyNoticesParityThatWouldNotRepair(t *testing.T) {
	b := build(t, &archive.WriterOptions{Parity: 5}, healing...)
	forged := withGoodCRCs(flipped(b, len(b)-3000), headsOf(t, b))
	for _, open := range sources {
		_, err := archive.Verify(ctx, open(forged), nil)
		wantError(t, err, archive.ErrRepairable)
	}
}

func TestRepairInPlaceNeverDropsOtherData(t *testing.T) {
	b, name := build(t, &archive.WriterOptions{Parity: 5}, healing...), filepath.Join(t.TempDir(), "a.hfr")
	for what, content := range map[string][]byte{
		"two archives":           slices.Concat(b, b),
		"a disk image":           slices.Concat([]byte(noise(1, 3<<20)), b),
		"an archive that has it": flipped(build(t, stored, file("inner", string(b))), 0)[:len(b)+500],
	} {
		must(t, os.WriteFile(name, content, 0o600))
		src, err := archive.OpenSource(name)
		must(t, err)
		_, err = archive.RepairFile(ctx, src, name, nil)
		must(t, src.Close())
		if after, _ := os.ReadFile(name); err == nil || !bytes.Equal(after, content) {
			t.Errorf("%s: %d of %d bytes are left, with the error %v", what, len(after), len(content), err)
		}
	}
}

func TestRepairInPlaceYieldsToANewerArchive(t *testing.T) {
	name, newer := filepath.Join(t.TempDir(), "a.hfr"), build(t, nil, file("new", "new"))
	must(t, os.WriteFile(name, flipped(build(t, &archive.WriterOptions{Parity: 5}, healing...), 5000), 0o600))
	must(t, os.WriteFile(name+".new", newer, 0o600))
	src, err := archive.OpenSource(name)
	must(t, err)
	defer src.Close()
	var renameErr error
	replace := sync.OnceFunc(func() { renameErr = os.Rename(name+".new", name) })
	_, err = archive.RepairFile(ctx, src, name, &archive.RepairOptions{Hooks: archive.Hooks{Progress: func(_, _ int64) { replace() }}})
	if renameErr != nil {
		t.Skip("an open file can't be replaced here:", renameErr)
	}
	if after, _ := os.ReadFile(name); err == nil || !strings.Contains(err.Error(), "meanwhile") || !bytes.Equal(after, newer) {
		t.Errorf("the file has %d bytes, want %d; the error is %v", len(after), len(newer), err)
	}
}

func TestParityAndPassphrasesCountAgainstTheMemoryBudget(t *testing.T) {
	const budget = 80 << 20
	recipient, _ := age.NewScryptRecipient("words")
	identity, _ := age.NewScryptIdentity("words")
	recipient.SetWorkFactor(2)
	passphrase := &archive.Encryption{Recipients: []age.Recipient{recipient}}
	for opts, want := range map[archive.WriterOptions]error{{}: nil, {Parity: 5}: archive.ErrLimit, {Encrypt: passphrase}: archive.ErrLimit} {
		opts.Memory = budget
		_, err := archive.NewWriter(io.Discard, &opts)
		wantError(t, err, want)
	}

	// A cost of 20 takes 1 GiB. The digits replace the 2 and the end of the salt.
	b := build(t, &archive.WriterOptions{Encrypt: passphrase})
	heads := headsOf(t, b)
	costly := regexp.MustCompile(`(-> scrypt \S+)\S 2\n`).ReplaceAll(b, []byte("$1 20\n"))
	src := asFile(withGoodCRCs(costly, heads))
	src.Unlock(identity)
	_, err := archive.Verify(ctx, src, &archive.VerifyOptions{Memory: budget})
	wantError(t, err, archive.ErrLimit)
}

func TestTheSectorsThatAreMendedCountAgainstTheMemoryBudget(t *testing.T) {
	const hole = 3 * mebibyte / 2
	content := noise(1, segmentSize)
	b := build(t, &archive.WriterOptions{Method: new(codec.Store), Parity: 50}, file("f", content))
	for length, fits := range map[int]bool{1: true, hole: false} {
		damaged := slices.Clone(b)
		copy(damaged[1000:], noise(2, length))
		_, err := archive.Repair(ctx, asFile(damaged), io.Discard, &archive.RepairOptions{Memory: 22 * mebibyte})
		wantError(t, err, archive.ErrLimit) // if not for mending, then for writing the parity
		if strings.Contains(err.Error(), "mending") == fits {
			t.Errorf("with %d damaged bytes: %v", length, err)
		}
	}
}

func TestParityIsTheSameOnAnyNumberOfThreads(t *testing.T) {
	one, many := build(t, &archive.WriterOptions{Parity: 50, Threads: 1}, healing...), build(t, &archive.WriterOptions{Parity: 50, Threads: 7}, healing...)
	if mended, err := archive.Repair(ctx, asFile(one), io.Discard, nil); mended || err != nil || !bytes.Equal(one, many) {
		t.Errorf("the archives are equal: %v; repair gives %v, %v", bytes.Equal(one, many), mended, err)
	}
}
