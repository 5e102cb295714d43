package reference

import (
	"bytes"
	"math/bits"
	"slices"
)

var bwtLengths = [16]class{
	{1, 0}, {2, 0}, {3, 0}, {4, 0}, {5, 1}, {7, 1}, {9, 2}, {13, 2},
	{17, 4}, {33, 5}, {65, 6}, {129, 7}, {257, 8}, {513, 9}, {1025, 10}, {2049, 11},
}

func readBWT(b *denseBits, size int) (block []byte, err error) {
	lane := size/32 + 16448
	starts := make([]int, (size+lane-1)/lane)
	for i := range starts {
		starts[i] = b.bits(bits.Len(uint(size - 1)))
		if starts[i] >= size {
			return nil, broken("D13", "a lane starts at row %d of %d", starts[i], size)
		}
	}
	column, err := readColumn(b, size)
	if err != nil {
		return nil, err
	}
	type row struct {
		value byte
		link  int
	}
	var byValue [256][]row
	for i, value := range column {
		link := i
		if i == 0 {
			link = starts[0]
		} else if i <= starts[0] {
			link = i - 1
		}
		byValue[value] = append(byValue[value], row{value, link})
	}
	rows := slices.Concat(byValue[:]...)
	for _, at := range starts {
		for range min(lane, size-len(block)) {
			block, at = append(block, rows[at].value), rows[at].link
		}
	}
	return block, nil
}

func readColumn(b *denseBits, size int) (column []byte, err error) {
	symbols, err := b.set(512, 512)
	if err != nil {
		return nil, err
	}
	var list [256]byte
	for i := range list {
		list[i] = byte(i)
	}
	var r, l, last int
	for len(column) < size {
		context := 32*level(r/128, 3, 4, 5, 6, 7, 8, 10, 12, 14, 17, 20, 25, 31, 38, 46) +
			4*level(l/64, 1, 2, 3, 5, 8, 12, 18) + level(last, 2, 3, 8)
		s := b.symbol(symbols[context])
		last = s / 16
		rank, c := b.value(last), s%16
		length := bwtLengths[c].base + b.bits(bwtLengths[c].width)
		if length > size-len(column) {
			return nil, broken("D14", "a run of %d bytes, where %d are lacking", length, size-len(column))
		}
		value := list[rank]
		copy(list[1:], list[:rank])
		list[0], column = value, append(column, bytes.Repeat([]byte{value}, length)...)
		r += (256*last - r) >> 3 // A shift rounds down, also below zero.
		l += (256*c - l) >> 3
	}
	return column, nil
}

type tap struct {
	distance int
	weight   int64
}

func readStride(b *denseBits, size int) ([]byte, error) {
	width, big, channels, lead := 1+b.bits(2), b.flag(), 1+b.bits(4), b.bits(2)
	if lead > size {
		return nil, broken("D15", "a lead of %d bytes in %d", lead, size)
	}
	taps := make([]tap, b.bits(4))
	for i := range taps {
		taps[i] = tap{1 + b.bits(16), int64(int16(b.bits(16)))}
	}
	count := (size - lead) / width
	loose := make([]byte, size-count*width)
	for i := range loose {
		loose[i] = byte(b.bits(8))
	}
	numbers, err := readNumbers(b, count, 1<<(8*width), channels, taps)
	if err != nil {
		return nil, err
	}
	block := slices.Clone(loose[:lead])
	for _, number := range numbers {
		for i := range width {
			block = append(block, byte(number>>(8*i)))
		}
		if big {
			slices.Reverse(block[len(block)-width:])
		}
	}
	return append(block, loose[lead:]...), nil
}

// readNumbers takes a power of two as the modulus, so a mask gives the remainder that is never negative.
func readNumbers(b *denseBits, count int, modulus int64, channels int, taps []tap) ([]int64, error) {
	classes, err := b.set(128*channels, 128)
	if err != nil {
		return nil, err
	}
	numbers, mean := make([]int64, count), make([]int, channels)
	x := func(i int) int64 {
		if i < 0 {
			return 0
		}
		return numbers[i]
	}
	for i := range numbers {
		h := i % channels
		c := b.symbol(classes[128*h+mean[h]/256])
		mean[h] += (256*c - mean[h]) >> 2
		v := b.value(c)
		if v >= modulus {
			return nil, broken("D16", "the value %d is not below %d", v, modulus)
		}
		difference := v / 2
		if v%2 == 1 {
			difference = -(v + 1) / 2
		}
		var sum int64
		for _, t := range taps {
			sum += t.weight * ((x(i-t.distance)-x(i-channels)+modulus/2)&(modulus-1) - modulus/2)
		}
		numbers[i] = (x(i-channels) + (sum+512)>>10 + difference) & (modulus - 1)
	}
	return numbers, nil
}
