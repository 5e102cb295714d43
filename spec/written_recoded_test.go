package spec

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"image"
	"image/jpeg"
	"image/png"
	"io"
	"testing"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/codec"
)

// compressedSamples are a gzip file, a PNG, a JPEG, and a zip with streams inside its streams.
func compressedSamples(t *testing.T) [][]byte {
	picture := image.NewYCbCr(image.Rect(0, 0, 200, 150), image.YCbCrSubsampleRatio420)
	for i, grain := range scatter(len(picture.Y), "\x00\x00\x00\x10") {
		picture.Y[i], picture.Cb[i/4], picture.Cr[i/4] = byte(i%200)+grain, byte(i/200), 128
	}
	var text, drawing, photo, zipped bytes.Buffer
	gz := gzip.NewWriter(&text)
	must(io.WriteString(gz, containerPage))
	check(t, gz.Close())
	check(t, png.Encode(&drawing, &image.Gray{Pix: picture.Y, Stride: picture.YStride, Rect: picture.Rect}))
	check(t, jpeg.Encode(&photo, picture, nil))
	z := zip.NewWriter(&zipped)
	for i, content := range [][]byte{[]byte(methodsPage), text.Bytes(), photo.Bytes()} {
		must(must(z.Create(string(rune('a' + i)))).Write(content))
	}
	check(t, z.Close())
	return [][]byte{text.Bytes(), drawing.Bytes(), photo.Bytes(), zipped.Bytes()}
}

func TestReferenceReadsWhatTheProductRecodes(t *testing.T) {
	t.Parallel()
	files := compressedSamples(t)
	b := writtenByProduct(t, archive.WriterOptions{Method: new(codec.Dense), Recode: true}, files)
	if without := writtenByProduct(t, archive.WriterOptions{Method: new(codec.Dense)}, files); len(b) >= len(without) {
		t.Fatalf("the archive has %d bytes, and %d without recoding", len(b), len(without))
	}
	checkAccepted(t, b, checkWritten(t, b, files))
}
