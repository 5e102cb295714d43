package zip

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/huffar/huffar/archive/internal/foreign/codepage"
	"github.com/huffar/huffar/archive/internal/foreign/member"
	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/unixmode"
	"github.com/huffar/huffar/codec"
	"github.com/huffar/huffar/format"
	"github.com/huffar/huffar/internal/remedy"
)

const (
	methodStore     = 0
	methodDeflate   = 8
	methodDeflate64 = 9
	methodBzip2     = 12
	methodLZMA      = 14
	methodOldZstd   = 20
	methodZstd      = 93
	methodXZ        = 95
	methodAES       = 99

	flagEncrypted        = 1 << 0
	flagDescriptor       = 1 << 3
	flagStrongEncryption = 1 << 6
	flagUTF8             = 1 << 11

	creatorUnix  = 3
	creatorMacOS = 19

	dosReadOnly  = 0x01
	dosDirectory = 0x10

	// The type bits of a Unix mode.
	unixType    = 0o170000
	unixFile    = 0o100000
	unixDir     = 0o040000
	unixSymlink = 0o120000
)

// describeMethod returns a method's name, and what reads it if huffar doesn't.
func describeMethod(method uint16) (name, command string) {
	switch method {
	case methodStore, methodDeflate:
		return "", ""
	case methodDeflate64:
		return "deflate64", ""
	case methodBzip2:
		return "bzip2", ""
	case methodLZMA:
		return "lzma", ""
	case methodZstd, methodOldZstd:
		return "zstd", ""
	case methodXZ:
		return "xz", ""
	case 1:
		return "shrink", "unzip"
	case 2, 3, 4, 5:
		return "reduce", "PKZIP"
	case 6:
		return "implode", "unzip"
	case 10:
		return "dcl-implode", "PKZIP"
	case 94:
		return "mp3", "WinZip"
	case 96:
		return "jpeg", "unar"
	case 97:
		return "wavpack", "unar"
	case 98:
		return "ppmd", "7z x"
	case methodAES:
		return "aes", "7z x"
	}
	return fmt.Sprint("method-", method), "the program that wrote it"
}

// storage is a member's Private: what reading it takes.
type storage struct {
	nameCRC uint32 // of the name as stored
	method  uint16
	zip64   bool

	saltSize  int  // of AES; 0 for ZipCrypto
	checkByte byte // of ZipCrypto
}

func storageOf(m *member.Member) *storage { return m.Private.(*storage) }

var errSpecial = job.Classed(member.ErrSkipped, "skipped: a zip can't hold a device, FIFO or socket")

// member returns what h describes, for a zip that starts at base.
func (h *centralHeader) member(base int64, encoding *codepage.Page) *member.Member {
	_, zip64 := findField(h.extra, zip64Field)
	m := &member.Member{Offset: base + int64(h.offset), Private: &storage{nameCRC: crc32.ChecksumIEEE(h.name), method: h.method, zip64: zip64}}
	m.ModTime, m.TimeStep = h.time()
	m.CRC = h.crc
	m.Packed = int64(h.packed)
	h.setName(m, encoding)

	var mode uint32
	if h.madeOnUnix() {
		mode = h.attributes >> 16
	}
	switch kind := mode & unixType; {
	case h.size == 0 && (strings.HasSuffix(m.Name, "/") || kind == unixDir || mode == 0 && h.attributes&dosDirectory != 0):
		m.Kind = format.Dir
	case strings.HasSuffix(string(h.name), "/"):
		m.Refusal = errors.New("it is a directory with content")
	case kind == unixSymlink:
		m.Kind = format.Symlink
		m.TargetSize = int64(h.size)
	// zip gives what it read from a pipe the pipe's mode, so content decides.
	case kind != 0 && kind != unixFile && h.size == 0:
		m.Refusal = errSpecial
	default:
		m.Size = int64(h.size)
	}
	if m.SetWindowsMode(h.attributes, m.Kind == format.Dir); mode != 0 {
		m.Mode = unixmode.FileMode(mode &^ unixType)
	}
	if field, ok := findField(h.extra, unixOwnerField); ok {
		m.Owner = parseOwnerField(field)
	}
	if h.commented {
		m.Lose(member.Everything, "comments were left out")
	}

	if h.flags&flagEncrypted != 0 && m.Kind != format.Dir {
		h.setEncryption(m)
	}
	name, command := describeMethod(h.method)
	m.Method = codec.Store
	m.Compression = name
	if h.method == methodDeflate {
		m.Method = codec.Deflate
	}
	switch {
	case m.Kind == format.Dir:
	case m.Encrypted && h.flags&flagStrongEncryption != 0:
		m.Fault = errors.New("it is encrypted in PKWARE's own way, which huffar doesn't read; use 7z x")
	case command != "":
		m.Fault = fmt.Errorf("it is compressed with %s (zip method %d), which huffar doesn't read; use %s", name, h.method, command)
	}
	return m
}

// setEncryption also gives h the real method of a member under AES.
func (h *centralHeader) setEncryption(m *member.Member) {
	s := storageOf(m)
	m.Encrypted = true
	field, _ := findField(h.extra, aesField)
	if h.method != methodAES || len(field) < 7 || field[4] < 1 || field[4] > 3 {
		m.WeakKeyCheck = true
		s.checkByte = byte(h.crc >> 24)
		if h.flags&flagDescriptor != 0 {
			s.checkByte = byte(h.clock >> 8)
		}
		return
	}
	h.method = le.Uint16(field[5:])
	s.method = h.method
	s.saltSize = 4 + 4*int(field[4])
	m.NoCRC = le.Uint16(field) == aesWithoutCRC
	m.Checked = true
}

