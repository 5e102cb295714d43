package recode

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"fmt"
	"image"
	"image/jpeg"
	"image/png"
	"io"
	"math/rand/v2"
	"slices"
)

func must(err error) {
	if err != nil {
		panic(err)
	}
}

func words(seed uint64, size int) (text []byte) {
	for r := rand.New(rand.NewPCG(seed, 0)); len(text) < size; {
		text = fmt.Appendf(text, "%x ", r.IntN(r.IntN(3000)+1)*7919)
	}
	return text[:size]
}

func writeAndClose(w io.WriteCloser, content []byte) {
	_, err := w.Write(content)
	must(err)
	must(w.Close())
}

func gzipped(content []byte) []byte {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	w.Name, w.Comment, w.Extra = "name", "comment", []byte("extra")
	writeAndClose(w, content)
	return b.Bytes()
}

func zlibbed(content []byte) []byte {
	var b bytes.Buffer
	writeAndClose(zlib.NewWriter(&b), content)
	return b.Bytes()
}

func zipped(method uint16, members ...[]byte) []byte {
	var b bytes.Buffer
	z := zip.NewWriter(&b)
	for i, content := range members {
		w, err := z.CreateHeader(&zip.FileHeader{Name: fmt.Sprint(i), Method: method})
		must(err)
		_, err = w.Write(content)
		must(err)
	}
	must(z.Close())
	return b.Bytes()
}

func tarred(members ...[]byte) []byte {
	var b bytes.Buffer
	w := tar.NewWriter(&b)
	for i, content := range members {
		must(w.WriteHeader(&tar.Header{Name: fmt.Sprint(i), Size: int64(len(content))}))
		_, err := w.Write(content)
		must(err)
	}
	must(w.Close())
	return b.Bytes()
}

func picture(side int) image.Image {
	m := image.NewGray(image.Rect(0, 0, side, side))
	r := rand.New(rand.NewPCG(1, 0))
	for i := range m.Pix {
		m.Pix[i] = uint8(i%side + i/side + r.IntN(24))
	}
	return m
}

// pngFile has a chunk for every 32 KiB of its stream.
func pngFile(side int) []byte {
	var b bytes.Buffer
	must(png.Encode(&b, picture(side)))
	return b.Bytes()
}

func jpegFile(side int) []byte {
	var b bytes.Buffer
	must(jpeg.Encode(&b, picture(side), nil))
	return b.Bytes()
}

// sample is a file, and how many streams it has at each depth.
type sample struct {
	name         string
	data         []byte
	outer, inner int
}

func samples() []sample {
	a, b := words(1, 3000), words(2, 700)
	photo := jpegFile(160)
	return []sample{
		{"text", a, 0, 0},
		{"text before a gzip file", slices.Concat(a, gzipped(b)), 0, 0},
		{"gzip", gzipped(a), 1, 0},
		{"two gzip members and junk", slices.Concat(gzipped(a), gzipped(b), b), 2, 0},
		{"zip", zipped(zip.Deflate, a, nil, b), 2, 0},
		{"zip with stored files", zipped(zip.Store, zipped(zip.Deflate, a), photo, b), 2, 0},
		{"zip with deflated files", zipped(zip.Deflate, pngFile(40), photo), 2, 2},
		{"png", pngFile(40), 1, 0},
		{"jpeg", photo, 1, 0},
		{"pdf", slices.Concat([]byte("%PDF-1.4\nstream\n"), zlibbed(a), []byte("\nendstream\nstream\n"), photo), 2, 0},
		{"git object", zlibbed(a), 1, 0},
		{"git pack", slices.Concat([]byte("PACK\x00\x00\x00\x02\x00\x00\x00\x02\xb8\x0b"), zlibbed(a), []byte("\xbc\x02"), zlibbed(b)), 2, 0},
		{"tar of text", tarred(a, b), 0, 0},
		{"tar", tarred(a, gzipped(a), nil, tarred(b, pngFile(40)), b), 2, 0},
		{"tar.gz", gzipped(tarred(a, zipped(zip.Deflate, a, b))), 1, 2},
		{"three levels", gzipped(gzipped(gzipped(a))), 1, 1},
	}
}
