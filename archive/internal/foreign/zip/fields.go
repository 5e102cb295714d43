package zip

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/huffar/huffar/format"
)

// The extra fields of a zip entry that we read or write.
const (
	zip64Field       = 0x0001
	ntfsTimesField   = 0x000a
	pkwareUnixField  = 0x000d
	unixTimeField    = 0x5455
	oldestUnixField  = 0x5855
	unicodePathField = 0x7075
	oldUnixField     = 0x7855 // empty in the central directory
	unixOwnerField   = 0x7875
)

var le = binary.LittleEndian

func findField(extra []byte, tag uint16) (value []byte, ok bool) {
	for len(extra) >= 4 {
		end := 4 + int(le.Uint16(extra[2:]))
		if end > len(extra) {
			break
		}
		if le.Uint16(extra) == tag {
			return extra[4:end], true
		}
		extra = extra[end:]
	}
	return nil, false
}

func appendField(extra []byte, tag uint16, value []byte) []byte {
	return append(le.AppendUint16(le.AppendUint16(extra, tag), uint16(len(value))), value...)
}

// An owner field is a version, then each number after its length.
func encodeOwnerField(o *format.Owner) []byte {
	return le.AppendUint32(append(le.AppendUint32([]byte{1, 4}, o.UID), 4), o.GID)
}

func parseOwnerField(value []byte) *format.Owner {
	if len(value) == 0 || value[0] != 1 {
		return nil
	}
	var ids [2]uint32
	value = value[1:]
	for i := range ids {
		if len(value) == 0 || value[0] > 8 || len(value) <= int(value[0]) {
			return nil
		}
		var number [8]byte
		copy(number[:], value[1:1+value[0]])
		if le.Uint64(number[:]) > math.MaxUint32 {
			return nil
		}
		ids[i] = le.Uint32(number[:])
		value = value[1+value[0]:]
	}
	return &format.Owner{UID: ids[0], GID: ids[1]}
}

// An NTFS time counts ticks of 100 ns from 1601.
const (
	ticksPerSecond = 10_000_000
	ntfsEpoch      = -11_644_473_600 // in Unix seconds
)

// appendTimeFields returns extra with fields for t, and whether they are exact.
func appendTimeFields(extra []byte, t time.Time) ([]byte, bool) {
	seconds := t.Unix()
	if math.MinInt32 <= seconds && seconds <= math.MaxUint32 {
		extra = appendField(extra, unixTimeField, le.AppendUint32([]byte{1}, uint32(seconds)))
		if seconds >= 0 && t.Nanosecond() == 0 {
			return extra, true
		}
	}
	if seconds < ntfsEpoch || seconds >= ntfsEpoch+math.MaxInt64/ticksPerSecond {
		return extra, false
	}
	ticks := uint64((seconds-ntfsEpoch)*ticksPerSecond + int64(t.Nanosecond()/100))
	value := []byte{0, 0, 0, 0, 1, 0, 24, 0} // reserved; the tag and length of the three times
	for range 3 {
		value = le.AppendUint64(value, ticks)
	}
	return appendField(extra, ntfsTimesField, value), t.Nanosecond()%100 == 0
}

// dosTime gives the nearest time that a zip header can hold. It is in UTC, so
// that the bytes don't depend on the machine.
func dosTime(t time.Time) (date, clock uint16) {
	const first, last = 315_532_800, 4_354_819_198 // 1980 to 2107
	t = time.Unix(min(max(t.Unix(), first), last), 0).UTC()
	return uint16((t.Year()-1980)<<9 | int(t.Month())<<5 | t.Day()), uint16(t.Hour()<<11 | t.Minute()<<5 | t.Second()/2)
}
