package archive_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"filippo.io/age"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
)

var reader, _ = age.GenerateX25519Identity()

func encrypted(opts archive.WriterOptions) *archive.WriterOptions {
	opts.Encrypt = &archive.Encryption{Recipients: []age.Recipient{reader.Recipient()}}
	return &opts
}

func unlocked(src *archive.Source) *archive.Source {
	src.Unlock(reader)
	return src
}

// headsOf returns the heads of a whole archive's frames.
func headsOf(t failer, b []byte) (heads []format.Head) {
	for offset := int64(format.HeaderSize); offset < int64(len(b)); {
		head, err := format.ParseHead(b[offset:], offset)
		must(t, err)
		heads, offset = append(heads, head), offset+head.Span().Length
	}
	return heads
}

func bytesOf(b []byte, h format.Head) []byte { return b[h.Offset:][:h.Span().Length] }

// withGoodCRCs works out every CRC anew, as an attacker would, for frames that lie as in heads.
func withGoodCRCs(b []byte, heads []format.Head) []byte {
	put := func(dst, data []byte) { binary.LittleEndian.PutUint32(dst, crc32.ChecksumIEEE(data)) }
	put(b[18:], b[:18])
	for _, h := range heads {
		frame := bytesOf(b, h)
		put(frame[21:], frame[format.HeadSize:][:h.TableLength])
		put(frame[25:], frame[format.HeadSize+h.TableLength:])
		put(frame[29:], frame[:29])
	}
	return b
}

// reframed lays frames end to end after a header, each with its new offset and good CRCs.
func reframed(header []byte, frames ...[]byte) []byte {
	b := slices.Clone(header[:format.HeaderSize])
	for _, frame := range frames {
		tableEnd := format.HeadSize + int(binary.LittleEndian.Uint32(frame[13:]))
		b = format.AppendFrame(b, format.FrameKind(frame[4]), int64(len(b)), frame[format.HeadSize:tableEnd], frame[tableEnd:])
		b = append(b, frame[tableEnd:]...)
	}
	return b
}

func TestAnEncryptedArchiveIsReadInEveryWay(t *testing.T) {
	items := append(slices.Clone(sample), file("large", noise(1, segmentSize+20000)), file("later copy", prose(2, 300)))
	for _, items := range [][]item{nil, items} {
		b := build(t, encrypted(archive.WriterOptions{Parity: 1}), items...)
		for _, open := range []func([]byte) *archive.Source{asFile, asPipe, func(b []byte) *archive.Source { return (&rangeServer{content: b}).open(t) }} {
			stats, err := archive.Verify(ctx, unlocked(open(b)), nil)
			if err != nil || stats.Entries != int64(len(items)) {
				t.Fatalf("verify gives %+v, %v", stats, err)
			}
			_, _, err = salvage(t, unlocked(open(b)), t.TempDir(), contentsOf(items...))
			must(t, err)
			if items == nil {
				continue
			}
			r, err := unlocked(open(b)).Reader(ctx)
			must(t, err)
			read, err := fs.ReadFile(r, "later copy")
			must(t, errors.Join(err, r.Close()))
			if got, err := cat(unlocked(open(b)), "later copy"); err != nil || got != prose(2, 300) || got != string(read) {
				t.Fatalf("cat gives %q and a Reader %q: %v", got, read, err)
			}
		}
	}
}

func TestAKeyMustFitTheArchive(t *testing.T) {
	stranger, _ := age.GenerateX25519Identity()
	locked, plain := build(t, encrypted(archive.WriterOptions{}), sample...), build(t, nil, sample...)
	for name, open := range sources {
		for what, c := range map[string]struct {
			archive    []byte
			identities []age.Identity
		}{
			"no key":                   {locked, nil},
			"another key":              {locked, []age.Identity{stranger}},
			"a plain archive":          {plain, []age.Identity{reader}},
			"one with a lost header":   {flipped(plain, 10), []age.Identity{reader}},
			"one with a forged header": {slices.Concat(format.Features{Required: format.Sealed}.AppendHeader(nil), plain[format.HeaderSize:]), []age.Identity{reader}},
		} {
			src := open(c.archive)
			src.Unlock(c.identities...)
			missing, _, err := salvage(t, src, t.TempDir(), contentsOf(sample...))
			if len(missing) != len(sample) || !errors.Is(err, archive.ErrKey) && !strings.Contains(what, "forged") || err == nil {
				t.Errorf("%s, %s: only %q are missing, with the error %v", name, what, missing, err)
			}
		}
		_, err := archive.Verify(ctx, open(locked), &archive.VerifyOptions{StoredOnly: true})
		must(t, err)
		_, err = archive.Verify(ctx, open(flipped(locked, 500)), &archive.VerifyOptions{StoredOnly: true})
		wantError(t, err, archive.ErrDamaged)
	}
}

