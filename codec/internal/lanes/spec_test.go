package lanes

import (
	"bytes"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
)

var specText = sync.OnceValue(func() string {
	text, err := os.ReadFile("../../../spec/huffman.md")
	if err != nil {
		panic(err)
	}
	return strings.ReplaceAll(string(text), "\r", "")
})

// specTokenCodes holds the codes that the spec's text gives, by context.
var specTokenCodes = sync.OnceValue(func() map[string]*specCode {
	codes := map[string]*specCode{}
	for _, row := range regexp.MustCompile(`(?m)^(\w+)((?: +[-1-7]){19})$`).FindAllStringSubmatch(specText(), -1) {
		var lengths []int
		for _, field := range strings.Fields(row[2]) {
			lengths = append(lengths, max(0, int(field[0])-'0'))
		}
		codes[row[1]] = canonical(lengths)
	}
	return codes
})

// specCode maps a 1 bit followed by a code to that code's value plus 1.
type specCode [2 << 11]int

func canonical(lengths []int) *specCode {
	var code specCode
	for length, next := 1, 2; length <= 11; length, next = length+1, next*2 {
		for value := range lengths {
			if lengths[value] == length {
				code[next] = value + 1
				next++
			}
		}
	}
	return &code
}

// bitQueue is a run of bits, one to a byte.
type bitQueue []byte

func bitsOf(src []byte) bitQueue {
	q := make(bitQueue, 0, 8*len(src))
	for _, b := range src {
		for i := 7; i >= 0; i-- {
			q = append(q, b>>i&1)
		}
	}
	return q
}

// specReader follows spec/huffman.md bit by bit. It notes a fault and reads on.
type specReader struct{ faulty bool }

func (r *specReader) number(q *bitQueue, bits int) (v int) {
	if len(*q) < bits {
		r.faulty = true
		return 0
	}
	for _, bit := range (*q)[:bits] {
		v = v<<1 | int(bit)
	}
	*q = (*q)[bits:]
	return v
}

func (r *specReader) value(q *bitQueue, code *specCode) byte {
	spelled := 1
	for code[spelled] == 0 {
		spelled = spelled<<1 | r.number(q, 1)
	}
	return byte(code[spelled] - 1)
}

// table returns nil if the table breaks a rule.
func (r *specReader) table(q *bitQueue) *specCode {
	lengths := make([]int, 256)
	longest := r.number(q, 4)
	symbol, space, context := 0, 1<<longest, "start"
	for space > 0 {
		token := int(r.value(q, specTokenCodes()[context]))
		if k := token - 11; k >= 0 {
			symbol, context = symbol+1<<k+r.number(q, k), "gap"
			continue
		}
		if symbol > 255 {
			return nil
		}
		lengths[symbol] = longest - token
		symbol, space, context = symbol+1, space-1<<token, fmt.Sprint(min(token, 5))
	}
	if space < 0 || !slices.Contains(lengths, longest) {
		return nil
	}
	return canonical(lengths)
}

func (r *specReader) padding(q *bitQueue) {
	if r.number(q, len(*q)%8) != 0 {
		r.faulty = true
	}
}

func readBySpec(src []byte, n int) (dst []byte, used int, ok bool) {
	switch {
	case n <= 4:
		return src[:min(n, len(src))], n, n <= len(src)
	case len(src) > n && src[0] == 0:
		return src[1 : 1+n], 1 + n, true
	case len(src) > 1 && src[0] == 1:
		for range n {
			dst = append(dst, src[1])
		}
		return dst, 2, true
	case len(src) == 0 || src[0] < 0x10 || src[0] > 0xbf:
		return nil, 0, false
	}
	var r specReader
	in, rounds := bitsOf(src), 0
	code := r.table(&in)
	if code == nil {
		return nil, 0, false
	}
	if n >= 1024 {
		rounds = n/256 - r.number(&in, 4)
		r.padding(&in)
	}
	var lanes [64]bitQueue
	for i := 0; i < 64*rounds && !r.faulty; i++ {
		lane := &lanes[i%64]
		for len(*lane) < 44 && !r.faulty {
			*lane = append(*lane, bitsOf([]byte{byte(r.number(&in, 8))})...)
		}
		dst = append(dst, r.value(lane, code), r.value(lane, code), r.value(lane, code), r.value(lane, code))
	}
	var plain bitQueue
	for _, lane := range lanes {
		plain = append(plain, lane...)
	}
	plain = append(plain, in...)
	for len(dst) < n {
		dst = append(dst, r.value(&plain, code))
	}
	unread := len(plain) > len(in)
	r.padding(&plain)
	return dst, len(src) - len(plain)/8, rounds >= 0 && !unread && !r.faulty
}

