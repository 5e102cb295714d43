// Package tar reads V7, ustar, pax, GNU, star and Solaris tars, and writes pax.
// The standard library's reader would hide the holes of sparse files.
package tar

import (
	"archive/tar"
	"bytes"
	"cmp"
	"errors"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/unixmode"
	"github.com/huffar/huffar/format"
)

const (
	blockSize  = 512
	RecordSize = 20 * blockSize // tar writes this much at a time
)

// A block is a tar's header, or other 512 bytes of it.
type block [blockSize]byte

// The types of header that package tar has no names for.
const (
	typeOldFile         = 0
	typeSolarisACL      = 'A'
	typeDumpDir         = 'D'
	typeSolarisXattr    = 'E'
	typeMultiVolume     = 'M'
	typeVolumeLabel     = 'V'
	typeSolarisExtended = 'X'
)

func (b *block) typeflag() byte { return b[156] }

// isGNU reports whether the fields after the device numbers are GNU's.
func (b *block) isGNU() bool   { return string(b[257:265]) == "ustar  \x00" }
func (b *block) isUstar() bool { return string(b[257:262]) == "ustar" }

func (b *block) name() string {
	name := cString(b[:100])
	prefix := b[345:500]
	if string(b[508:]) == "tar\x00" {
		prefix = prefix[:131] // star has times in the rest
	}
	if b.isUstar() && !b.isGNU() && prefix[0] != 0 {
		return cString(prefix) + "/" + name
	}
	return name
}

// cString returns a field up to its first NUL.
func cString(field []byte) string {
	text, _, _ := bytes.Cut(field, []byte{0})
	return string(text)
}

var errBadNumber = errors.New("a tar header has a malformed number")

// numberParser parses numeric fields, and remembers whether any was malformed.
type numberParser struct{ err error }

// field parses octal digits, or GNU's base 256 if the top bit is set.
func (p *numberParser) field(field []byte) (n int64) {
	if field[0]&0x80 != 0 {
		n = int64(int8(field[0]<<1) >> 1)
		for _, c := range field[1:] {
			if n > math.MaxInt64>>8 || n < math.MinInt64>>8 {
				p.err = errBadNumber
			}
			n = n<<8 | int64(c)
		}
		return n
	}
	for _, c := range bytes.TrimLeft(field, " \x00") {
		if c == ' ' || c == 0 {
			break
		}
		if c < '0' || c > '7' {
			p.err = errBadNumber
		}
		n = n<<3 | int64(c&7)
	}
	return n
}

func (p *numberParser) decimal(text string) int64 {
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		p.err = errBadNumber
	}
	return n
}

// recordOrField parses a pax record, or the field that it overrides if it is empty.
func (p *numberParser) recordOrField(record string, field []byte) int64 {
	if record != "" {
		return p.decimal(record)
	}
	return p.field(field)
}

// length checks a size or an offset. The bound leaves room to add a few up.
func (p *numberParser) length(n int64) int64 {
	if n < 0 || n > math.MaxInt64/4 {
		p.err = errBadNumber
		return 0
	}
	return n
}

// parseHeader returns the member that a header and the extended ones before it
// describe, and how many bytes of data follow.
func parseHeader(b *block, x *extended) (m *member.Member, stored int64, err error) {
	var p numberParser
	m = new(member.Member)
	m.Name = cmp.Or(x.get("GNU.sparse.name"), x.get("path"), x.longName, b.name())
	m.Mode = unixmode.FileMode(uint32(p.field(b[100:108])) & 0o7777)
	stored = p.length(p.recordOrField(x.own["size"], b[124:136]))

	if t, ok := parsePaxTime(x.get("mtime")); ok {
		m.ModTime = t
	} else {
		m.ModTime = time.Unix(p.field(b[136:148]), 0)
	}
	m.TimeStep = stepOf(m.ModTime)
	uid := p.recordOrField(x.get("uid"), b[108:116])
	gid := p.recordOrField(x.get("gid"), b[116:124])
	if min(uid, gid) < math.MinInt32 || max(uid, gid) > math.MaxUint32 { // nobody is -2 on some systems
		m.Lose(member.Attributes, "owners whose numbers pass 32 bits were left out")
	} else {
		m.Owner = &format.Owner{UID: uint32(uid), GID: uint32(gid)}
		if b.isUstar() {
			m.Owner.User = cString(b[265:297])
			m.Owner.Group = cString(b[297:329])
		}
		m.Owner.User = cmp.Or(x.get("uname"), m.Owner.User)
		m.Owner.Group = cmp.Or(x.get("gname"), m.Owner.Group)
	}
	x.addAttributes(m)

	target := cmp.Or(x.get("linkpath"), x.longTarget, cString(b[157:257]))
	switch b.typeflag() {
	case typeOldFile, tar.TypeReg, tar.TypeCont, tar.TypeGNUSparse:
		if strings.HasSuffix(m.Name, "/") && (stored == 0 || b.typeflag() == typeOldFile) {
			m.Kind = format.Dir
		}
	case typeDumpDir:
		m.Kind = format.Dir
	case tar.TypeDir:
		m.Kind = format.Dir
	case tar.TypeSymlink:
		m.Kind = format.Symlink
		m.Target = target
		m.Refusal = member.CheckTarget(target)
	case tar.TypeLink:
		m.Kind = format.Hardlink
		m.Target = target
	case tar.TypeFifo:
		m.Kind = format.FIFO
	case tar.TypeChar, tar.TypeBlock:
		m.Kind = format.CharDevice
		if b.typeflag() == tar.TypeBlock {
			m.Kind = format.BlockDevice
		}
		m.Major = uint32(p.recordOrField(x.get("SCHILY.devmajor"), b[329:337]))
		m.Minor = uint32(p.recordOrField(x.get("SCHILY.devminor"), b[337:345]))
	case typeMultiVolume:
		m.Refusal = errors.New("it is the rest of a file from an earlier volume; tar --multi-volume reads it")
	default:
		m.Lose(member.Names, "entries of unknown type were taken for files")
	}
	if m.Kind == format.File {
		m.Size = stored
		m.Packed = stored
	} else if b.typeflag() != typeDumpDir {
		stored = 0
	}
	return m, stored, p.err
}

// stepOf guesses how finely a time was stored: programs write from none to nine decimals.
func stepOf(t time.Time) time.Duration {
	step := time.Second
	for time.Duration(t.Nanosecond())%step != 0 {
		step /= 10
	}
	return step
}