func TestAPlainArchiveGoesUnderAPassphraseOnlyWithAWarning(t *testing.T) {
	recipient, identity := quickPassphrase("words")
	opts, warnings := archive.MergeOptions{Identities: []age.Identity{identity}}, 0
	opts.Warn = func(error) { warnings++ }
	parts := []archive.Part{{Source: asFile(build(t, nil, sample...))}}
	_, err := archive.Merge(ctx, io.Discard, parts, &opts)
	wantError(t, err, archive.ErrKey)

	opts.Encrypt = &archive.Encryption{Recipients: []age.Recipient{recipient}}
	var locked bytes.Buffer
	_, err = archive.Merge(ctx, &locked, parts, &opts)
	must(t, err)
	_, err = archive.Merge(ctx, io.Discard, []archive.Part{{Source: asPipe(locked.Bytes())}}, &opts)
	if err != nil || warnings != 1 {
		t.Errorf("%d warnings for a plain and an encrypted part, and the error %v", warnings, err)
	}
}

// atEnd is an empty stream that calls a function when it is read.
type atEnd func()

func (f atEnd) Read([]byte) (int, error) {
	f()
	return 0, io.EOF
}

func TestNeitherTheArchiveNorItsScratchFilesShowWhatIsInside(t *testing.T) {
	const size = 0x012345
	content := prose(1, size)
	opts := encrypted(archive.WriterOptions{Method: new(codec.Store), Parity: 50})
	b := build(t, opts, file("secret name", content), file("second", noise(1, segmentSize)), file("secret copy", content))
	seen := map[string][]byte{"the archive": b}

	// Scratch files have no names, but Linux shows them among the open files.
	scratch := t.TempDir()
	t.Setenv("TMPDIR", scratch)
	spy := atEnd(func() {
		open, _ := filepath.Glob("/proc/self/fd/*")
		for _, link := range open {
			if target, _ := os.Readlink(link); strings.HasPrefix(target, scratch) {
				seen[target], _ = os.ReadFile(link)
			}
		}
	})
	got, err := cat(unlocked(archive.NewStreamSource(io.MultiReader(bytes.NewReader(b), spy))), "*copy")
	if err != nil || got != content {
		t.Fatalf("cat gives %d bytes, %v", len(got), err)
	}
	if _, err := os.Stat("/proc/self/fd"); err == nil && len(seen) != 3 {
		t.Fatalf("%d scratch files were seen, want the spool and the copy for parity", len(seen)-1)
	}

	le := binary.LittleEndian
	for what, secret := range map[string][]byte{
		"a name":         []byte("secret"),
		"content":        []byte("quick brown"),
		"the total size": le.AppendUint64(nil, 2*size+segmentSize),
		"a time":         binary.AppendVarint(binary.AppendVarint(nil, 1e9), 5),
	} {
		if !bytes.Contains(build(t, &archive.WriterOptions{Method: opts.Method}, file("secret", content), file("s", noise(1, size+segmentSize))), secret) {
			t.Fatalf("the search would not find %s even in a plain archive", what)
		}
		for where, b := range seen {
			if bytes.Contains(b, secret) {
				t.Errorf("%s shows %s", where, what)
			}
		}
	}
}

