package lanes

import (
	"bytes"
	"testing"
)

func TestStreamsRoundTrip(t *testing.T) {
	for _, src := range [][]byte{{}, []byte("aaa"), []byte("abc"), bytes.Repeat([]byte("abracadabra"), 99)} {
		stream := new(Encoder).Append(nil, src)
		got := make([]byte, len(src))
		if used, err := new(Decoder).Decode(got, stream); err != nil || used != len(stream) || !bytes.Equal(got, src) {
			t.Errorf("%q came back as %q, %d, %v", src, got, used, err)
		}
	}
}
