package archive_test

import (
	"bytes"
	"fmt"
	"io"
	"testing"

	"github.com/huffar/huffar/archive"
)

func TestFilesGivesAHardLinkOfATarItsContentOrAnError(t *testing.T) {
	plain := tarOf(t, "a=shared", "x=between", "b=>a", "c=>b")
	for _, b := range [][]byte{plain, converted(t, asFile(plain), archive.FormatTarGzip)} {
		for want, src := range map[string]*archive.Source{"shared between shared shared ": asFile(b), "shared between ! ! ": asPipe(b)} {
			var got string
			for f, err := range archive.Files(ctx, src, new(anyFormat())) {
				must(t, err)
				content, err := io.ReadAll(f)
				if err != nil {
					content = []byte("!")
				}
				got += string(content) + " "
			}
			if got != want {
				t.Errorf("got %q, want %q", got, want)
			}
		}
	}
}

func TestConvertHoldsFewRecordsAtATime(t *testing.T) {
	items := make([]item, 40_000)
	for i := range items {
		items[i] = file(fmt.Sprintf("%0100d", i^0x4001), "") // stored out of the order of names
	}
	hfr := build(t, stored, items...)
	var got bytes.Buffer
	_, err := archive.Convert(ctx, asFile(hfr), &got, &archive.ConvertOptions{To: archive.FormatTar, WriterOptions: archive.WriterOptions{Memory: 48 * mebibyte}})
	must(t, err)
	if !bytes.Equal(got.Bytes(), converted(t, asFile(hfr), archive.FormatTar)) {
		t.Error("the budget has changed the tar")
	}
}