// wantRefused checks that a forged archive is noticed, and that nothing wrong comes out of it.
func wantRefused(t *testing.T, what string, open func([]byte) *archive.Source, forged []byte, out string, items []item) error {
	t.Helper()
	_, _, err := salvage(t, unlocked(open(forged)), out, contentsOf(items...))
	if err == nil {
		t.Fatalf("%s: extract notices nothing", what)
	}
	got, catErr := cat(unlocked(open(forged)), items[1].name)
	if !strings.HasPrefix(items[1].text, got) || got != items[1].text && catErr == nil {
		t.Fatalf("%s: cat gives %d bytes, %v", what, len(got), catErr)
	}
	return err
}

func TestEveryChangedByteIsNoticedThoughItsCRCsHold(t *testing.T) {
	items, out := []item{file("a", "first"), file("b", "second")}, t.TempDir()
	b := build(t, encrypted(archive.WriterOptions{}), items...)
	heads := headsOf(t, b)
	for offset := range b {
		forged := withGoodCRCs(flipped(b, offset), heads)
		if bytes.Equal(forged, b) {
			continue // the byte was in a CRC
		}
		err := wantRefused(t, fmt.Sprint("byte ", offset), []func([]byte) *archive.Source{asFile, asPipe}[offset%2], forged, out, items)
		for _, h := range heads {
			inside := offset >= int(h.Offset)+format.HeadSize && offset < int(h.Offset+h.Span().Length)
			if inside && h.Kind.Sealed() && (!errors.Is(err, archive.ErrDamaged) || !strings.Contains(err.Error(), "tampered")) {
				t.Fatalf("byte %d gives %v", offset, err)
			}
		}
	}
}

func TestEveryCutOfAnEncryptedArchiveIsNoticed(t *testing.T) {
	b := build(t, encrypted(archive.WriterOptions{}), file("a", "first"))
	for size := range b {
		got, err := cat(unlocked([]func([]byte) *archive.Source{asFile, asPipe}[size%2](b[:size])), "*")
		if !errors.Is(err, archive.ErrTruncated) || got != "" && got != "first" {
			t.Fatalf("cut at %d: cat gives %q, %v", size, got, err)
		}
	}
}

func TestFramesThatAreMovedLeftOutOrForeignAreNoticed(t *testing.T) {
	itemsWith := func(text string) (items []item) {
		for i := range 2 {
			items = append(items, file(fmt.Sprint("f", i), strings.Repeat(text, segmentSize-9)))
		}
		return items
	}
	items, out := itemsWith("a"), t.TempDir()
	opts := encrypted(archive.WriterOptions{NoSolid: true, Level: 1})
	ours, theirs := build(t, opts, items...), build(t, opts, itemsWith("b")...)
	var frames, foreign [][]byte
	for i, h := range headsOf(t, ours) {
		frames, foreign = append(frames, bytesOf(ours, h)), append(foreign, bytesOf(theirs, headsOf(t, theirs)[i]))
	}
	if segments := segmentsOfSource(t, unlocked(asFile(ours))); len(segments) < 2 || len(ours) != len(theirs) {
		t.Fatalf("%d segments, and archives of %d and %d bytes", len(segments), len(ours), len(theirs))
	}

	plain := build(t, &archive.WriterOptions{NoSolid: true, Level: 1}, itemsWith("b")...)
	forgeries := map[string][][]byte{"a plain segment": slices.Replace(slices.Clone(frames), 1, 2, bytesOf(plain, headsOf(t, plain)[0]))}
	for i := range len(frames) - 1 {
		swapped, hidden := slices.Clone(frames), slices.Clone(frames[i])
		swapped[i], swapped[i+1] = swapped[i+1], swapped[i]
		hidden[4] = 200
		forgeries[fmt.Sprint("swapped ", i)] = swapped
		forgeries[fmt.Sprint("left out ", i)] = slices.Delete(slices.Clone(frames), i, i+1)
		forgeries[fmt.Sprint("made skippable ", i)] = slices.Replace(slices.Clone(frames), i, i+1, hidden)
		forgeries[fmt.Sprint("a skippable frame after ", i)] = slices.Insert(slices.Clone(frames), i+1, hidden)
		forgeries[fmt.Sprint("foreign ", i)] = slices.Replace(slices.Clone(frames), i, i+1, foreign[i])
	}
	for what, frames := range forgeries {
		for name, open := range sources {
			_, err := archive.Verify(ctx, unlocked(open(reframed(ours, frames...))), nil)
			if !errors.Is(err, archive.ErrDamaged) {
				t.Errorf("%s, %s: verify gives %v", what, name, err)
			}
			if strings.HasPrefix(what, "foreign") || strings.HasSuffix(what, " 1") || what == "a plain segment" {
				_ = wantRefused(t, what, open, reframed(ours, frames...), out, items)
			}
		}
	}
}

