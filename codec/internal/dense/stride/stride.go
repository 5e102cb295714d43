// Package stride is the dense method's coder for arrays of numbers, such as sound,
// images and grids. It predicts each number from those a fixed way back, and codes
// the difference in a table that is picked by the size of the last few.
// spec/dense.md defines the form.
package stride

import (
	"errors"
	"slices"

	"github.com/huffar/huffar/codec/internal/dense/entropy"
)

const (
	// MaxSize is the most bytes in a block.
	MaxSize = 1 << 22

	widthBits    = 2
	channelBits  = 4
	maxChannels  = 1 << channelBits
	tapCountBits = 4
	distanceBits = 16
	weightBits   = 16
	weightShift  = 10 // a weight is in 1024ths

	symbols = 128 // the classes of 32 bits
	levels  = 128 // the contexts of one channel
)

var (
	errLead       = errors.New("a block of numbers is shorter than the bytes before its first number (rule D15)")
	errDifference = errors.New("a difference is wider than its number (rule D16)")
)

// Layout says how a block's bytes make numbers, and how those are predicted.
type Layout struct {
	Width     int // bytes in a number
	BigEndian bool
	Channels  int // numbers in a record
	Lead      int // bytes before the first number
	Taps      []Tap
}

// Tap is one term of a prediction: how much an earlier number differs from that
// of the last record, times a weight.
type Tap struct {
	Distance int // in numbers
	Weight   int32
}

func (l *Layout) write(w *entropy.Writer) {
	w.Bits(uint32(l.Width-1), widthBits)
	w.Flag(l.BigEndian)
	w.Bits(uint32(l.Channels-1), channelBits)
	w.Bits(uint32(l.Lead), widthBits)
	w.Bits(uint32(len(l.Taps)), tapCountBits)
	for _, t := range l.Taps {
		w.Bits(uint32(t.Distance-1), distanceBits)
		w.Bits(uint32(uint16(t.Weight)), weightBits)
	}
}

func (l *Layout) read(r *entropy.Reader) {
	l.Width = 1 + r.Bits(widthBits)
	l.BigEndian = r.Bits(1) == 1
	l.Channels = 1 + r.Bits(channelBits)
	l.Lead = r.Bits(widthBits)
	l.Taps = l.Taps[:0]
	for range r.Bits(tapCountBits) {
		distance := 1 + r.Bits(distanceBits)
		l.Taps = append(l.Taps, Tap{distance, int32(int16(r.Bits(weightBits)))})
	}
}

// spare returns how many bits of 32 a number leaves unused. Numbers are held in
// the top bits, so that their sums and differences wrap and have signs.
func (l *Layout) spare() uint { return uint(32-8*l.Width) & 31 }

// cut splits a block into the bytes before its numbers, those, and the bytes after.
func (l *Layout) cut(block []byte) (lead, body, tail []byte) {
	end := len(block) - (len(block)-l.Lead)%l.Width
	return block[:l.Lead], block[l.Lead:end], block[end:]
}

// number returns the number that starts b.
func (l *Layout) number(b []byte) (v int32) {
	for i, part := range b[:l.Width] {
		if l.BigEndian {
			v |= int32(part) << (24 - 8*i)
		} else {
			v = int32(uint32(v)>>8) | int32(part)<<24
		}
	}
	return v
}

func (l *Layout) putNumber(b []byte, v int32) {
	if l.BigEndian {
		for i := range b[:l.Width] {
			b[i], v = byte(v>>24), v<<8
		}
		return
	}
	v >>= l.spare()
	for i := range b[:l.Width] {
		b[i], v = byte(v), v>>8
	}
}

// reach returns how far back a prediction looks.
func (l *Layout) reach() int {
	reach := l.Channels
	for _, t := range l.Taps {
		reach = max(reach, t.Distance)
	}
	return reach
}

// predict returns the prediction for numbers[i].
func (l *Layout) predict(numbers []int32, i int) int32 {
	last, sum := numbers[i-l.Channels], int64(0)
	for _, t := range l.Taps {
		sum += int64(t.Weight) * int64(numbers[i-t.Distance]-last)
	}
	return last + int32((sum>>l.spare()+1<<(weightShift-1))>>weightShift)<<l.spare()
}

