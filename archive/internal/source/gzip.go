package source

import (
	"bytes"
	"compress/gzip"
	"io"
)

// withoutContentCoding is for a web file that is labelled Content-Encoding: gzip. Servers
// say that of a tar.gz, which is read as it is, but also of an archive that they or the
// uploader have compressed once more, which has to be unpacked as a stream.
func (s *Source) withoutContentCoding() (*Source, error) {
	start, err := s.Peek(4 << 10)
	if err != nil {
		return nil, err
	}
	unzipped, err := gzip.NewReader(bytes.NewReader(start))
	if err != nil {
		return s, nil //nolint:nilerr // the label is wrong
	}
	inner, _ := io.ReadAll(io.LimitReader(unzipped, MagicSize)) // start is cut off
	if kind := Identify(inner); kind == Tar || kind == Unknown {
		return s, nil
	}
	unzipped, err = gzip.NewReader(s.FromStart())
	return &Source{stream: unzipped, remote: true, close: s.close}, err
}
