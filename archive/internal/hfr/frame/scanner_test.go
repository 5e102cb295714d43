package frame

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/keys"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/format"
)

// sample is an archive whose segments' tables are their names. This package does not parse them.
type sample struct {
	bytes    []byte
	segments []format.Span
}

const payloadSize = 50_000

func payloadOf(name byte) []byte {
	payload := make([]byte, payloadSize)
	_, _ = rand.NewChaCha8([32]byte{name}).Read(payload)
	return payload
}

func newSample(t *testing.T, names string, parity int) (s sample) {
	var out bytes.Buffer
	w := NewWriter(&out, Options{Parity: parity})
	for _, name := range []byte(names) {
		span, err := w.Write(format.SegmentFrame, []byte{name}, payloadOf(name))
		if err != nil {
			t.Fatal(err)
		}
		s.segments = append(s.segments, span)
	}
	if err := w.Finish(nil, format.Totals{Entries: int64(len(names))}); err != nil {
		t.Fatal(err)
	}
	s.bytes = out.Bytes()
	return s
}

// flip changes the byte at an offset in the second segment.
func (s sample) flip(offset int) []byte {
	b := slices.Clone(s.bytes)
	b[int(s.segments[1].Offset)+offset]++
	return b
}

// newReader returns a Reader whose job appends "W" to log for a warning, and "F" for a fault.
func newReader(t *testing.T, in *medium.Input, log *string) *Reader {
	hooks := job.Hooks{Warn: func(error) { *log += "W" }, Fail: func(error) { *log += "F" }}
	j := job.New(t.Context(), hooks, job.Options{Threads: 1})
	r := NewReader(j, in, keys.Policy{})
	t.Cleanup(func() {
		_ = r.Close()
		j.Close()
	})
	return r
}

// scanAll returns each segment's name, with "?" before it if it follows a gap and "!" after it if its payload is damaged.
func scanAll(r *Reader) (segments string, err error) {
	s, err := r.Scan(false)
	if err != nil {
		return "", err
	}
	defer s.Close()
	for {
		f, err := s.Next()
		if err == io.EOF { //nolint:errorlint // a wrapped EOF is a failure
			return segments, nil
		} else if err != nil {
			return segments, err
		} else if f.Kind() != format.SegmentFrame {
			continue
		}
		if err := s.ReadPayload(f, func(size int) []byte { return make([]byte, size) }); err != nil {
			return segments, err
		}
		payload, fault := f.Payload()
		if f.AfterGap && fault == nil {
			segments += "?"
		}
		segments += string(f.table)
		if fault != nil || !bytes.Equal(payload, payloadOf(f.table[0])) {
			segments += "!"
		}
	}
}

func TestScan(t *testing.T) {
	plain, protected := newSample(t, "abc", 0), newSample(t, "abc", 20)
	const table, payload = format.HeadSize, format.HeadSize + 1000
	padding := make([]byte, 70_000)
	for _, c := range []struct {
		name          string
		input         []byte
		segments, log string
		err           error
	}{
		{"intact", plain.bytes, "abc", "", nil},
		{"a damaged head", plain.flip(5), "a?c", "F", nil},
		{"a damaged table", plain.flip(table), "a?c", "F", nil},
		{"a damaged payload", plain.flip(payload), "ab!c", "", nil},
		{"no magic", slices.Concat([]byte("junk"), plain.bytes[4:]), "abc", "F", nil},
		{"cut in a payload", plain.bytes[:plain.segments[1].Offset+100], "ab!", "F", nil},
		{"cut in a head", plain.bytes[:plain.segments[1].Offset+10], "a", "F", nil},
		{"cut in the header", plain.bytes[:10], "", "", format.ErrTruncated},
		{"padding", slices.Concat(plain.bytes, padding), "abc", "W", nil},
		{"other data", slices.Concat(plain.bytes, padding, []byte("x")), "abc", "F", nil},
		{"stored inside another file", slices.Concat([]byte("junk"), plain.bytes), "", "", format.ErrNotArchive},

		{"parity, intact", protected.bytes, "abc", "", nil},
		{"parity, a damaged head", protected.flip(5), "abc", "W", nil},
		{"parity, a damaged table", protected.flip(table), "abc", "W", nil},
		{"parity, a damaged payload", protected.flip(payload), "abc", "W", nil},
		{"parity, itself damaged", protected.flip(2*payloadSize + 9000), "abc", "W", nil},
		{"parity, bytes removed", slices.Delete(slices.Clone(protected.bytes), 70_000, 70_100), "abc", "W", nil},
		{"parity, the end cut off", protected.bytes[:len(protected.bytes)-5000], "abc", "W", nil},
		{"parity, other data", slices.Concat(protected.bytes, []byte("x")), "abc", "W", nil},
		{"parity, damage and a second archive", slices.Concat(protected.flip(payload), plain.bytes), "abc", "FW", nil},
		{"parity, stored inside another file", slices.Concat(padding[:512], protected.bytes, padding), "", "W", format.ErrNotArchive},
	} {
		for kind, in := range map[string]*medium.Input{
			"file":   medium.NewInput(bytes.NewReader(c.input), int64(len(c.input))),
			"stream": medium.NewStream(bytes.NewBuffer(c.input)),
		} {
			var log string
			if segments, err := scanAll(newReader(t, in, &log)); segments != c.segments || log != c.log || !errors.Is(err, c.err) {
				t.Errorf("%s, from a %s: got %q, %q, %v; want %q, %q, %v", c.name, kind, segments, log, err, c.segments, c.log, c.err)
			}
		}
	}
}

func TestReadEnds(t *testing.T) {
	plain, short, long := newSample(t, "abc", 0).bytes, newSample(t, "x", 20).bytes, newSample(t, "abc", 20).bytes
	for _, c := range []struct {
		name    string
		input   []byte
		entries int64
		fault   string // in Ends.Fault, or in the explanation of the error
	}{
		{"intact", plain, 3, ""},
		{"a damaged header", slices.Concat([]byte("junk"), plain[4:]), 3, "magic"},
		{"padding", slices.Concat(plain, make([]byte, 100)), 3, ""},
		{"two archives", slices.Concat(plain, plain), 3, "another archive"},
		{"cut off", plain[:len(plain)-1], 0, "cut off"},
		{"parity, cut off", long[:len(long)-1], 3, ""},
		{"written over a longer archive", slices.Concat(short, long[len(short):]), 1, ""},
	} {
		r := newReader(t, medium.NewInput(bytes.NewReader(c.input), int64(len(c.input))), new(string))
		ends, err := r.ReadEnds()
		fault := ""
		if err != nil {
			fault = r.Explain(err).Error()
		} else if ends.Fault != nil {
			fault = ends.Fault.Error()
		}
		if ends.Entries != c.entries || !strings.Contains(fault, c.fault) || c.fault == "" && fault != "" {
			t.Errorf("%s: got %d entries and %q, want %d and %q", c.name, ends.Entries, fault, c.entries, c.fault)
		}
	}
}
