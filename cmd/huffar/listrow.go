package main

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"io/fs"
	"strconv"
	"time"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/display"
)

// Rows are appended by hand: with fmt or encoding/json, formatting would be most
// of the time that a listing takes.

// The years 0 to 9999, which are all that RFC 3339 can write, in seconds since 1970.
const (
	firstDateSecond = -62167219200
	lastDateSecond  = 253402300799
)

// entryTable formats the rows of a listing and adds up their sizes. Its columns
// are fixed, so that rows can be printed as they come.
type entryTable struct {
	entries, size, packed int64

	// Neighbours tend to share a time, and finding its zone is slow.
	lastSecond int64
	lastTime   []byte
}

const (
	tableHeading = "Mode              Size      Packed   Ratio  Method   Modified          CRC-32    Name\n"
	sizeWidth    = 11
)

func (t *entryTable) appendRow(b []byte, e *archive.Entry) []byte {
	if t.entries == 0 {
		b = append(b, tableHeading...)
	}
	t.entries++
	t.size += e.Size
	t.packed += e.Packed

	b = appendSizes(appendMode(b, e), e.Size, e.Packed)
	hasData := e.Type == archive.TypeFile || e.Type == archive.TypeHardlink
	method := "-"
	if hasData {
		method = methodName(e)
	}
	b = append(append(b, method...), "         "[min(len(method), 8):]...)
	b = append(t.appendTime(b, e.ModTime), "  "...)
	if hasData && !e.NoCRC {
		b = display.AppendHex(b, e.CRC32, 8)
	} else {
		b = append(b, "-       "...)
	}
	b = display.AppendEscaped(append(b, "  "...), e.Name)
	switch e.Type {
	case archive.TypeDir:
		b = append(b, '/')
	case archive.TypeSymlink:
		b = display.AppendEscaped(append(b, " -> "...), e.Target)
	case archive.TypeHardlink:
		b = display.AppendEscaped(append(b, " link to "...), e.Target)
	case archive.TypeCharDevice, archive.TypeBlockDevice:
		b = fmt.Appendf(b, " device %d,%d", e.Major, e.Minor)
	}
	return append(b, '\n')
}

func methodName(e *archive.Entry) string { return cmp.Or(e.Compression, e.Method.String()) }

func (t *entryTable) appendTotals(b []byte) []byte {
	b = appendSizes(append(b, "Total     "...), t.size, t.packed)
	return append(b, display.Count(t.entries, "entry")+"\n"...)
}

func appendSizes(b []byte, size, packed int64) []byte {
	b = display.AppendInt(append(b, ' '), size, sizeWidth)
	b = display.AppendInt(append(b, ' '), packed, sizeWidth)
	return append(display.AppendPercent(append(b, ' '), packed, size, 7), "  "...)
}

// appendTime appends the local time to the minute, or else seconds since 1970.
func (t *entryTable) appendTime(b []byte, when time.Time) []byte {
	const layout = "2006-01-02 15:04"
	if second := when.Unix(); second != t.lastSecond || t.lastTime == nil {
		t.lastSecond = second
		if second < firstDateSecond || second > lastDateSecond {
			t.lastTime = display.AppendRight(t.lastTime[:0], "@"+strconv.FormatInt(second, 10), len(layout))
		} else {
			t.lastTime = when.Local().AppendFormat(t.lastTime[:0], layout)
		}
	}
	return append(b, t.lastTime...)
}

// appendMode appends the type and mode as ls -l shows them, with tar's h for a hard link.
func appendMode(b []byte, e *archive.Entry) []byte {
	text := [10]byte([]byte("-rwxrwxrwx"))
	switch e.Type {
	case archive.TypeDir:
		text[0] = 'd'
	case archive.TypeSymlink:
		text[0] = 'l'
	case archive.TypeHardlink:
		text[0] = 'h'
	case archive.TypeFIFO:
		text[0] = 'p'
	case archive.TypeCharDevice:
		text[0] = 'c'
	case archive.TypeBlockDevice:
		text[0] = 'b'
	}
	mode := unixMode(e.Mode)
	for bit := range 9 {
		if mode>>bit&1 == 0 {
			text[9-bit] = '-'
		}
	}
	for class := range 3 { // others, group, user
		if mode>>(9+class)&1 != 0 {
			text[9-3*class] = "TtSsSs"[2*class+int(mode>>(3*class)&1)]
		}
	}
	return append(b, text[:]...)
}

func unixMode(m fs.FileMode) uint32 {
	mode := uint32(m.Perm())
	for i, special := range [...]fs.FileMode{fs.ModeSticky, fs.ModeSetgid, fs.ModeSetuid} {
		if m&special != 0 {
			mode |= 0o1000 << i
		}
	}
	return mode
}

func appendEntryJSON(b []byte, e *archive.Entry) []byte {
	b = display.AppendJSONName(append(b, '{'), "name", e.Name)
	b = append(append(b, `,"type":"`...), e.Type.String()...)
	b = strconv.AppendInt(append(b, `","size":`...), e.Size, 10)
	b = strconv.AppendInt(append(b, `,"packed":`...), e.Packed, 10)
	b = append(append(b, `,"method":"`...), methodName(e)...)
	if !e.NoCRC {
		b = display.AppendHex(append(b, `","crc32":"`...), e.CRC32, 8)
	}
	mode := unixMode(e.Mode)
	b = append(append(b, `","mode":"`...), byte('0'+mode>>9), byte('0'+mode>>6&7), byte('0'+mode>>3&7), byte('0'+mode&7))
	b = appendTimeJSON(append(b, `",`...), e.ModTime)
	b = display.AppendJSONName(append(b, ','), "target", e.Target)
	if e.Type == archive.TypeCharDevice || e.Type == archive.TypeBlockDevice {
		b = fmt.Appendf(b, `,"major":%d,"minor":%d`, e.Major, e.Minor)
	}
	if o := e.Owner; o != nil {
		b = strconv.AppendUint(append(b, `,"uid":`...), uint64(o.UID), 10)
		b = strconv.AppendUint(append(b, `,"gid":`...), uint64(o.GID), 10)
		b = display.AppendJSONName(append(b, ','), "user", o.User)
		b = display.AppendJSONName(append(b, ','), "group", o.Group)
	}
	if len(e.Xattrs) > 0 {
		b = append(b, `,"xattrs":[`...)
		for _, x := range e.Xattrs {
			b = append(display.AppendJSONName(append(b, '{'), "name", x.Name), `,"value_base64":"`...)
			b = append(base64.StdEncoding.AppendEncode(b, []byte(x.Value)), `"},`...)
		}
		b[len(b)-1] = ']'
	}
	return append(b, "}\n"...)
}

// appendTimeJSON appends mtime. Like a name that is not UTF-8, a time that
// RFC 3339 cannot write gets the nearest that it can, and an exact key beside it.
func appendTimeJSON(b []byte, when time.Time) []byte {
	second := when.Unix()
	if nearest := min(max(second, firstDateSecond), lastDateSecond); nearest != second {
		b = append(strconv.AppendInt(append(b, `"mtime_seconds":`...), second, 10), ',')
		when = time.Unix(nearest, 0)
	}
	return append(when.UTC().AppendFormat(append(b, `"mtime":"`...), time.RFC3339Nano), '"')
}
