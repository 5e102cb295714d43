package codec

import "errors"

var errShortened = errors.New("stored form is shorter than the original (rule M2)")

func compressStore(dst []byte, s segment, _ int, _ bool) ([]byte, error) {
	return s.compressEach(dst, func(dst []byte, _, _ int) ([]byte, bool) { return dst, false })
}

func decompressStore(s segment, src []byte) {
	s.decompressEach(src, func(_, _ int, _ []byte, _ int) error { return errShortened })
}

func describeStore([]byte, int) ([]Block, error) { return nil, errShortened }