// fold puts the sign of a difference in its lowest bit.
func (l *Layout) fold(difference int32) uint32 {
	return uint32(difference>>l.spare()<<1 ^ difference>>31)
}

// sizes holds each channel's running mean of the classes, in 256ths, and whose turn it is.
type sizes struct {
	means             [maxChannels]int
	channel, channels int
}

func (s *sizes) context() int { return s.channel*levels + s.means[s.channel%maxChannels]>>8 }

func (s *sizes) add(class int) {
	mean := &s.means[s.channel%maxChannels]
	*mean += (class<<8 - *mean) >> 2
	s.channel++
	if s.channel == s.channels {
		s.channel = 0
	}
}

// zerosAnd returns room for count numbers, after reach zeros.
func zerosAnd(room []int32, reach, count int) []int32 {
	room = slices.Grow(room[:0], reach+count)[:reach+count]
	clear(room[:reach])
	return room
}

// Encoder holds the working memory of Append. The zero value is ready for use.
type Encoder struct {
	numbers     []int32
	differences []uint32
	counter     entropy.Counter
}

// load fills e.numbers from a block.
func (e *Encoder) load(l *Layout, src []byte, reach int) {
	_, body, _ := l.cut(src)
	e.numbers = zerosAnd(e.numbers, reach, len(body)/l.Width)
	for i := range e.numbers[reach:] {
		e.numbers[reach+i] = l.number(body[i*l.Width:])
	}
}

// Append appends the coded form of src, which has from l.Lead to MaxSize bytes.
func (e *Encoder) Append(dst, src []byte, l Layout) []byte {
	reach := l.reach()
	e.load(&l, src, reach)
	e.differences = e.differences[:0]
	e.counter.Reset(l.Channels*levels, symbols)
	s := sizes{channels: l.Channels}
	for i := reach; i < len(e.numbers); i++ {
		difference := l.fold(e.numbers[i] - l.predict(e.numbers, i))
		e.differences = append(e.differences, difference)
		class, _, _ := entropy.Class(difference)
		e.counter.Add(s.context(), class)
		s.add(class)
	}

	w := entropy.NewWriter(dst)
	l.write(w)
	lead, _, tail := l.cut(src)
	for _, b := range slices.Concat(lead, tail) {
		w.Bits(uint32(b), 8)
	}
	set, _ := e.counter.Fit()
	set.Write(w)
	encoder := set.Encoder()
	s = sizes{channels: l.Channels}
	for _, difference := range e.differences {
		class, extra, width := entropy.Class(difference)
		encoder.Write(w, s.context(), class)
		w.Bits(extra, width)
		s.add(class)
	}
	return w.Bytes(nil)
}

// Decoder holds the working memory of Decode. The zero value is ready for use.
type Decoder struct {
	layout  Layout
	set     entropy.Decoder
	numbers []int32
}

// Decode fills dst, of 1 to MaxSize bytes, from src.
func (d *Decoder) Decode(dst, src []byte) error {
	r, l := entropy.Reader{Src: src}, &d.layout
	l.read(&r)
	if l.Lead > len(dst) {
		return r.Check(errLead)
	}
	lead, body, tail := l.cut(dst)
	for _, loose := range [...][]byte{lead, tail} {
		for i := range loose {
			loose[i] = byte(r.Bits(8))
		}
	}
	if err := d.set.Read(&r, l.Channels*levels, symbols); err != nil {
		return err
	}
	reach := l.reach()
	d.numbers = zerosAnd(d.numbers, reach, len(body)/l.Width)
	numbers, bit, s := d.numbers, r.Bit, sizes{channels: l.Channels}
	var all uint32 // the bits of every difference
	for i := reach; i < len(numbers); i++ {
		word := entropy.Peek(src, bit)
		e := d.set.Table(s.context()).Decode(word)
		s.add(e.Symbol())
		difference, width := entropy.ClassRange(e.Symbol())
		difference += entropy.Top(word<<e.Length(), width)
		bit += e.Length() + width
		all |= difference
		numbers[i] = l.predict(numbers, i) + (int32(difference>>1)^-int32(difference&1))<<l.spare()
		l.putNumber(body[(i-reach)*l.Width:], numbers[i])
	}
	r.Bit = bit
	if uint64(all)>>(8*l.Width) != 0 {
		return r.Check(errDifference)
	}
	return r.End()
}