func (h *centralHeader) madeOnUnix() bool {
	return h.creator>>8 == creatorUnix || h.creator>>8 == creatorMacOS
}

// setName decodes a name. By the specification it is UTF-8 if marked so, and
// otherwise CP437, and a backslash can only be a separator. In practice an
// unmarked name is in the writer's own code page. Info-ZIP on Unix stores a name's
// bytes as they are.
func (h *centralHeader) setName(m *member.Member, encoding *codepage.Page) {
	m.Name = string(h.name)
	unmarked := h.flags&flagUTF8 == 0
	const pathStart = 5 // after a version and the CRC of the name it replaces
	field, _ := findField(h.extra, unicodePathField)
	if unmarked && len(field) > pathStart && field[0] == 1 && le.Uint32(field[1:]) == storageOf(m).nameCRC {
		m.Name = string(field[pathStart:])
		unmarked = false
	}
	if unmarked {
		m.TargetEncoding = encoding
	}
	isBytes := h.isByInfoZipOnUnix()

	valid := utf8.ValidString(m.Name)
	if encoding != nil && (unmarked || !valid) {
		m.Name, valid = encoding.Decode(m.Name)
		if !valid {
			m.Lose(member.Names, fmt.Sprintf("names that are not valid %v keep their bytes", encoding))
		}
	}
	switch {
	case isBytes:
	case valid && h.hasUnixSeparators():
	case valid:
		m.Name = strings.ReplaceAll(m.Name, `\`, "/")
	case encoding != nil:
		m.Name = replaceCertainSeparators(m.Name)
	default:
		m.Name, _ = codepage.CP437().Decode(replaceCertainSeparators(m.Name))
		m.Losses = append(m.Losses, member.Loss{
			Text: "the zip doesn't say how its names are encoded, so cp437 was guessed; if they look wrong, give %s, such as cp932, gbk or cp866", Remedy: remedy.Encoding,
		})
	}
}

// isByInfoZipOnUnix goes by Info-ZIP's own fields or, since zip -X leaves those
// out, by its version. Libraries claim Unix wherever they run.
func (h *centralHeader) isByInfoZipOnUnix() bool {
	_, hasOwner := findField(h.extra, unixOwnerField)
	_, hasOldOwner := findField(h.extra, oldUnixField)
	version := h.creator & 0xff
	return h.madeOnUnix() && (hasOwner || hasOldOwner || h.attributes>>16&unixType != 0 && (version == 23 || version == 30 || version == 31))
}

// hasUnixSeparators reports whether a backslash is part of a name. That takes a
// mode that Windows doesn't give, and either a slash in the name or 7-Zip's mark for Unix.
func (h *centralHeader) hasUnixSeparators() bool {
	const sevenZipUnix = 0x8000
	perm := h.attributes >> 16 & 0o777
	return h.madeOnUnix() && perm != 0 && perm != 0o666 && perm != 0o777 &&
		(h.attributes&sevenZipUnix != 0 || bytes.Contains(bytes.TrimSuffix(h.name, []byte("/")), []byte("/")))
}

// replaceCertainSeparators leaves a backslash that may be the second byte of a
// character, as it is in Shift-JIS, GBK and Big5.
func replaceCertainSeparators(name string) string {
	b := []byte(name)
	for i, c := range []byte(name) {
		if c == '\\' && (i == 0 || name[i-1] <= 0x80) {
			b[i] = '/'
		}
	}
	return string(b)
}

// time returns the most precise time that h has.
func (h *centralHeader) time() (t time.Time, step time.Duration) {
	const timesTag = "\x01\x00\x18\x00" // after four reserved bytes
	if field, _ := findField(h.extra, ntfsTimesField); len(field) >= 16 && string(field[4:8]) == timesTag && le.Uint64(field[8:]) != 0 {
		return member.WindowsTime(le.Uint64(field[8:])), 100
	}
	year := 1980 + int(h.date>>9)
	if seconds, ok := h.unixTime(); ok {
		if seconds > math.MaxInt32 && h.date != 0 && year < 2037 {
			return time.Unix(int64(int32(seconds)), 0), time.Second // before 1970, not after 2038
		}
		return time.Unix(int64(seconds), 0), time.Second
	}
	// An MS-DOS time has no zone. Like unzip, take the local one.
	month := max(h.date>>5&15, 1)
	day := max(h.date&31, 1)
	return time.Date(year, time.Month(month), int(day), int(h.clock>>11), int(h.clock>>5&63), int(h.clock&31*2), 0, time.Local), 2 * time.Second
}

func (h *centralHeader) unixTime() (seconds uint32, ok bool) {
	if field, _ := findField(h.extra, unixTimeField); len(field) >= 5 && field[0]&1 != 0 {
		return le.Uint32(field[1:]), true
	}
	for _, tag := range []uint16{oldestUnixField, pkwareUnixField} {
		if field, _ := findField(h.extra, tag); len(field) >= 8 {
			return le.Uint32(field[4:]), true // after the time of access
		}
	}
	return 0, false
}
