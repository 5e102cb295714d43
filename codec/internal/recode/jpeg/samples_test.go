package jpeg

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	stdjpeg "image/jpeg"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// picture has what photos have: smooth shading, sharp edges, a flat area and grain.
func picture(width, height int) *image.RGBA {
	random := rand.New(rand.NewPCG(1, 2))
	m := image.NewRGBA(image.Rect(0, 0, width, height))
	for y := range height {
		for x := range width {
			shade := func(phase float64) uint8 {
				v := 120 + 60*math.Sin(float64(x)/17+phase)*math.Cos(float64(y)/11-phase) + random.NormFloat64()*float64(x%64)/8
				if (x/23+y/19)%4 == 0 {
					v += 70
				}
				return uint8(min(max(v, 0), 255))
			}
			m.SetRGBA(x, y, color.RGBA{shade(0), shade(0.5), shade(1.5), 255})
			if y > height*3/4 {
				m.SetRGBA(x, y, color.RGBA{30, 90, 200, 255})
			}
		}
	}
	return m
}

// grain is noise that grows from nothing at the left.
func grain(width, height int) *image.Gray {
	random := rand.New(rand.NewPCG(1, 2))
	m := image.NewGray(image.Rect(0, 0, width, height))
	for i := range m.Pix {
		m.Pix[i] = uint8(min(max(128+random.NormFloat64()*math.Pow(40, float64(i%width)/float64(width)), 0), 255))
	}
	return m
}

// stripes has the same large coefficients in every block, and no others.
func stripes(width, height int) *image.RGBA {
	m := image.NewRGBA(image.Rect(0, 0, width, height))
	for i := range m.Pix {
		m.Pix[i] = uint8(i / 4 / 4 % 2 * 255)
	}
	return m
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func byGo(tb testing.TB, m image.Image, quality int) []byte {
	var file bytes.Buffer
	check(tb, stdjpeg.Encode(&file, m, &stdjpeg.Options{Quality: quality}))
	return file.Bytes()
}

// byCjpeg runs libjpeg's encoder. What follows "-scans" in options is the script itself.
func byCjpeg(tb testing.TB, m *image.RGBA, options string) []byte {
	if _, err := exec.LookPath("cjpeg"); err != nil {
		tb.Skip("cjpeg is not installed")
	}
	options, script, _ := strings.Cut(options, "-scans")
	args := strings.Fields(options)
	if script != "" {
		path := filepath.Join(tb.TempDir(), "scans")
		check(tb, os.WriteFile(path, []byte(script), 0o666))
		args = append(args, "-scans", path)
	}
	ppm := fmt.Appendf(nil, "P6 %d %d 255\n", m.Rect.Dx(), m.Rect.Dy())
	for pixel := range slices.Chunk(m.Pix, 4) {
		ppm = append(ppm, pixel[:3]...)
	}
	cmd := exec.Command("cjpeg", args...)
	cmd.Stdin = bytes.NewReader(ppm)
	file, err := cmd.Output()
	check(tb, err)
	return file
}

// variants holds options of cjpeg, by the name of their vector.
var variants = map[string]string{
	"baseline":              "",
	"grey":                  "-grayscale -sample 2x2 -optimize",
	"rgb":                   "-rgb -quality 100 -optimize",
	"wide-quantizers":       "-quality 3 -optimize",
	"odd-sampling":          "-sample 3x2,1x2,1x1 -optimize",
	"fine-chroma":           "-sample 1x1,1x4,2x1 -optimize",
	"restarts":              "-restart 1B -sample 2x1 -optimize",
	"scan-per-component":    "-restart 3B -optimize -scans 0; 1 2;",
	"progressive":           "-progressive -quality 95",
	"progressive-restarts":  "-progressive -restart 5B",
	"progressive-bands":     "-scans 0:0 0 0 0; 1:0 0 0 0; 2:0 0 0 0; 0:1 1 0 0; 0:2 62 0 0; 0:63 63 0 0; 1:1 63 0 0; 2:1 63 0 0;",
	"progressive-many-bits": "-quality 100 -grayscale -scans 0:0 0 0 2; 0:1 63 0 4; 0:1 63 4 3; 0:1 9 3 2; 0:10 63 3 2; 0:0 0 2 1; 0:1 63 2 1; 0:1 63 1 0; 0:0 0 1 0;",
	"progressive-partial":   "-scans 0 1 2:0 0 0 1; 0:1 20 0 2; 0:1 20 2 1;",
}

// repeated expands the notation of spec/jpeg.md: words, in which "×" repeats.
func repeated(s string) (digits string) {
	for word := range strings.FieldsSeq(s) {
		unit, times, _ := strings.Cut(word, "×")
		count, _ := strconv.Atoi(times)
		digits += strings.Repeat(unit, max(count, 1))
	}
	return digits
}

// spelt returns the bytes of digits in the given base, with zeros to fill the last.
func spelt(s string, base, perByte int) (b []byte) {
	digits := repeated(s)
	digits += strings.Repeat("0", -len(digits)&(perByte-1))
	for ; digits != ""; digits = digits[perByte:] {
		v, err := strconv.ParseUint(digits[:perByte], base, 8)
		if err != nil {
			panic(err)
		}
		b = append(b, byte(v))
	}
	return b
}

func unhex(s string) []byte  { return spelt(s, 16, 2) }
func unbits(s string) []byte { return spelt(s, 2, 8) }

// encodeAny is Encode without the demand for a gain.
func encodeAny(file []byte) (coded []byte, used int, ok bool) {
	e := encoders.Get().(*encoder)
	defer encoders.Put(e)
	coded, ok = e.encode(nil, file)
	return coded, e.Length, ok
}

func restores(coded, file []byte) bool {
	got := make([]byte, len(file))
	return Decode(got, coded) == nil && bytes.Equal(got, file)
}

func roundTrip(tb testing.TB, file []byte) (coded []byte) {
	tb.Helper()
	coded, used, ok := encodeAny(file)
	if !ok || used != len(file) {
		tb.Fatalf("encoded %d of %d bytes (ok: %v)", used, len(file), ok)
	}
	if !restores(coded, file) {
		tb.Fatalf("restored to other bytes (error: %v)", Decode(make([]byte, used), coded))
	}
	return coded
}
