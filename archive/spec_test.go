package archive_test

import (
	"bytes"
	"encoding/hex"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/codec"
)

func TestWriterProducesTheArchiveThatTheSpecTakesApart(t *testing.T) {
	var got bytes.Buffer
	w, err := archive.NewWriter(&got, &archive.WriterOptions{Method: new(codec.Store)})
	must(t, err)
	when := time.Unix(1000, 0)
	must(t, w.Add(&archive.Header{Name: "d", Type: archive.TypeDir, Mode: 0o755, ModTime: when}, nil))
	must(t, w.Add(&archive.Header{Name: "d/b", Mode: 0o644, ModTime: when.Add(time.Second + 5)}, strings.NewReader("hi\n")))
	must(t, w.Add(&archive.Header{Name: "d/a", Mode: 0o644, ModTime: when}, strings.NewReader("hi\n")))
	must(t, w.Close())

	spec, err := os.ReadFile("../spec/container.md")
	must(t, err)
	var want []byte
	for _, line := range regexp.MustCompile(`(?m)^ *(\d+)  ((?:[0-9a-f]{2} )+) `).FindAllStringSubmatch(string(spec), -1) {
		if line[1] != strconv.Itoa(len(want)) {
			t.Fatalf("the spec's line %q is at offset %d", line[0], len(want))
		}
		b, err := hex.DecodeString(strings.ReplaceAll(line[2], " ", ""))
		must(t, err)
		want = append(want, b...)
	}
	if !bytes.Equal(got.Bytes(), want) {
		t.Errorf("the writer gives\n% x\nbut the spec has\n% x", got.Bytes(), want)
	}
}
