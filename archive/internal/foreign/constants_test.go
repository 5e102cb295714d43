package foreign

import (
	"cmp"
	"encoding/binary"

	"github.com/huffar/huffar/archive/internal/foreign/encode"
	"github.com/huffar/huffar/archive/internal/foreign/tar"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium"
	"github.com/huffar/huffar/archive/internal/sniff"
	"github.com/huffar/huffar/format"
)

// The tests spell out what the formats' documents say, apart from the code that they test.
const (
	blockSize    = 512
	maxLookahead = tar.MaxLookahead

	centralMagic, endMagic = "PK\x01\x02", "PK\x05\x06"
	localSize              = 30
	versionZip64           = 45
	creatorUnix            = 3
	unixSymlink            = 0o120000

	flagEncrypted, flagUTF8                                        = 1, 1 << 11
	methodDeflate64, methodBzip2, methodLZMA, methodZstd, methodXZ = 9, 12, 14, 93, 95
	zip64Field, unixTimeField, unicodePathField                    = 0x0001, 0x5455, 0x7075
)

var le = binary.LittleEndian

func zipField(tag uint16, value []byte) []byte {
	return append(le.AppendUint16(le.AppendUint16(nil, tag), uint16(len(value))), value...)
}

func ofKind(kind sniff.Kind, s encode.Settings) encode.Settings {
	s.Kind = kind
	return s
}

// openAs is Open for a kind that the first bytes need not show.
func openAs(j *job.Job, in *medium.Input, kind sniff.Kind, opts Options) (*Archive, error) {
	a := newArchive(j, in, "test.tar.gz", opts)
	hfr, err := a.openWithin(in, cmp.Or(kind, sniff.Program))
	if hfr != nil {
		err = format.ErrNotArchive
	}
	return a, err
}
