package deflate

import (
	"bytes"
	"compress/flate"
	"fmt"
	"io"
	"math/rand/v2"
	"os/exec"
	"strconv"
	"testing"

	klauspost "github.com/klauspost/compress/flate"
)

// sampleText has words, repeated lines, runs and noise, so that every rule of a model comes into play.
func sampleText(r *rand.Rand, size int) (text []byte) {
	for len(text) < size {
		switch n := r.IntN(400); {
		case n == 0:
			text = append(text, bytes.Repeat([]byte{byte(r.Int())}, r.IntN(700))...)
		case n == 1:
			for range r.IntN(300) {
				text = append(text, byte(r.Int()))
			}
		case n < 30 && len(text) > 0:
			from := r.IntN(len(text))
			text = append(text, text[from:min(len(text), from+r.IntN(r.IntN(400)+1))]...)
		default:
			text = strconv.AppendInt(text, int64(r.IntN(r.IntN(2000)+1))*977, 7+n%2*20)
			text = append(text, ' ')
		}
	}
	return text[:size]
}

// roundTrip takes a whole stream apart, and returns its model and corrections once it has rebuilt it.
func roundTrip(t *testing.T, stream []byte) (Model, []byte) {
	t.Helper()
	var p Parser
	p.Start(stream, 0, nil, 0)
	for final, ok := false, false; !final; {
		if final, ok = p.Next(1 << 26); !ok {
			t.Fatalf("the block at bit %d does not parse", p.Bit())
		}
	}
	want, err := io.ReadAll(flate.NewReader(bytes.NewReader(stream)))
	if err != nil || !bytes.Equal(p.Text, want) {
		t.Fatalf("the content differs from that of compress/flate, whose error is %v", err)
	}
	m, corrections, ok := testRecoder.Recode(Source{Data: stream, End: p.Bit(), WindowBits: 15, MaxSteps: 1 << 40})
	if !ok {
		t.Fatal("it is not recoded")
	}
	checkRebuilds(t, Stream{Model: m, Text: p.Text, Corrections: corrections, Length: len(stream)}, stream)
	return m, corrections
}

// These serve all tests, so that each stream meets the tables that others have left.
var (
	testRecoder   Recoder
	testRebuilder Rebuilder
)

func checkRebuilds(t *testing.T, s Stream, want []byte) {
	t.Helper()
	got, steps, err := testRebuilder.Rebuild(s, 1<<40)
	if err != nil || !bytes.Equal(got, want) {
		t.Fatalf("%+v rebuilds other bytes, with error %v", s.Model, err)
	}
	if _, _, err := testRebuilder.Rebuild(s, steps-1); err != ErrSteps { //nolint:errorlint // it is not wrapped
		t.Fatalf("with a step too few, the error is %v", err)
	}
}

func compress(t *testing.T, w io.WriteCloser, err error, text []byte) {
	t.Helper()
	if err == nil {
		_, err = w.Write(text)
	}
	if err != nil || w.Close() != nil {
		t.Fatal(err)
	}
}

func TestModelsPredictTheirEncoders(t *testing.T) {
	text := sampleText(rand.New(rand.NewPCG(1, 1)), 140<<10)
	check := func(name string, stream []byte) {
		m, corrections := roundTrip(t, stream)
		if len(corrections) > len(stream)/100 {
			t.Errorf("%s: %v needs %d bytes of corrections for %d", name, m, len(corrections), len(stream))
		}
	}
	for _, level := range []int{flate.HuffmanOnly, 0, 5, 6} {
		var standard, other bytes.Buffer
		w, err := flate.NewWriter(&standard, level)
		compress(t, w, err, text)
		check(fmt.Sprint("compress/flate ", level), standard.Bytes())
		k, err := klauspost.NewWriter(&other, level)
		compress(t, k, err, text)
		check(fmt.Sprint("klauspost ", level), other.Bytes())
	}
	if _, err := exec.LookPath("gzip"); err != nil {
		t.Skip("gzip is not installed")
	}
	for _, level := range []string{"-1", "-4", "-6", "-9"} {
		cmd := exec.Command("gzip", "-n", level)
		cmd.Stdin = bytes.NewReader(text)
		file, err := cmd.Output()
		if err != nil {
			t.Fatal(err)
		}
		check("gzip "+level, file[10:len(file)-8])
	}
}