func segmentsOfSource(t failer, src *archive.Source) []archive.Segment {
	segments, err := archive.Segments(ctx, src, nil)
	must(t, err)
	return segments
}

func TestDamageToAnEncryptedArchiveStaysLocal(t *testing.T) {
	items := []item{file("a", noise(1, 20000)), file("b", noise(2, 40000)), file("c", noise(3, 20000))}
	b, out := build(t, encrypted(archive.WriterOptions{}), items...), t.TempDir()
	type hit struct {
		offset int
		lost   []string
	}
	hits := []hit{{3, nil}, {12, nil}}
	for _, h := range headsOf(t, b) {
		hits = append(hits, hit{int(h.Offset) + 9, nil}, hit{int(h.Offset) + format.HeadSize + 9, nil})
		if end := int(h.Offset + h.Span().Length); h.PayloadLength > 0 {
			hits = append(hits, hit{end - 40000, []string{"b"}}, hit{end - 1, []string{"c"}})
		}
	}
	for _, hit := range hits {
		for name, open := range sources {
			missing, reported, err := salvage(t, unlocked(open(flipped(b, hit.offset))), out, contentsOf(items...))
			if !slices.Equal(missing, hit.lost) || !slices.Equal(reported, hit.lost) || !errors.Is(err, archive.ErrDamaged) || strings.Contains(err.Error(), "tampered") {
				t.Errorf("%s, byte %d: %q are missing and %q reported, want %q: %v", name, hit.offset, missing, reported, hit.lost, err)
			}
		}
	}
}

// crcOfZeros returns content that has the CRC of as many zeros.
func crcOfZeros(content []byte) []byte {
	// The register is 0 after a text and its own CRC, if it starts at 0; CRCs are linear.
	body := content[:len(content)-4]
	return binary.LittleEndian.AppendUint32(body, crc32.ChecksumIEEE(body)^crc32.ChecksumIEEE(make([]byte, len(body))))
}

func TestContentMadeToPassItsCRCIsNotDeliveredFromAForgedChunk(t *testing.T) {
	block := string(crcOfZeros([]byte(noise(1, 16<<10))))
	if digest(block) != digest(string(make([]byte, len(block)))) {
		t.Fatal("the block does not have the CRC of zeros")
	}
	// The first chunk holds a and nothing else. b is coded as a match into a.
	b := build(t, encrypted(archive.WriterOptions{}), file("a", block), file("b", block+"and more"))
	heads := headsOf(t, b)
	if heads[1].PayloadLength > len(block)*5/4 {
		t.Fatal("b does not lean on a")
	}
	forged := withGoodCRCs(flipped(b, int(heads[2].Offset)-heads[1].PayloadLength+100), heads)
	for _, name := range []string{"a", "b"} {
		if got, err := cat(unlocked(asFile(forged)), name); got != "" || !errors.Is(err, archive.ErrDamaged) {
			t.Errorf("%s gives %d bytes, %v", name, len(got), err)
		}
	}
}

// spreadOver returns content whose CRC is the same for any block of that length, which is a
// power of two. The block stands at each term of the CRC's polynomial, so its copies cancel out.
func spreadOver(block string) string {
	const polynomial = 0x104c11db7
	var content strings.Builder
	for term := 32; term >= 0; term-- {
		if uint64(polynomial)>>term&1 == 1 {
			content.WriteString(block)
		} else {
			content.WriteString(strings.Repeat("-", len(block)))
		}
	}
	return content.String() + strings.Repeat("-", 100) // a coder may spell out the last bytes
}

