package jpeg

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/huffar/huffar/codec/internal/cpu"
	"github.com/huffar/huffar/codec/internal/recode/jpeg/markers"
)

// checkKernelsAgree runs f with each family of kernels.
func checkKernelsAgree(t *testing.T, f func() ([]byte, error)) {
	t.Helper()
	var want []byte
	var wantErr error
	for _, kernel := range cpu.Available() {
		restore := cpu.Use(kernel)
		got, err := f()
		restore()
		if kernel == cpu.Portable {
			want, wantErr = got, err
		} else if fmt.Sprint(err) != fmt.Sprint(wantErr) || !bytes.Equal(got, want) {
			t.Fatalf("%v and portable differ (errors: %v, %v)", kernel, err, wantErr)
		}
	}
}

func checkEncodersAgree(t *testing.T, file []byte) {
	checkKernelsAgree(t, func() ([]byte, error) {
		coded, _, _ := encodeAny(file)
		return coded, nil
	})
}

// Most changes to a body give scans of another length, so those are compared too.
func checkDecodersAgree(t *testing.T, d *decoder, coded []byte, size int) {
	checkKernelsAgree(t, func() (scans []byte, err error) {
		if err = d.decode(make([]byte, size), coded); err == nil || err == errLength { //nolint:errorlint // never wrapped
			for i := range d.Scans {
				scans = append(scans, d.writers[i].out...)
			}
		}
		return scans, err
	})
}

func TestKernelsAgreeOnVectorsAndTheirMutants(t *testing.T) {
	random, d := rand.New(rand.NewPCG(3, 4)), new(decoder)
	mutant := func(b []byte) []byte {
		b = bytes.Clone(b)
		b[len(b)-1-random.IntN(len(b)*3/4)] ^= 1 << random.IntN(8)
		return b
	}
	for _, v := range storedVectors(t) {
		checkDecodersAgree(t, d, v.coded, v.Size)
		checkEncodersAgree(t, v.restored)
		for i := 0; i < 4 && v.Gives != "" && v.Size < 10000; i++ {
			checkDecodersAgree(t, d, mutant(v.coded), 2*v.Size)
			checkEncodersAgree(t, mutant(v.restored))
		}
	}
}

// Few pictures have a block with more correction bits in a row than a word holds.
func TestABandOfOldCoefficientsRestores(t *testing.T) {
	for _, kernel := range cpu.Available() {
		t.Cleanup(cpu.Use(kernel))
		var want block
		for k := range uint8(62) {
			want.set(k+1, int32(2+k%3)*int32(1-2*(int8(k)&1)))
		}
		want.set(63, -1)
		table := markers.HuffmanSpec(unhex("00×15 01 01")) // a code of 16 bits
		header := markers.Scan{Parts: []markers.Part{{AC: table}}, First: 1, Last: 63, Refines: true}
		var w scanWriter
		w.reset(&header)
		w.code(0, []block{want})
		w.finish()

		got := []block{{}}
		for k := range uint8(62) {
			got[0].set(k+1, int32(want.values[k+1]/2*2))
		}
		data := appendUnstuffed(nil, w.out)
		var r scanReader
		r.reset(&header, append(data, make([]byte, 2*blockSlack)...), len(data))
		if !r.code(0, got) || got[0] != want {
			t.Errorf("%v: got %v, want %v", kernel, got[0], want)
		}
	}
}