// oddStream uses the freedoms of RFC 1951 that encoders leave alone.
func oddStream(r *rand.Rand, size int) []byte {
	text := sampleText(r, size)
	var b Rebuilder
	for at, final := 0, 0; final == 0; {
		end := at + r.IntN(min(len(text)-at, 3000)+1)
		if end == len(text) {
			final = r.IntN(2)
		}
		blockType := r.IntN(3)
		b.out.writeInt(final|blockType<<1, 3)
		if blockType == 0 {
			b.out.writeInt(r.IntN(1<<b.out.toByte()), b.out.toByte())
			b.out.write(uint64(end-at)|uint64(maxStored-(end-at))<<16, 32)
			b.out.buf = append(b.out.buf, text[at:end]...)
			at = end
			continue
		}
		b.tokens = oddTokens(r, text[:end], at)
		b.lengths = fixedLengths
		if blockType == 2 {
			kinds := []blockKind{heapBlock, mergedBlock}
			b.lengths.build(kinds[r.IntN(2)], b.tokens, text[at:end])
			b.lengths.writeHeader(&b.out, kinds[r.IntN(2)])
		}
		if err := b.writeTokens(text[at:end], 8*size+1<<12); err != nil {
			panic(err)
		}
		at = end
	}
	return b.out.padded()
}

func oddTokens(r *rand.Rand, text []byte, at int) (tokens []token) {
	for at < len(text) {
		t := literal
		for range min(at, 100) {
			distance := 1 + r.IntN(min(at, 1<<r.IntN(16)))
			if n := commonPrefix(text[:min(len(text), at+maxMatch)], at-distance, at); n >= minMatch {
				t = match([]int{n, minMatch + r.IntN(n-2), n + n/maxMatch}[r.IntN(3)], distance)
			}
		}
		tokens = append(tokens, t)
		at += t.matched()
	}
	return tokens
}

func randomModel(r *rand.Rand) Model {
	m := Model{strategy: strategy(r.IntN(int(full) + 1))}
	for _, p := range m.parameters() {
		*p.value = p.least + r.IntN(min(p.most-p.least+1, 1<<r.IntN(17)))
	}
	return m
}

func TestAnyModelRebuildsAnyStream(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for range 40 {
		stream := oddStream(r, 1<<r.IntN(15))
		roundTrip(t, stream)
		testRecoder.source = Source{Data: stream, MaxSteps: 1 << 40}
		for range 5 {
			m := randomModel(r)
			testRecoder.correct(m, 1<<30, 1<<30)
			checkRebuilds(t, Stream{Model: m, Text: testRecoder.parser.Text, Corrections: testRecoder.trial, Length: len(stream)}, stream)
		}
	}
}

func TestTablesAreClearedWhenPositionsRunOut(t *testing.T) {
	text := sampleText(rand.New(rand.NewPCG(3, 3)), 5000)
	for _, m := range []Model{presets(nil, 15)[0], {strategy: sparse}} {
		var p predictors
		tokens := func() (all []token) {
			model := p.start(m, text, 0)
			model.startBlock(0, len(text))
			for at := 0; at < len(text); at += all[len(all)-1].matched() {
				all = append(all, model.predict(at))
				model.advance(at, all[len(all)-1])
			}
			return all
		}
		want := fmt.Sprint(tokens())
		if p.chains != nil {
			p.chains.end = 1<<31 - 1
		} else {
			p.tables.end = 1<<31 - 1
		}
		if fmt.Sprint(tokens()) != want {
			t.Errorf("%v predicts otherwise", m)
		}
	}
}

// Counts that grow like Fibonacci's numbers give the deepest trees.
func TestBuiltCodesAreCompleteAndWithinTheLimit(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	for range 300 {
		symbols, limit := literalSymbols, maxCodeBits
		if r.IntN(2) == 0 {
			symbols, limit = headerSymbols, maxHeaderCodeBits
		}
		counts := make([]uint32, symbols)
		a, b := uint32(1), uint32(1)
		for _, s := range r.Perm(symbols)[:2+r.IntN(symbols-1)] {
			counts[s] = a
			if a, b = b, a+b+uint32(r.IntN(2)); b > 1<<21 {
				a, b = 1, 1
			}
		}
		for _, kind := range []blockKind{heapBlock, mergedBlock} {
			lengths := make([]uint8, symbols)
			kind.buildCode(lengths, counts, limit)
			for s, n := range lengths {
				if int(n) > limit || (n == 0) != (counts[s] == 0) || !isValidCode(lengths) {
					t.Fatalf("kind %d gives %v for %v", kind, lengths, counts)
				}
			}
		}
	}
}