// packBits returns the bytes for the ones and zeros in s, padded with zeros.
func packBits(s string) []byte {
	s = strings.ReplaceAll(s, " ", "")
	packed := make([]byte, (len(s)+7)/8)
	for i := range s {
		packed[i/8] |= s[i] & 1 << (7 - i%8)
	}
	return packed
}

func TestTheSpecsExampleIsWhatWeWrite(t *testing.T) {
	stream := newRig(t).roundTrip(t, []byte("abracadabra"))
	if want := fmt.Sprintf("%d bytes:\n\n```\n% x\n```", len(stream), stream); !strings.Contains(specText(), want) {
		t.Errorf("the spec does not say %q", want)
	}
	var bits string
	for _, row := range regexp.MustCompile("(?m)^\\| `([01 ]+)` ").FindAllStringSubmatch(specText(), -1) {
		bits += strings.ReplaceAll(row[1], " ", "")
	}
	if len(bits) != 8*len(stream) || !bytes.Equal(packBits(bits), stream) {
		t.Errorf("the spec takes apart %s, but the stream is %08b", bits, stream)
	}
}

// spell returns the bits of a token, by the spec.
func spell(context string, token int) string {
	return fmt.Sprintf("%b", slices.Index(specTokenCodes()[context][:], token+1))[1:]
}

func TestEachRuleIsNamed(t *testing.T) {
	const gap7 = 18
	twoCodes := "0001" + spell("start", 0) + spell("0", 0)
	head := func(held string) []byte { return packBits(twoCodes + held) }
	r := newRig(t)
	for _, c := range []struct {
		rule   string
		n      int
		stream []byte
	}{
		{"H1", 4, []byte("abc")},
		{"H2", 5, []byte{0x02, 0}},
		{"H2", 5, []byte{0xc0, 0}},
		{"H3", 5, packBits("0001" + spell("start", gap7) + "1111111" + spell("gap", 0) + spell("0", 0))},
		{"H4", 5, packBits("0001" + spell("start", 0) + spell("0", 1))},
		{"H5", 5, packBits("0001" + spell("start", 1))},
		{"H5", 5, packBits("0010" + spell("start", 1) + spell("1", 1))},
		{"H6", 1024, append(head("0101"), make([]byte, 999)...)},
		{"H7", 1024, append(head("0011"), make([]byte, 999)...)},
		{"H8", 1024, append(head("0100 1"), make([]byte, 128)...)},
		{"H8", 5, packBits(twoCodes + "01010 1")},
	} {
		if _, _, err := r.decode(t, c.stream, c.n); err == nil || !strings.Contains(err.Error(), "rule "+c.rule) {
			t.Errorf("%.8x: error %v, want rule %s", c.stream, err, c.rule)
		}
	}
}

// With codes of 11 bits, the last round can empty the lanes. Our writer always
// leaves a plain string.
func TestRoundsMayHoldEverySymbol(t *testing.T) {
	table := "1011" + spell("start", 10)
	for drop := 9; drop >= 0; drop-- {
		table += spell(fmt.Sprint(min(drop+1, 5)), drop)
	}
	stream := append(packBits(table+spell("0", 0)+"0000"), bytes.Repeat([]byte{0xff}, 1024*11/8)...)
	got, used, err := newRig(t).decode(t, stream, 1024)
	if err != nil || used != len(stream) || !bytes.Equal(got, bytes.Repeat([]byte{11}, 1024)) {
		t.Errorf("used %d of %d bytes, error %v, or wrong symbols", used, len(stream), err)
	}
}
