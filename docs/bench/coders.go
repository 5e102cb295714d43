package main

import (
	"errors"

	"github.com/huffar/huffar/codec"
	"github.com/klauspost/compress/huff0"
	"github.com/klauspost/compress/zstd"
	"github.com/minio/minlz"
)

// A coder is one contestant. encode may use the capacity of dst, which is
// empty; decode fills dst.
type coder struct {
	encode func(dst, src []byte) ([]byte, error)
	decode func(dst, src []byte) error
}

var coders = map[string]func() (coder, error){
	"huffman": func() (coder, error) { return ourCoder(codec.Huffman), nil },
	"lz":      func() (coder, error) { return ourCoder(codec.LZ), nil },
	"huff0":   func() (coder, error) { return huff0Coder(), nil },
	"minlz":   func() (coder, error) { return minlzCoder(), nil },
	"zstd":    zstdCoder,
}

func ourCoder(m codec.Method) coder {
	return coder{
		encode: func(dst, src []byte) ([]byte, error) { return codec.Compress(dst, src, m, 0) },
		decode: func(dst, src []byte) error { return codec.Decompress(dst, src, m) },
	}
}

// huff0Coder builds a table for every input, as codec.Compress does. What
// huff0 declines is kept raw or as its one symbol, at no cost for saying so.
func huff0Coder() coder {
	encoder, decoder := &huff0.Scratch{Reuse: huff0.ReusePolicyNone}, new(huff0.Scratch)
	return coder{
		encode: func(dst, src []byte) ([]byte, error) {
			encoder.Out = dst
			out, _, err := huff0.Compress4X(src, encoder)
			switch {
			case errors.Is(err, huff0.ErrUseRLE):
				return append(dst, src[0]), nil
			case errors.Is(err, huff0.ErrIncompressible):
				return append(dst, src...), nil
			}
			return out, err
		},
		decode: func(dst, src []byte) error {
			if len(src) == 1 || len(src) == len(dst) {
				for n := copy(dst, src); n < len(dst); {
					n += copy(dst[n:], dst[:n])
				}
				return nil
			}
			table, streams, err := huff0.ReadTable(src, decoder)
			if err == nil {
				_, err = table.Decoder().Decompress4X(dst[:0:len(dst)], streams)
			}
			return err
		},
	}
}

func minlzCoder() coder {
	return coder{
		encode: func(dst, src []byte) ([]byte, error) {
			return minlz.Encode(dst[:cap(dst)], src, minlz.LevelBalancedSIMD)
		},
		decode: func(dst, src []byte) error {
			_, err := minlz.Decode(dst, src)
			return err
		},
	}
}

// zstdCoder leaves out the checksum, which the other coders don't have.
func zstdCoder() (coder, error) {
	encoder, err := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1), zstd.WithEncoderCRC(false))
	if err != nil {
		return coder{}, err
	}
	decoder, err := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1))
	return coder{
		encode: func(dst, src []byte) ([]byte, error) { return encoder.EncodeAll(src, dst), nil },
		decode: func(dst, src []byte) error {
			_, err := decoder.DecodeAll(src, dst[:0])
			return err
		},
	}, err
}
