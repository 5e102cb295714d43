package spec

import (
	"bytes"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"filippo.io/age"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/spec/internal/reference"
)

var large = flag.Bool("large", false, "also check an archive so large that it has parity among its segments")

// writtenByProduct holds an entry of each type, and the files.
func writtenByProduct(t testing.TB, options archive.WriterOptions, files [][]byte) []byte {
	var out bytes.Buffer
	w, err := archive.NewWriter(&out, &options)
	check(t, err)
	add := func(h archive.Header, content []byte) {
		h.Mode, h.ModTime = 0o755, time.Unix(1e9, int64(len(content)))
		check(t, w.Add(&h, bytes.NewReader(content)))
	}
	text := scatter(1100, "aaaabbc \n")
	add(archive.Header{Name: "d", Type: archive.TypeDir, Owner: &archive.Owner{UID: 1, User: "u"}}, nil)
	for i := range 12 {
		add(archive.Header{Name: fmt.Sprintf("d/file-%d.txt", i)}, text[:i*i])
	}
	add(archive.Header{Name: "text", Xattrs: []archive.Xattr{{Name: "user.a", Value: "b"}}}, text)
	add(archive.Header{Name: "same"}, text)
	add(archive.Header{Name: "hard", Type: archive.TypeHardlink, Target: "text"}, nil)
	add(archive.Header{Name: "soft", Type: archive.TypeSymlink, Target: "d"}, nil)
	add(archive.Header{Name: "fifo", Type: archive.TypeFIFO}, nil)
	add(archive.Header{Name: "null", Type: archive.TypeCharDevice, Major: 1, Minor: 3}, nil)
	add(archive.Header{Name: "disk", Type: archive.TypeBlockDevice, Major: 8}, nil)
	for i, content := range files {
		add(archive.Header{Name: fmt.Sprint("files/", i)}, content)
		add(archive.Header{Name: fmt.Sprint("links/", i), Type: archive.TypeHardlink, Target: fmt.Sprint("files/", i)}, nil)
	}
	check(t, w.Close())
	return out.Bytes()
}

func noise(n int) []byte {
	b := make([]byte, n)
	must(rand.NewChaCha8([32]byte{}).Read(b))
	return b
}

// denseSamples are meant for each of the dense method's coders, and for a filter.
func denseSamples() [][]byte {
	var wave, calls, words []byte
	for i, jitter := range scatter(8000, "\x00\x01\x02") {
		wave = little.AppendUint16(wave, uint16(int(9000*math.Sin(float64(i)/20))+int(jitter)))
		calls = little.AppendUint32(append(calls, 0x48, 0x89, 0xC7+jitter, 0xE8), uint32(4096*int(jitter)-8*i))
	}
	random, vocabulary := rand.New(rand.NewPCG(1, 2)), strings.Fields(containerPage)
	for range 20000 {
		words = append(words, vocabulary[random.IntN(len(vocabulary))]+" "...)
	}
	return [][]byte{[]byte(methodsPage), wave, calls, words}
}

func TestReferenceReadsWhatTheProductWrites(t *testing.T) {
	passphrase := must(age.NewScryptRecipient(testPassphrase))
	passphrase.SetWorkFactor(2)
	public := must(age.ParseX25519Identity(testIdentity)).Recipient()
	to := func(recipients ...age.Recipient) *archive.Encryption {
		return &archive.Encryption{Recipients: recipients}
	}
	random := noise(5 * mebibyte)
	repeats := [][]byte{random[:2*mebibyte], slices.Concat(random[3*mebibyte:][:9999], random[777:2*mebibyte], []byte("end"))}
	for _, c := range []struct {
		name     string
		options  archive.WriterOptions
		files    [][]byte
		required byte
	}{
		{"slices", archive.WriterOptions{Dedup: true}, repeats, slicedFeature},
		{"dense", archive.WriterOptions{Method: new(codec.Dense)}, denseSamples(), 0},
		{"passphrase", archive.WriterOptions{Encrypt: to(passphrase)}, nil, sealedFeature},
		{"public key", archive.WriterOptions{Encrypt: to(public)}, [][]byte{random}, sealedFeature},
		{"least parity", archive.WriterOptions{Parity: 1}, nil, 0},
		{"parity in many columns", archive.WriterOptions{Parity: 20}, [][]byte{random}, 0},
		{"slices, sealing and parity", archive.WriterOptions{Dedup: true, Encrypt: to(public, passphrase), Parity: 50}, repeats, sealedFeature | slicedFeature},
		{"dense, sealing and parity", archive.WriterOptions{Method: new(codec.Dense), Encrypt: to(public), Parity: 5}, denseSamples()[:2], sealedFeature},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			b := writtenByProduct(t, c.options, c.files)
			if b[10]&c.required != c.required || int(b[15]) != c.options.Parity {
				t.Fatalf("the header %x lacks a feature", b[:headerLength])
			}
			if c.options.Dedup && len(b)*100/(100+c.options.Parity) > 3*mebibyte {
				t.Fatalf("an archive of %d bytes has no slices", len(b))
			}
			checkAccepted(t, b, checkWritten(t, b, c.files))
		})
	}
}

func TestDenseSamplesTakeEveryCoder(t *testing.T) {
	var found []string
	for _, sample := range denseSamples() {
		coded := must(codec.Compress(nil, sample, codec.Dense, 0))
		checkPieces(t, dense, []codedPiece{{coded, len(sample)}})
		for _, b := range must(codec.Describe(coded, len(sample), codec.Dense)) {
			found = append(found, b.Coder, b.Filter)
		}
	}
	for _, want := range []string{"lz", "bwt", "stride", "x86-64"} {
		if !slices.Contains(found, want) {
			t.Errorf("no sample takes %s; they take %q", want, found)
		}
	}
}

func TestReferenceReadsParityAmongTheSegments(t *testing.T) {
	if !*large {
		t.Skip("needs -large, and 2 GB of memory")
	}
	// That is enough for the first row and the first copy of the sums to be written twice.
	files := [][]byte{noise(210 * mebibyte)}
	checkWritten(t, writtenByProduct(t, archive.WriterOptions{Parity: 50}, files), files)
}

func checkWritten(t *testing.T, b []byte, files [][]byte) []reference.Entry {
	t.Helper()
	entries, violation := readByReference(b)
	if violation != nil {
		t.Fatalf("the reference reader finds %v", violation)
	}
	for i, content := range files {
		at := slices.IndexFunc(entries, func(e reference.Entry) bool { return e.Name == fmt.Sprint("files/", i) })
		if at < 0 {
			t.Fatalf("file %d is missing", i)
		}
		found := expectation{slices.Clone(entries[at].Pieces)}
		if _, err := found.Write(content); err != nil || len(found.pieces) > 0 {
			t.Errorf("file %d differs (error: %v)", i, err)
		}
	}
	return entries
}
