package display

import (
	"strconv"
	"strings"
)

// AppendHex appends the low digits of v in lower-case hexadecimal.
func AppendHex(b []byte, v uint32, digits int) []byte {
	for shift := 4 * (digits - 1); shift >= 0; shift -= 4 {
		b = append(b, hexDigits[v>>shift&15])
	}
	return b
}

// AppendRight appends text, after the spaces that bring it up to width, which
// is at most 24.
func AppendRight[T string | []byte](b []byte, text T, width int) []byte {
	const spaces = "                        "
	return append(append(b, spaces[:max(0, width-len(text))]...), text...)
}

// AppendInt appends n as AppendRight would.
func AppendInt(b []byte, n int64, width int) []byte {
	var digits [20]byte
	return AppendRight(b, strconv.AppendInt(digits[:0], n, 10), width)
}

// AppendPercent appends part as a share of whole, such as 22.4%, as AppendRight
// would. If whole is 0, it appends a dash.
func AppendPercent(b []byte, part, whole int64, width int) []byte {
	if whole <= 0 {
		return AppendRight(b, "-", width)
	}
	tenths := int64(min(1000*float64(part)/float64(whole)+0.5, 1e18))
	var digits [24]byte
	text := append(strconv.AppendInt(digits[:0], tenths/10, 10), '.', byte('0'+tenths%10), '%')
	return AppendRight(b, text, width)
}

// Percent returns part as a share of whole.
func Percent(part, whole int64) string { return string(AppendPercent(nil, part, whole, 0)) }

// Bytes returns a size to three figures in decimal units: 512 B, 28.3 MB.
func Bytes(n int64) string {
	if n < 1000 {
		return strconv.FormatInt(n, 10) + " B"
	}
	v := float64(n) / 1000
	unit := 0
	for ; v >= 999.5; unit++ {
		v /= 1000
	}
	decimals := 0
	if v < 9.995 {
		decimals = 2
	} else if v < 99.95 {
		decimals = 1
	}
	return strconv.FormatFloat(v, 'f', decimals, 64) + " " + "kMGTPE"[unit:unit+1] + "B"
}

// Grouped returns a count with commas between its thousands.
func Grouped[T int | int64 | uint64](n T) string {
	s := strconv.FormatUint(uint64(n), 10)
	for i := len(s) - 3; i > 0; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}

// Count returns a count with its noun: 1 entry, 2,048 entries.
func Count[T int | int64 | uint64](n T, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	if stem, ok := strings.CutSuffix(noun, "y"); ok {
		noun = stem + "ie"
	} else if strings.HasSuffix(noun, "ch") {
		noun += "e"
	}
	return Grouped(n) + " " + noun + "s"
}

// Bar returns a horizontal bar that is share of width columns long.
func Bar(share float64, width int) string {
	if !(share > 0) {
		return ""
	}
	eighths := max(1, int(min(share, 1)*float64(8*width)+0.5))
	return strings.Repeat("█", eighths/8) + [8]string{"", "▏", "▎", "▍", "▌", "▋", "▊", "▉"}[eighths%8]
}

// Code returns the low length bits of code as 0 and 1, most significant first.
func Code(code uint16, length uint8) string {
	return strconv.FormatUint(1<<length|uint64(code), 2)[1:]
}