func TestContentWhoseCRCHoldsWhateverItLeansOnIsNotDelivered(t *testing.T) {
	lost, apart := noise(1, 16<<10), prose(3, 500)
	// The CRC holds only where the coder takes every copy of the block as a match, so several are tried.
	for length := 256; length <= 4096; length *= 2 {
		leaning := spreadOver(lost[:length])
		if digest(leaning) != digest(spreadOver(noise(2, length))) {
			t.Fatal("the CRC depends on the block")
		}
		b := build(t, encrypted(archive.WriterOptions{Level: 1}), file("a", lost), file("b", leaning), file("c", apart))
		heads := headsOf(t, b)
		forged := withGoodCRCs(flipped(b, int(heads[2].Offset)-heads[1].PayloadLength+100), heads)
		for name, open := range sources {
			if got, err := cat(unlocked(open(forged)), "b"); got != "" && got != leaning || !errors.Is(err, archive.ErrDamaged) {
				t.Errorf("%s, a block of %d bytes: b gives %d wrong bytes, %v", name, length, len(got), err)
			}
			if got, _ := cat(unlocked(open(forged)), "c"); got != apart {
				t.Errorf("%s, a block of %d bytes: c is lost", name, length)
			}
		}
	}
}

func TestDecodingAroundAForgedChunkCountsAgainstTheMemoryBudget(t *testing.T) {
	last := noise(2, 100)
	b := build(t, encrypted(archive.WriterOptions{Method: new(codec.Store)}), file("a", noise(1, 2*mebibyte)), file("b", last))
	heads := headsOf(t, b)
	forged := withGoodCRCs(flipped(b, int(heads[2].Offset)-heads[1].PayloadLength+100), heads)
	for name, open := range sources {
		opts := named("a", "b")
		opts.Memory = 32 * mebibyte
		must(t, archive.Cat(ctx, unlocked(open(b)), io.Discard, &opts))
		var out strings.Builder
		opts.Memory = neededBy(t, archive.Cat(ctx, unlocked(open(forged)), &out, &opts)) + mebibyte
		wantError(t, archive.Cat(ctx, unlocked(open(forged)), &out, &opts), archive.ErrDamaged)
		if out.String() != last {
			t.Errorf("%s: b has %d bytes", name, out.Len())
		}
	}
}

func TestTheLargestSegmentCanBeEncrypted(t *testing.T) {
	head := format.AppendFrame(nil, format.SealedSegmentFrame, 22, make([]byte, format.SealedLength(0)), nil)
	for length, want := range map[int]error{format.MaxSegment: nil, format.MaxSegment + 1: archive.ErrLimit} {
		binary.LittleEndian.PutUint32(head[17:], uint32(format.SealedLength(length)))
		binary.LittleEndian.PutUint32(head[29:], crc32.ChecksumIEEE(head[:29]))
		if _, err := format.ParseHead(head, 22); !errors.Is(err, want) {
			t.Errorf("a payload of %d bytes gives %v", length, err)
		}
	}
}

// Whatever is done to an encrypted archive, verify passes only the original.
func FuzzEncrypted(f *testing.F) {
	b := build(f, encrypted(archive.WriterOptions{}), sample...)
	heads := headsOf(f, b)
	f.Add(uint16(0), []byte{}, true, false)
	f.Add(uint16(26), []byte{17}, true, true)
	f.Add(uint16(300), []byte("garbage"), false, false)
	f.Fuzz(func(t *testing.T, at uint16, text []byte, goodCRCs, piped bool) {
		forged := slices.Clone(b)
		copy(forged[int(at)%len(b):], text)
		if goodCRCs {
			withGoodCRCs(forged, heads)
		}
		open := map[bool]func([]byte) *archive.Source{false: asFile, true: asPipe}[piped]
		if _, err := archive.Verify(ctx, unlocked(open(forged)), nil); (err == nil) != bytes.Equal(forged, b) {
			t.Fatalf("verify gives %v", err)
		}
		if got, _ := cat(unlocked(open(forged)), "d/a"); got != "" && got != sample[1].text {
			t.Fatalf("cat gives %q", got)
		}
	})
}
