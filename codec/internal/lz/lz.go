// Package lz is the lz method: LZ77 over Huffman-coded streams.
package lz

import (
	"encoding/binary"
	"errors"

	"github.com/huffar/huffar/codec/internal/lanes"
)

const blockSize = 128 << 10

var (
	errBlock    = errors.New("invalid block")
	streamNames = [...]string{"literals", "sequences"}
)

// WindowSize returns the window that suits a level.
func WindowSize(level int) int { return 4 << 20 << (level / 7) }

// Encoder codes the pieces of one window in order.
type Encoder struct {
	window  []byte
	pos     int
	table   [1 << 16]uint32
	shift   int
	parts   [2][]byte
	streams lanes.Encoder
}

// Reset starts a window.
func (e *Encoder) Reset(window []byte, _ int) {
	e.window, e.pos, e.shift = window, 0, 48
	if len(window) < 1<<14 {
		e.shift = 52
	}
	clear(e.table[:1<<(64-e.shift)])
}

// Release lets go of the window.
func (e *Encoder) Release() { e.window = nil }

// Append codes the next size bytes of the window.
func (e *Encoder) Append(dst []byte, size int) (_ []byte, shrunk bool) {
	limit, w := len(dst)+size, e.window
	for last := e.pos + size; e.pos < last; {
		end := min(last, e.pos+blockSize)
		literals, sequences := e.parts[0][:0], e.parts[1][:0]
		for p := e.pos; p+8 <= end; {
			slot := &e.table[binary.LittleEndian.Uint64(w[p:])<<16*0x9E3779B185EBCA87>>e.shift]
			from, n := int(*slot), 0
			*slot = uint32(p)
			for from < p && p+n < end && w[from+n] == w[p+n] {
				n++
			}
			if n < 6 {
				p++
				continue
			}
			literals = append(literals, w[e.pos:p]...)
			for _, v := range [...]int{p - e.pos, n, p - from} {
				sequences = binary.AppendUvarint(sequences, uint64(v))
			}
			p += n
			e.pos = p
		}
		e.parts, e.pos = [2][]byte{append(literals, w[e.pos:end]...), sequences}, end
		for _, part := range e.parts {
			dst = e.streams.Append(binary.AppendUvarint(dst, uint64(len(part))), part)
		}
	}
	return dst, len(dst) < limit
}

// Decoder decodes the pieces of one window in order.
type Decoder struct {
	parts   [2][blockSize]byte
	streams lanes.Decoder
}

// Finish ends a window.
func (d *Decoder) Finish([]byte) {}

func (d *Decoder) readBlock(src []byte) (parts [2][]byte, places [2]Place, rest []byte, err error) {
	for i := range parts {
		n, used := binary.Uvarint(src)
		if used <= 0 || n > blockSize {
			return parts, places, nil, errBlock
		}
		parts[i], src = d.parts[i][:n], src[used:]
		if used, err = d.streams.Decode(parts[i], src); err != nil {
			return parts, places, nil, err
		}
		places[i], src = Place{streamNames[i], int(n), src[:used]}, src[used:]
	}
	return parts, places, src, nil
}

// Decode fills window[start:start+size] from src[:packed].
func (d *Decoder) Decode(window []byte, start, size int, src []byte, packed int) error {
	src = src[:packed]
	for p := start; p < start+size; {
		end := min(start+size, p+blockSize)
		parts, _, rest, err := d.readBlock(src)
		if err != nil {
			return err
		}
		literals, sequences := parts[0], parts[1]
		for len(sequences) > 0 {
			var v [3]int
			for i := range v {
				n, used := binary.Uvarint(sequences)
				if used <= 0 || n > 1<<26 {
					return errBlock
				}
				v[i], sequences = int(n), sequences[used:]
			}
			if v[0] > len(literals) || p+v[0]+v[1] > end || v[2] == 0 || v[2] > p+v[0] {
				return errBlock
			}
			p += copy(window[p:], literals[:v[0]])
			literals = literals[v[0]:]
			for from, stop := p-v[2], p+v[1]; p < stop; {
				p += copy(window[p:stop], window[from:p])
			}
		}
		if p+len(literals) != end {
			return errBlock
		}
		p, src = p+copy(window[p:], literals), rest
	}
	if len(src) > 0 {
		return errBlock
	}
	return nil
}

// Layout describes one block.
type Layout struct {
	Size, Packed, Matches int
	Filter                string
	Streams               []Place
}

// Place says where a stream lies.
type Place struct {
	Name    string
	Symbols int
	Coded   []byte
}

// Describe lists the blocks of one piece.
func Describe(src []byte, size int) ([]Layout, error) {
	var layouts []Layout
	for d := new(Decoder); size > 0; size -= blockSize {
		_, places, rest, err := d.readBlock(src)
		if err != nil {
			return nil, err
		}
		layouts = append(layouts, Layout{Size: min(size, blockSize), Packed: len(src) - len(rest), Streams: places[:]})
		src = rest
	}
	return layouts, nil
}
